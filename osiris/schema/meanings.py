"""What each field means: the string beneath it in its class. Only a schema or the manual needs them."""

import ast
import inspect
from contextlib import suppress
from functools import cache
from itertools import pairwise
from types import ModuleType


@cache
def _classes(module: ModuleType) -> dict[str, ast.ClassDef]:
    tree = ast.parse(inspect.getsource(module))
    return {item.name: item for item in ast.walk(tree) if isinstance(item, ast.ClassDef)}


def meaning(model: type, field: str) -> str | None:
    """As the nearest class that declares the field has it."""
    owner = next(base for base in model.__mro__ if field in inspect.get_annotations(base))
    # A user's own class may have no source to read.
    with suppress(OSError, TypeError, KeyError):
        for pair in pairwise(_classes(inspect.getmodule(owner))[owner.__name__].body):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    if name == field:
                        return inspect.cleandoc(text)
    return None
