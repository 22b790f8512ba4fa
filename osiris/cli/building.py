"""A command's flags, from the annotations of its function."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import copy_context
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import typer

import osiris
from osiris._errors import InputError
from osiris._progress import QUIET, waiting
from osiris.cli.printing import print_json
from osiris.cli.summaries import analyses, evidence, models, runs
from osiris.commands import _spelling as spelling
from osiris.commands._declaration import Argument, Former, Output, Parameter, Source, flag_of
from osiris.results.base import Stored

Parse = Callable[[list[str], str], Any]


def shape(parameter: Parameter) -> tuple[Any, Parse | None]:
    """The type in which the command line collects an option, and what then makes its value of that."""
    option, union = parameter.option, get_origin(parameter.type) in (Union, UnionType)
    kinds = [kind for kind in (get_args(parameter.type) if union else [parameter.type]) if kind is not NoneType]
    if isinstance(option, Source | Output):
        return list[str] if isinstance(option, Argument) and option.several else str, None
    if spelling.is_pair(parameter):
        return tuple[float, float], None
    if option.parse or any(get_origin(kind) is Mapping for kind in kinds):
        return list[str], option.parse or spelling.pairs
    if Sequence[float] in kinds or Sequence[str] in kinds:
        return list[str], spelling.numbers if Sequence[float] in kinds else None
    return kinds[0], None


def flags(parameter: Parameter) -> tuple[str, ...]:
    return ("--output", "-o") if parameter.name == "output" else parameter.option.flags or (parameter.flag,)


def is_required(parameter: Parameter) -> bool:
    return parameter.option.required or parameter.default is inspect.Parameter.empty


def shown_default(parameter: Parameter) -> str:
    default = parameter.default
    if is_required(parameter) or default is None or isinstance(default, bool):
        return ""
    return ",".join(map(str, default)) if isinstance(default, tuple) else str(default)


def _slot(name: str, kind: Any, info: Any, required: bool = False) -> inspect.Parameter:
    """What is not given stays None, and is not passed on, so that the function's own default holds."""
    annotation, default = (kind, inspect.Parameter.empty) if required else (kind | None, None)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[annotation, info]
    )


def _slots(parameters: list[Parameter]) -> Iterator[inspect.Parameter]:
    for item in parameters:
        option, kind = item.option, shape(item)[0]
        text = item.help + " May be repeated." * (kind == list[str] and not isinstance(option, Argument))
        text += "".join(f" Formerly {old.flag}." for old in parameters if old.option == Former(item.name))
        text += f" [default: {shown_default(item)}]" * bool(shown_default(item))
        if isinstance(option, Output) and option.placed:
            yield _slot("file", str, typer.Argument(help=text, show_default=False))
        if isinstance(option, Argument):
            info = typer.Argument(help=text, show_default=False)
        else:
            hidden = isinstance(option, Former)
            info = typer.Option(*flags(item), help=text, metavar=option.metavar, hidden=hidden, show_default=False)
        if item.name != "progress":
            yield _slot(item.name, kind, info, is_required(item))
    yield _slot("quiet", bool, typer.Option("--quiet", "-q", help="Show no progress."))
    yield _slot("json", bool, typer.Option("--json", help="Print the result as one JSON object."))


def application(name: str, since: float | None = None) -> typer.Typer:
    """The user has waited `since` that time."""
    function = getattr(osiris, name)
    parameters: dict[str, Parameter] = {item.name: item for item in function.parameters}

    def call(json: bool | None, quiet: bool | None, **words: Any) -> None:
        given = {key: value for key, value in words.items() if value not in (None, [])}
        if "file" not in parameters and (file := given.pop("file", None)):
            if given.get("output"):
                raise InputError(f"Name one file, not both {file} and {given['output']}.")
            given["output"] = file
        for key, value in given.items():
            if parse := shape(parameters[key])[1]:
                given[key] = parse(value, parameters[key].flag)
        progress, context = {"progress": not quiet} if "progress" in parameters else {}, copy_context()
        context.run(QUIET.set, bool(quiet))
        _print(name, context.run(waited, not quiet, given | progress), given, bool(json))

    def waited(shown: bool, options: dict[str, Any]) -> Any:
        with waiting(f"Working on {flag_of(name)[2:]}", shown, since):
            return function(**options)

    slots = list(_slots(function.parameters))
    vars(call)["__signature__"] = inspect.Signature(slots)
    call.__annotations__ = {slot.name: slot.annotation for slot in slots}
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 120}
    app.command(help=inspect.getdoc(function.__wrapped__), context_settings=settings)(call)
    return app


def _print(name: str, result: Any, given: Mapping[str, Any], as_json: bool) -> None:
    """A run in which no member succeeded exits with 1."""
    run: Any = result if isinstance(result, Stored) else None
    succeeded = run is None or (run.status == 0).any()
    if run:
        result = run.to_dict()
        result.update({} if name == "repeat" else {"report": given.get("report") if succeeded else None})
    if as_json:
        print_json(result)
    else:
        (vars(models) | vars(runs) | vars(analyses) | vars(evidence))[name](result, given)
    if not succeeded:
        raise SystemExit(1)
