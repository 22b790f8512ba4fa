"""The options that several commands share, singly and in bundles.

An option that is added to a bundle reaches every command that takes the bundle, with its flag and its help.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, TypedDict

from osiris._errors import choose
from osiris._files import PathLike
from osiris.commands._declaration import Argument, Option, Output, Source
from osiris.commands._spelling import numbers_or_none
from osiris.ensemble.settings import Settings
from osiris.readers.models import EcosystemLike, ForcingLike
from osiris.schema.paths import matching

Ecosystem = Annotated[EcosystemLike, Argument("An ecosystem file, workbook or folder, or the name of a shipped one.")]
Forcing = Annotated[ForcingLike, Argument("A forcing file, or the name of a shipped one.")]
Nodes = Annotated[str | Sequence[str], Option("Only this node; by default, all.", "NAME")]
Units = Annotated[str, Option("state, relative (to the baseline) or absolute (biomass).")]
Every = Annotated[float, Option("Years between saved states. The end is always saved.")]
Seed = Annotated[int, Option("Seed of every random draw.", default=Settings.seed)]
Force = Annotated[bool, Option("Replace an output that exists.", default=False, decides=False)]
Progress = Annotated[bool, Option("Show progress on standard error.", default=False, decides=False)]
Method = Annotated[
    str | None, Option(f"solve_ivp's method, {Settings.method} by default. It implies the scipy engine.")
]
_STORE_ENDINGS = (".partial", ".new.partial", ".partial.undo", ".lock")
Store = Annotated[
    PathLike | None, Output("Where to store the run.", "RUN.h5", required=True, resumable=True, beside=_STORE_ENDINGS)
]
RunReport = Annotated[PathLike | None, Output("Also write the report.", "PAGE.html", kind="report", resumable=True)]


class Posterior(TypedDict, total=False):
    posterior: Annotated[PathLike | None, Source("Take numbers from this output of calibrate.", "POSTERIOR.nc")]


class Numbers(Posterior, total=False):
    set: Annotated[Mapping[str, Any] | None, Option("Change the number at a path; * and ? match many.", "PATH=VALUE")]


class Spread(TypedDict, total=False):
    spread: Annotated[float, Option("Make link and response coefficients uniform within ± this share.", default=0)]


class Model(Numbers, Spread, total=False):
    rule: Annotated[str | None, Option("osiris, pairwise, multiplicative, dominance or cumulative, at every node.")]


class Synergy(TypedDict, total=False):
    synergy: Annotated[float | None, Option("χ for every pair of stressors, at every node.")]


class Noise(TypedDict, total=False):
    noise: Annotated[float | None, Option("The forcing's noise_scale.")]


class Years(TypedDict, total=False):
    years: Annotated[float | None, Option("Length of the run. By default the forcing's, or 50.")]


class Scenario(Model, Synergy, Noise, Years):
    """What changes the ecosystem and the forcing. A command that varies one of these itself takes only the rest."""


class Workers(TypedDict, total=False):
    workers: Annotated[int | None, Option("Threads. By default one for each core.", decides=False)]
    scheduler: Annotated[str | None, Option("Run the members on this Dask scheduler.", "ADDRESS", decides=False)]
    progress: Progress


class Integration(Workers, total=False):
    seed: Seed
    rtol: Annotated[float, Option("Relative tolerance of the integrator.", default=Settings.rtol)]
    engine: Annotated[str | None, Option("fast, or scipy for solve_ivp. By default fast, or scipy for one short run.")]


class _Size(TypedDict, total=False):
    members: Annotated[
        int, Option("Members of the ensemble. A single one takes the medians.", default=Settings.members)
    ]


class Members(_Size, Integration):
    """How many members there are, and how and where they run."""


class Storing(TypedDict, total=False):
    resume: Annotated[bool, Option("Finish a run that was interrupted.", default=False, decides=False)]
    force: Force


class Outputs(TypedDict, total=False):
    plot: Annotated[PathLike | None, Output("Draw it, as PNG, SVG or PDF.", "FILE", kind="figure", automatic=True)]
    report: Annotated[PathLike | None, Output("Write it as a page.", "PAGE.html", kind="report", automatic=True)]
    force: Force


class Analysis(Members, Scenario, Outputs):
    """All that an experiment on an ensemble takes."""


class Encoding(TypedDict, total=False):
    """The readers learn it from the invocation, so a command has only to take it."""

    encoding: Annotated[str | None, Option("Of text tables, if the guess is wrong: cp1251, gbk and so on.", "NAME")]


class Reading(Encoding, total=False):
    """How to read a table, where it does not say so itself."""

    where: Annotated[
        Mapping[str, str | float] | None, Option("Keep these rows, or this grid cell; * pools.", "COLUMN=VALUE")
    ]
    sheet: Annotated[str | None, Option("The sheet of a workbook.", "NAME")]
    time: Annotated[str | None, Option("The column of times. By default it is found.", "NAME")]
    day_first: Annotated[
        bool | None, Option("The order of 03/04/2011, if no row settles it.", flags=("--day-first/--month-first",))
    ]
    decimal: Annotated[str | None, Option("The decimal mark, if no cell settles it.", ".|,")]
    missing: Annotated[
        Sequence[float] | None,
        Option("Numbers that mean no value. By default they are found.", "NUMBER|none", parse=numbers_or_none),
    ]


def part(options: Mapping[str, Any], bundle: type) -> dict[str, Any]:
    """Those of a command's options that belong to a bundle."""
    return {name: options[name] for name in bundle.__annotations__ if name in options}


def listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else [] if names is None else list(names)


def chosen(nodes: str | Sequence[str] | None, known: Collection[str]) -> list[str]:
    """The distinct nodes that are named, or else all that are known. NODE@* is a node in each patch."""
    named = (matching(name, dict.fromkeys(known)) if "@" in str(name) else [] for name in listed(nodes))
    every = [name for given, found in zip(listed(nodes), named, strict=True) for name in found or [given]]
    return [choose("node", name, known) for name in dict.fromkeys(every or known)]
