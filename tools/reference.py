"""Write the pages of docs/reference that come from the code: commands, functions, results and fields.

Types are put into words here, and never by `repr`, so that no version of Python or of a library changes a page.
"""

import argparse
import inspect
import json
import math
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, ForwardRef, Literal, Union, get_args, get_origin

import osiris
from osiris.cli.building import flags, is_required, shape, shown_default
from osiris.cli.overview import FUNCTIONS, GROUPS, summary
from osiris.commands._declaration import Argument, Former, Parameter
from osiris.results import RunResult
from osiris.results.base import Declared, Result, Table
from osiris.results.keys import Key, own_keys, walk
from osiris.schema.base import Model
from osiris.schema.meanings import meaning as meaning_of
from osiris.schema.structure import Structure
from osiris.schema.values import Range
from osiris.schema.web.traits import KINDS, AnyOf, Kind

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
NOTICE = "<!-- Written by tools/reference.py from the code. Change the code, and run that again. -->"
Row = tuple[str, ...]


def prose(text: str | None) -> str:
    """A docstring or a help text, with what Markdown would take for its own escaped."""
    parts = inspect.cleandoc(text or "").split("`")
    return "`".join(part if index % 2 else re.sub(r"([*<])", r"\\\1", part) for index, part in enumerate(parts))


def table(headings: Row, rows: Iterable[Row]) -> str:
    """Without the columns that are empty throughout."""
    cells = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in (headings, *rows)]
    kept = [column for column in zip(*cells, strict=True) if any(column[1:])]
    lines = [f"| {' | '.join(row)} |" for row in zip(*kept, strict=True)]
    return "\n".join([*lines[:1], "|" + "---|" * len(kept), *lines[1:]]) if kept else ""


def link(text: str, heading: str, page: str = "") -> str:
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text}]({page}#{anchor})"


def call(name: str, parameters: Iterable[inspect.Parameter]) -> str:
    bare = inspect.Signature([item.replace(annotation=item.empty) for item in parameters if item.name != "self"])
    return f"{name}{bare}".replace("'", '"')


def option_row(item: Parameter, others: list[Parameter]) -> Row:
    kind, placed = shape(item)[0], isinstance(item.option, Argument)
    text = prose(item.help) + " May be repeated." * (kind == list[str] and not placed)
    text += "".join(f" Formerly `{old.flag}`." for old in others if old.option == Former(item.name))
    if placed:
        name, value = f"`{item.name.upper()}{'...' * (kind == list[str])}`", ""
    else:
        name = ", ".join(f"`{flag}`" for spelled in flags(item) for flag in spelled.split("/"))
        plain = {bool: "", int: "whole number", float: "number"}.get(kind, "text")
        plain = "numbers" if Sequence[float] in (item.type, *get_args(item.type)) else plain
        value = f"`{item.option.metavar}`" if item.option.metavar else plain
    return name, value, "required" if is_required(item) else shown_default(item), text


def option_rows(name: str) -> list[Row]:
    declared = getattr(osiris, FUNCTIONS[name]).parameters
    shown = [item for item in declared if item.name != "progress" and not isinstance(item.option, Former)]
    return [option_row(item, declared) for item in shown]


def result_of(name: str) -> type[Declared] | None:
    returned = getattr(osiris, FUNCTIONS[name]).__annotations__["return"]
    if returned is osiris.Run:
        return RunResult
    return returned if get_origin(returned) is None and issubclass(returned, Declared) else None


def result_heading(declared: type | None) -> str:
    return ", ".join(f"`{name}`" for name in FUNCTIONS if result_of(name) is declared)


def in_python(name: str) -> str:
    function = getattr(osiris, FUNCTIONS[name])
    placed = [item for item in inspect.signature(function).parameters.values() if item.kind is not item.KEYWORD_ONLY]
    text = call(f"osiris.{FUNCTIONS[name]}", placed)
    if len(placed) < len(function.parameters):
        text = text[:-1] + ", " * bool(placed) + "...)"
    keys = link("these keys", result_heading(result_of(name)), "results.md") if result_of(name) else "a dictionary"
    if function.__annotations__["return"] is osiris.Run:
        return f"In Python, `{text}` returns a [`Run`](functions.md#run). `--json` prints {keys}."
    return f"In Python, `{text}` returns {keys}."


def commands() -> Iterator[str]:
    headings, rows = ("option", "value", "default", "meaning"), {name: option_rows(name) for name in FUNCTIONS}
    uses = Counter(row for own in rows.values() for row in own if row[0].startswith("`-") and row[2] != "required")
    shared = {row[0]: row for row, count in reversed(uses.most_common()) if count >= 3}
    yield "# Commands"
    yield (
        "`osiris COMMAND --help` prints the same options. Each command is also a [Python function](../guide/python.md)"
        ",\nwhose keywords have underscores for hyphens, and `from_` for `--from`. A former spelling keeps working,\n"
        "as a flag and as a keyword."
    )
    yield table(("command", "does"), ((link(f"`{x}`", x), prose(summary(FUNCTIONS[x]))) for x in FUNCTIONS))
    yield "## Shared options"
    yield (
        "Every command takes `--json`, which prints its [result](results.md) as one JSON object, and `--quiet` or `-q`,"
        "\nwhich hides progress. Python shows progress only with `progress=True`. Each command lists which of the\n"
        "following it takes."
    )
    yield table(headings, sorted(shared.values()))
    for title, names in GROUPS.items():
        yield f"## {title}"
        for name in names:
            yield f"### `{name}`"
            yield prose(getattr(osiris, FUNCTIONS[name]).__wrapped__.__doc__)
            yield table(headings, (row for row in rows[name] if row not in shared.values()))
            if taken := sorted(row[0].split(",")[0] for row in rows[name] if row in shared.values()):
                yield f"[Shared options](#shared-options): {', '.join(taken)}."
            yield in_python(name)


def methods(owner: type) -> Iterator[Row]:
    """Those that OSIRIS gives it, and not a library's base class."""
    ours = [base for base in reversed(owner.__mro__) if base.__module__.startswith("osiris")]
    for name, item in sorted({name: item for base in ours for name, item in vars(base).items()}.items()):
        if not name.startswith("_") and isinstance(item, property):
            yield f"`{name}`", prose(item.__doc__)
        elif not name.startswith("_") and inspect.isfunction(item) and item.__module__.startswith("osiris"):
            yield f"`{call(name, inspect.signature(item).parameters.values())}`", prose(item.__doc__)


def functions() -> Iterator[str]:
    public = {name: getattr(osiris, name) for name in osiris.__all__ if name not in FUNCTIONS.values()}
    yield "# Functions and classes"
    yield "These are the public names of `osiris`, beside its [commands](commands.md) and `__version__`."
    yield "## Functions"
    for name, item in public.items():
        if inspect.isfunction(item):
            yield f"### `{name}`"
            yield f"`{call(f'osiris.{name}', inspect.signature(item).parameters.values())}`"
            yield prose(item.__doc__)
    yield "## Classes"
    for name, item in public.items():
        if inspect.isclass(item):
            text, _, attributes = prose(item.__doc__).partition("\n\nAttributes:\n")
            listed = re.findall(r"(?ms)^    (\w+): (.*?)(?=^    \w|\Z)", attributes)
            yield f"### `{name}`"
            yield text + f" See its {link('fields', name, 'fields.md')}." * issubclass(item, Model)
            yield table(("has", "meaning"), [*((f"`{key}`", meaning) for key, meaning in listed), *methods(item)])


def key_table(keys: Iterable[Key]) -> str:
    rows = ((f"`{key.name}`" + " †" * (not key.required), f"`{key.type}`", prose(key.meaning)) for key in keys)
    return table(("key", "type", "meaning"), rows)


def results() -> Iterator[str]:
    yield "# Results"
    yield (
        "What a [command](commands.md) prints with `--json`, and [returns in Python](../guide/python.md#results).\n"
        "`a[].b` is the key `b` of each item in the list `a`, and `a.*.b` is that of each entry in the dictionary `a`."
        "\nA key marked † may be absent. JSON has `null` for `None`, and for a number that is not finite."
    )
    yield "## The envelope"
    yield "Every result has these keys, but for the documents that `list`, `new` and `schema` give."
    yield key_table(walk(Result))
    for declared in dict.fromkeys(filter(None, map(result_of, FUNCTIONS))):
        envelope = own_keys(Result).values() if issubclass(declared, Result) else ()
        yield f"## {result_heading(declared)}"
        yield prose(declared.__doc__)
        yield key_table(key for key in walk(declared) if key not in envelope)
        if own := [f"`.{name[1:]}" for name, _ in methods(declared)]:
            main = f" Its table is `{declared._MAIN}`." if issubclass(declared, Table) and declared._MAIN else ""
            yield f"In Python it has {' and '.join(own)}.{main}"


def tags(model: type[Model]) -> tuple[str, ...]:
    return get_args(model.model_fields["type"].annotation) if "type" in model.model_fields else ()


def title(model: type[Model], family: type[Model] | None = None) -> str:
    if family:
        return f"{title(family)} `{tags(model)[0]}`"
    if tags(model):
        return " or ".join(f"`{tag}`" for tag in tags(model))
    return " ".join(re.findall("[A-Z][a-z]*", model.__name__.removeprefix("Base"))).capitalize()


class Described:
    """A field's type in words, with its limits, and the objects that it can hold."""

    LIMITS = (("gt", "above {}"), ("ge", "{} or more"), ("lt", "below {}"), ("le", "at most {}"))
    LENGTHS = (("min_length", "{} or more items"), ("max_length", "at most {} items"))

    def __init__(self, owner: type[Model], name: str) -> None:
        self._names = vars(sys.modules[owner.__module__])
        self.objects: list[type[Model]] = []
        self.uncertain = False
        self._limits: list[str] = []
        self.type = self._words(inspect.get_annotations(owner)[name])
        self._note(owner.model_fields[name].metadata)

    @property
    def range(self) -> str:
        return ", ".join(dict.fromkeys(self._limits))

    def _note(self, marks: Iterable[Any]) -> None:
        for mark in marks:
            self._note(getattr(mark, "metadata", ()))
            if isinstance(mark, Range):
                self.uncertain = True
                self._limits += [str(mark)] * math.isfinite(mark.low)
            for bound, words in self.LIMITS + self.LENGTHS:
                if (value := getattr(mark, bound, None)) is not None:
                    self._limits.append(words.format(f"{value:,g}"))

    def _words(self, hint: Any) -> str:
        origin, parts = get_origin(hint), get_args(hint)
        if isinstance(hint, str | ForwardRef):
            return self._words(self._names[getattr(hint, "__forward_arg__", hint)])
        if origin is Annotated:
            self._note(parts[1:])
            return self._words(next((mark.family for mark in parts if isinstance(mark, AnyOf)), parts[0]))
        if origin in (Union, UnionType):
            return " or ".join(self._words(part) for part in parts if part is not NoneType)
        if origin is Literal:
            return ", ".join(f"`{json.dumps(part)}`" for part in parts)
        if origin is tuple:
            return f"[{', '.join(map(self._words, parts))}]"
        if origin in (list, dict):
            return f"list: {self._words(parts[0])}" if origin is list else f"by name: {self._words(parts[1])}"
        if issubclass(hint, Model):
            self.objects.append(hint)
            return link(title(hint).lower(), title(hint))
        return {float: "number", int: "whole number", str: "text", bool: "true or false"}[hint]


def field_table(model: type[Model], family: type[Model] | None, found: list[type[Model]]) -> str:
    """Without the fields that the whole family has. The objects that its fields hold are added to `found`."""
    rows = {}
    owners = [base for base in model.__mro__ if issubclass(base, Model)]
    for owner in (base for base in owners if not issubclass(family or Model, base)):
        for name in inspect.get_annotations(owner):
            if name in model.model_fields and name not in rows and not (family and name == "type"):
                field, described = model.model_fields[name], Described(owner, name)
                having = (base for base in owners if name in base.model_fields)
                meanings = (base.model_fields[name].description or meaning_of(base, name) for base in having)
                # A link's `source` is not the `source` of every object.
                meaning = next(meanings) if name in Model.model_fields else next(filter(None, meanings), "")
                given = not (field.default_factory or field.is_required()) and field.default not in (None, [], {})
                default = f"`{json.dumps(field.default)}`" if given else "required" * field.is_required()
                cells = described.type, described.range, default, "yes" * described.uncertain, prose(meaning)
                rows[name] = f"`{field.alias or name}`", *cells
                found += described.objects
    return table(("field", "holds", "range", "default", "uncertain", "meaning"), rows.values())


def sections(model: type[Model], seen: set[type[Model]], level: str = "###") -> Iterator[str]:
    """An object, each of its kinds, and then the objects within them."""
    if model not in seen:
        seen.add(model)
        found: list[type[Model]] = []
        kinds = [kind for kind in KINDS if issubclass(kind, model)] if issubclass(model, Kind) else []
        yield from (f"{level} {title(model)}", prose(model.__doc__))
        if kinds:
            yield f"Its `type` is one of {', '.join(link(f'`{tags(x)[0]}`', title(x, model)) for x in kinds)}."
        yield field_table(model, None, found)
        for kind in kinds:
            yield from (f"#### {title(kind, model)}", prose(kind.__doc__), field_table(kind, model, found))
        for inner in found:
            yield from sections(inner, seen)


def fields() -> Iterator[str]:
    yield "# Fields"
    yield (
        "Every field of the [ecosystem](#ecosystem), [forcing](#forcing) and [structure](#structure) files. Any object"
        "\nmay also have a `description`, and a `source` for its numbers. A field that is marked uncertain may be a\n"
        "[distribution](files.md#uncertain-values). One with no default may be left out, unless it is required.\n"
        "[The files](files.md) explains formulas, paths, and `extends` with `set`. In a curve, x₀ is the source's\n"
        "baseline; [the equations](equations.md) define the other symbols."
    )
    seen: set[type[Model]] = set()
    for model in (osiris.Ecosystem, osiris.Forcing, Structure):
        yield from sections(model, seen, "##")


def pages() -> dict[Path, str]:
    return {
        FOLDER / f"{write.__name__}.md": "\n\n".join(filter(None, [NOTICE, *write()])) + "\n"
        for write in (commands, functions, results, fields)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a page is stale")
    check = parser.parse_args().check
    stale = {path: text for path, text in pages().items() if not path.exists() or path.read_text("utf-8") != text}
    if check and stale:
        sys.exit(f"Stale in {FOLDER}: {', '.join(path.name for path in stale)}. Run `python tools/reference.py`.")
    for path, text in stale.items():
        path.write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {path}.")


if __name__ == "__main__":
    main()
