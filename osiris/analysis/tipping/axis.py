"""The number that is varied, and the experiment made ready for it."""

import math
from dataclasses import dataclass
from typing import Any

from osiris import _limits
from osiris._errors import InputError, suggest, warn
from osiris.ensemble.doubts.by_patch import each_patch, folded
from osiris.ensemble.doubts.places import routes
from osiris.ensemble.doubts.wording import announce, quoted
from osiris.ensemble.simulator import checked_system
from osiris.equations.capacity import chi_of, joints_of, remembering
from osiris.equations.summands import summands, switched_off, without_chance
from osiris.equations.timeline import events
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Noise, Pulses, Seasonal
from osiris.schema.overrides import _of_one_patch, driving, override
from osiris.schema.patches import and_by_patch, area_shares, in_patch, split
from osiris.schema.unfolding import layout_of, unfolded
from osiris.schema.web.ecosim import controls

READS_TIME = "has a rate that depends on t"


@dataclass(frozen=True)
class Axis:
    """A place on it is a share of the way from `start` to `end`."""

    path: str
    """Empty where the axis is the forcing's time."""
    stressor: str | None
    start: float
    end: float
    usual: float
    """The value in the ecosystem's file."""

    def value(self, share: Any) -> Any:
        return self.start + share * (self.end - self.start)

    def share(self, value: float) -> float:
        return (value - self.start) / (self.end - self.start)

    def direction(self, onward: bool) -> str:
        return "rising" if onward == (self.end > self.start) else "falling"


def prepare(experiment: Experiment, vary: str, start: float, end: float) -> tuple[Experiment, Axis]:
    """The experiment with a plain number at the varied path, and with nothing that happens only once."""
    if not (math.isfinite(start) and math.isfinite(end)) or abs(end - start) <= 1e-9 * abs(start):
        raise InputError(f"--from and --to must be two different finite numbers, not {start:g} and {end:g}.")
    web, given = experiment.ecosystem, experiment.forcing.stressors
    stressors = and_by_patch(dict.fromkeys([*web.stressors, *controls(web)]), web.patches)
    stressor = next((name for name in stressors if vary in (name, f"forcing.{name}.mean")), None)
    if stressor is None and web.patches and vary not in experiment.numbers:
        experiment, vary = _with_number(experiment, vary, start)
    if stressor is not None:
        if stressor not in web.stressors:
            experiment = driving(experiment, [stressor], "--vary")
        own = experiment.ecosystem._stressor(stressor)
        axis = Axis(f"forcing.{stressor}.mean", stressor, start, end, float(own.baseline))
        _check_limits(own, axis)
        _check_own_entries(experiment, stressor)
        signals = [summand.signal for summand in summands(experiment) if summand[:2] == (stressor, "mean")]
        if stressor in given and not all(isinstance(signal, Noise) for signal in signals):
            warn(f'--vary takes the place of the mean that the forcing gives "{stressor}".')
        experiment = with_mean(experiment, stressor, start)
    elif vary in experiment.numbers:
        axis = Axis(vary, None, start, end, float(experiment.numbers[vary]))
        for name in (name for name in stressors if vary == f"stressors.{name}.baseline"):
            warn(f'Responses and links are measured from the baseline, so they move with it. Try --vary "{name}".')
        ends = []
        for option, value in (("--to", end), ("--from", start)):
            try:
                ends.append(override(experiment, set={vary: value}))
            except InputError as error:
                raise InputError(str(error).replace("--set", f"{option} {value:g}")) from None
        for option, value, item in zip(("--to", "--from"), (end, start), ends, strict=True):
            if vary.startswith("patches.") and _has_no_room(item):
                raise InputError(
                    f"{option} {value:g}: the open patches then have no area, and the effort that is displaced to them "
                    "grows without end on the way. Stop a little short of that."
                )
        # Noise or pulses that are 0 at the start of the axis must not be taken for absent.
        experiment = ends[0] if len(summands(ends[0])) > len(summands(ends[1])) else ends[1]
    else:
        known = [name for name in stressors if split(name, web.patches)[0] in web.stressors]
        hint = f"{suggest(vary, [*known, *experiment.numbers])} `osiris parameters` lists the paths."
        if vary == "synergy.chi":
            hint = "The file gives no χ. Add --synergy 0, which does."
        raise InputError(f'--vary: "{vary}" is no stressor, and no number has that path. {hint}')
    for summand in summands(experiment):
        if summand.is_trend:
            what = "a single pulse" if isinstance(summand.signal, Pulses) and summand.signal.rate is None else "a trend"
            raise InputError(
                f'{experiment.forcing.name}: "{summand.stressor}" has {what}, and only one thing can be varied at a '
                f"time. Leave out the forcing, and hold it with --set forcing.{summand.stressor}.{summand.field}=VALUE."
            )
    experiment = _without_passing_events(experiment)
    if axis.path not in experiment.numbers:
        raise InputError(f'--vary: "{vary}" belongs to an event, and the ecosystem has some that end. Remove those.')
    announce({"": routes(experiment)})
    return experiment, axis


def _with_number(experiment: Experiment, vary: str, start: float) -> tuple[Experiment, str]:
    """With a number of the patches that the file leaves out, at the value that holds without it; and its path."""
    web, place = experiment.ecosystem, _of_one_patch(experiment, vary)
    shares = zip(web.patches or (), area_shares(web.patches or {}), strict=True)
    usual = {f"patches.{name}.share": float(share) for name, share in shares}
    usual |= {f"nodes.{name}.{field}": 0.0 for name in web.nodes for field in ("dispersal", "habitat_seeking")}
    if place and "*" not in vary:
        if (vary := experiment.path(place)) in experiment.numbers:
            return experiment, vary
        usual[vary] = float(experiment.numbers.get(str(place[-1]), start))
    try:
        return override(experiment, set={vary: usual[vary]}) if vary in usual else experiment, vary
    except InputError as error:
        raise InputError(str(error).replace("--set", "--vary")) from None


def _has_no_room(experiment: Experiment) -> bool:
    patches, layout = experiment.ecosystem.patches or {}, layout_of(unfolded(experiment, links=False).ecosystem)
    areas = dict(zip(patches, area_shares(patches), strict=True))
    return any(sum(map(areas.__getitem__, taking)) < 1e-9 for taking in (layout.displaced.values() if layout else ()))


def _check_own_entries(experiment: Experiment, stressor: str) -> None:
    """A patch with an entry of its own keeps it, as a reserve stays closed while fishing rises."""
    everywhere, drivers = experiment.ecosystem.patches or (), experiment.forcing.stressors
    own = [name for patch in everywhere if (name := in_patch(stressor, patch)) in drivers]
    if own and len(own) == len(everywhere):
        raise InputError(
            f'--vary: every patch has its own entry for "{stressor}" in the forcing. Vary one of them, as with '
            f'--vary "{own[0]}", or remove some.'
        )
    if kept := [name for name in own if not switched_off(drivers[name].mean)]:
        warn(
            f'--vary moves "{stressor}" only in the patches that have no entry of their own. {quoted(kept)} '
            f"{'stay' if kept[1:] else 'stays'} as the forcing has it."
        )


def counted(experiment: Experiment, purpose: str) -> str | None:
    """A sentence that says so, if there are too many states for equilibria. One patch is enough to count them."""
    web, (_, alone) = experiment.ecosystem, each_patch(experiment)[0]
    patches, most = len(web.patches or [None]), _limits.CONTINUATION_STATES
    each = len(web.nodes) if patches * len(web.nodes) > most and web.patches else checked_system(alone, False).size
    if patches * each <= most:
        return None
    product = f" ({patches:,} patches × {each:,})" * bool(web.patches)
    return f'"{web.name}" has {patches * each:,} states{product}, and the limit for {purpose} is {most}.'


def filled_by_migrants(experiment: Experiment) -> str | None:
    """Why equilibria cannot be followed in these patches, if they cannot."""
    web = experiment.ecosystem
    nodes = unfolded(experiment, links=False).ecosystem.nodes if web.routes else {}
    names = folded((name for name, node in nodes.items() if node._traits.ceiling and node.dispersal is not None), web)
    if not names:
        return None
    return f"{quoted(names[:1])} disperses and can fill its capacity, so its equilibria cannot be followed"


def through_time(experiment: Experiment, start: float | None, end: float | None) -> tuple[Experiment, Axis, bool]:
    """As `prepare`, along the forcing's own time. It also says whether anything changes with that."""
    forcing = experiment.forcing
    changing = experiment.ecosystem._reads_time or any(summand.is_trend for summand in summands(experiment))
    if not changing and (start, end) != (None, None):
        raise InputError("Without --vary, --from and --to are times, and nothing here changes with time. Add --vary.")
    for summand in summands(experiment):
        if isinstance(summand.signal, Pulses) and summand.signal.rate is None and summand.is_trend:
            raise InputError(
                f'{forcing.name}: "{summand.stressor}" has a single pulse, which is a shock and no lasting condition. '
                "Take it out of the forcing, or use --vary on that stressor without the forcing."
            )
    first, last = float(forcing.start), float(forcing._end)
    start, end = first if start is None else float(start), last if end is None else float(end)
    if not first <= start < end <= last:
        raise InputError(
            f"Without --vary, --from and --to are times of the forcing, which runs from {first:g} to {last:g}. "
            "Give two of those in order, or add --vary."
        )
    announce({"": routes(experiment)})
    return _without_passing_events(experiment), Axis("", None, start, end, first), changing


def with_mean(experiment: Experiment, stressor: str, signal: Any, years: float | None = None) -> Experiment:
    data = experiment.to_dict()
    data["forcing"]["stressors"].setdefault(stressor, {})["mean"] = signal
    if years is not None:
        data["forcing"]["end"] = experiment.forcing.start + years
    return Experiment.from_dict(data, "--vary")


def _check_limits(stressor: Any, axis: Axis) -> None:
    low = -math.inf if stressor.min is None else stressor.min
    high = math.inf if stressor.max is None else stressor.max
    if not (low <= axis.start <= high and low <= axis.end <= high):
        raise InputError(f'"{axis.stressor}" is limited to {low:g} to {high:g}. Keep --from and --to within that.')


def _without_passing_events(experiment: Experiment) -> Experiment:
    if all(event.every is not None and event.until is None for event in events(experiment)):
        return experiment
    warn("Events that happen once, or that end, are left out: they are no part of how the ecosystem settles.")
    data = experiment.to_dict()
    for part in data.values():
        part["events"] = [event for event in part["events"] if "every" in event and "until" not in event]
    return Experiment.from_dict(data, "--vary")


def warn_of_memory(experiment: Experiment, axis: Axis) -> None:
    """For equilibria, which have no past. Without χ the cumulative rule needs none."""
    web = unfolded(experiment, links=False).ecosystem
    chis = [chi_of(web, name, *between) for name in remembering(web) for between in joints_of(web, name)]
    varied = any(path.endswith(".chi") for path in (axis.path, *experiment.uncertain))
    if any(chis) or (chis and varied):
        warn(
            "Under the cumulative rule, k depends on the stressors' path. Here it is that of one step from their "
            "baselines, so a run that changes them gradually may differ. Under --rule osiris it has no path."
        )


def never_rests(experiment: Experiment) -> str | None:
    """Why the ecosystem has no equilibria to follow even without noise, if it has none."""
    signals = [summand.signal for summand in summands(without_chance(experiment))]
    reasons = {
        "has fixed steps": experiment.ecosystem.time_step is not None,
        "has recurring events": bool(events(experiment)),
        "has periodic updates": bool(experiment.ecosystem._periods),
        "has seasons": bool(unfolded(experiment, links=False).ecosystem._seasonal)
        or any(isinstance(item, Seasonal) for item in signals),
        "has recurring pulses": any(isinstance(item, Pulses) for item in signals),
        READS_TIME: experiment.ecosystem._reads_time,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)
