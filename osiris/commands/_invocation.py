"""What every command does before and after its own work."""

import importlib
import inspect
import os
import textwrap
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar, copy_context
from functools import wraps
from itertools import combinations
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from osiris._errors import NOTES, InputError, suggest
from osiris._files import OUTPUTS, check_output, check_suffix, clash, names_folder, protect_input
from osiris._progress import doing, waiting
from osiris.commands._declaration import Former, Output, Parameter, Source, flag_of, parameters_of
from osiris.commands._spelling import command_line
from osiris.readers.text import encoded_as
from osiris.results.base import Declared, Result, Stored

P = ParamSpec("P")
R = TypeVar("R")
_UNDER_WAY: ContextVar["Invocation"] = ContextVar("invocation")


class Invocation:
    """One call of a command, with a value for each of its options."""

    def __init__(self, function: Callable[..., Any], parameters: list[Parameter], given: dict[str, Any]) -> None:
        self._function, self._parameters = function, parameters
        self.values = {item.name: item.default for item in parameters if not isinstance(item.option, Former)}
        # An iterator is read twice: by the command, and for its record.
        self.values |= {name: list(value) if isinstance(value, Iterator) else value for name, value in given.items()}
        for item in (item for item in parameters if isinstance(item.option, Former)):
            # A wrapper may pass every default on, and so both names.
            if repr(value := self.values.pop(item.name, item.default)) != repr(item.default):
                if repr(self.values[item.option.help]) != repr(item.default):
                    raise InputError(f"{item.flag} is the former name of {flag_of(item.option.help)}. Give only one.")
                self.values[item.option.help] = value

    def command_line(self, **settled: Any) -> str:
        """`settled` are the values that the command chose for options that were left open."""
        return command_line(flag_of(self._function.__name__)[2:], self._parameters, self.values | settled)

    def changed(self) -> dict[str, str]:
        """The flag of each option that departs from its default."""
        values = ((item, self.values.get(item.name, item.default)) for item in self._parameters)
        return {
            item.name: item.flag
            for item, value in values
            if not (isinstance(value, Hashable) and value == item.default)
        }

    def _outputs(self) -> Iterator[tuple[Parameter, Output, Any]]:
        for item in self._parameters:
            if isinstance(item.option, Output) and self.values[item.name] is not None:
                yield item, item.option, self.values[item.name]

    def _check_outputs(self) -> None:
        """From here on, a reader that is given one of the outputs refuses it."""
        files = [
            (item.flag, Path(os.fspath(Path(path).expanduser()) + ending))
            for item, option, path in self._outputs()
            for ending in ("", *option.beside)
        ]
        for (first, one), (second, other) in combinations(files, 2):
            if first != second and clash(one, other):
                raise InputError(f"{other}: {first} and {second} cannot be one file. Give them different names.")
        OUTPUTS.set((*OUTPUTS.get(), *(path for _, path in files if path.is_file())))
        folders = [path for _, option, path in self._outputs() if option.folder and names_folder(path)]
        OUTPUTS.set((*OUTPUTS.get(), *(file for path in folders for file in Path(path).expanduser().glob("*.csv"))))
        # Before "this file exists" advises --force, which would be no help.
        for given in (self.values[item.name] for item in self._parameters if isinstance(item.option, Source)):
            for source in given if isinstance(given, list | tuple) else [given]:
                if isinstance(path := source.path if isinstance(source, Stored) else source, str | os.PathLike):
                    protect_input(path)
        for _, option, path in self._outputs():
            if option.kind:
                check_suffix(path, option.kind)
            if path not in folders:
                check_output(path, self.values["force"] or (option.resumable and self.values["resume"]))

    def _write(self, result: Any, option: Output, path: Any) -> None:
        """A command's figure and page are made by the module of `report.analyses` that has its module's name."""
        force = self.values.get("force", False)
        if option.kind == "table":
            from osiris._tables import write_table

            write_table(result.to_dataframe(option.key), path, force)
            return
        from osiris.report.page import write_result
        from osiris.report.style import save_figure

        module = importlib.import_module(self._function.__module__.replace("commands", "report.analyses"))
        if option.kind == "figure":
            save_figure(module.figure(result), path, force)
        else:
            write_result(module.TITLE.format_map(result), module.sections(result), result, path, force)

    def run(self) -> Any:
        with waiting(f"Working on {flag_of(self._function.__name__)[2:]}", bool(self.values.get("progress"))):
            return self._run()

    def _run(self) -> Any:
        notes: list[str] = []
        outer = NOTES.get([])
        NOTES.set(notes)
        _UNDER_WAY.set(self)
        self._check_outputs()
        with encoded_as(self.values.get("encoding")):
            result = self._function(**self.values)
        outer += notes
        if isinstance(result, Stored):
            # A stored run has its notes on one line each.
            result.notes = list({note.replace("\n", " "): note for note in [*result.notes, *notes]}.values())
        elif isinstance(result, Result):
            output, seed = self.values.get("output"), self.values.get("seed")
            envelope = {"command": self.command_line(), "seed": None if seed is None else int(seed)}
            envelope["output"] = None if output is None else str(output)
            result.update(envelope | result, notes=list(dict.fromkeys(notes)))
            for _, option, path in self._outputs():
                if option.automatic:
                    with doing(f"Writing {path}"):
                        self._write(result, option, path)
        return result


def invocation() -> Invocation:
    return _UNDER_WAY.get()


def command(**defaults: Any) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a function a command. `defaults` are those in which it departs from its bundles of options.

    The function is given a value for every option, under its present name. Its outputs are checked first, and its
    result gets the envelope that all results share.
    """

    def declare(function: Callable[P, R]) -> Callable[P, R]:
        parameters, original = parameters_of(function, defaults), inspect.signature(function)
        kinds = {True: inspect.Parameter.POSITIONAL_OR_KEYWORD, False: inspect.Parameter.KEYWORD_ONLY}
        signature = original.replace(
            parameters=[
                inspect.Parameter(item.name, kinds[item.positional], default=item.default, annotation=item.type)
                for item in parameters
            ]
        )

        @wraps(function)
        def called(*arguments: P.args, **keywords: P.kwargs) -> R:
            for name in keywords.keys() - signature.parameters:
                hint = suggest(name, signature.parameters)
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}. {hint}")
            given = signature.bind(*arguments, **keywords).arguments
            return copy_context().run(Invocation(function, parameters, given).run)

        called.__doc__ = _docstring(inspect.getdoc(function) or "", parameters, original.return_annotation)
        called.__annotations__ = {item.name: item.type for item in parameters} | {"return": signature.return_annotation}
        vars(called).update(__signature__=signature, parameters=parameters)
        return called

    return declare


def _docstring(text: str, parameters: list[Parameter], returned: Any) -> str:
    def section(title: str, entries: dict[str, str]) -> str:
        wrap = textwrap.TextWrapper(110, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False)
        return "\n".join([f"\n\n{title}:", *(wrap.fill(f"{name}: {help}") for name, help in entries.items())])

    text += section("Args", {item.name: item.help for item in parameters}) if parameters else ""
    if isinstance(returned, type) and issubclass(returned, Declared):
        text += section("Returns a dictionary with these keys", returned._meanings())
    return text
