"""The labels of a sweep's scenarios, and finding scenarios by what was set in them."""

from collections.abc import Mapping
from typing import Any

from osiris._errors import InputError, suggest
from osiris.ensemble.job import shown
from osiris.store.reader import Run


def label(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{axis}={shown(value)}" for axis, value in settings.items())


def select(run: Run, wanted: str) -> list[int]:
    """The scenarios that have this label, or all those with some settings, such as "forcing=mild, noise=0"."""
    settings = _read(run, wanted)
    return [index for index, own in enumerate(_grid(run)) if settings.items() <= own.items()]


def counterpart(run: Run, scenario: int, wanted: str) -> int:
    """The scenario that has the `wanted` settings, and is otherwise like `scenario`."""
    grid = _grid(run)
    return grid.index(grid[scenario] | _read(run, wanted))


def _grid(run: Run) -> list[dict[str, str]]:
    return [{axis: shown(value) for axis, value in scenario.settings.items()} for scenario in run._job.scenarios]


def _read(run: Run, wanted: str) -> dict[str, str]:
    origin = run.path or "The run"
    if not run.scenarios:
        raise InputError(f"{origin}: this is one run, with no scenarios to choose from. Make them with `osiris sweep`.")
    grid = _grid(run)
    if wanted in run.scenarios:
        return grid[run.scenarios.index(wanted)]
    known = {f"{axis}={value}": (axis, value) for settings in grid for axis, value in settings.items()}
    chosen: dict[str, str] = {}
    pending: list[str] = []
    # Names and distributions may hold commas too, so pieces are joined until they make a setting.
    for piece in wanted.split(","):
        pending.append(piece)
        if (text := _tidied(",".join(pending), known)) in known:
            axis, value = known[text]
            if chosen.setdefault(axis, value) != value:
                raise InputError(f'{origin}: "{wanted}" gives {axis} two values. Keep one.')
            pending = []
    if pending:
        unknown = pending[0].strip()
        hint = suggest(unknown, [text for text in known if text.startswith(unknown.partition("=")[0])] or known)
        raise InputError(f'{origin}: no scenario has "{unknown}". {hint}')
    return chosen


def _tidied(text: str, known: Mapping[str, Any]) -> str:
    """Spaces and the spelling of a number make no difference, and a forcing's name may stand alone."""
    axis, sign, value = (part.strip() for part in text.rpartition("="))
    if text.strip() in known:
        return text.strip()
    if not sign:
        return f"forcing={value}"
    try:
        return f"{axis}={shown(float(value))}"
    except ValueError:
        return f"{axis}={value}"


def sweep_axes(run: Run) -> dict[str, list[Any]]:
    """The values along each axis, in the order given."""
    axes: dict[str, list[Any]] = {}
    for scenario in run._job.scenarios:
        for axis, value in scenario.settings.items():
            if value not in axes.setdefault(axis, []):
                axes[axis].append(value)
    return axes
