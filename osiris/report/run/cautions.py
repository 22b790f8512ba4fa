"""What the reader of a report must know before concluding anything from it."""

from collections.abc import Sequence

import numpy as np

from osiris.analysis.unassessed import forced_stressors
from osiris.ensemble.simulator import Status
from osiris.equations.capacity import chi_of, joints_of, rule_of
from osiris.equations.summands import summands
from osiris.equations.timeline import events, is_noisy
from osiris.report import words
from osiris.report.run.digest import Digest, title_of
from osiris.report.run.evidence import Evidence, is_illustrative, sourced_sentence
from osiris.report.run.reading import based_nodes, has_baseline
from osiris.schema.consistency import main_outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Seasonal
from osiris.schema.values import is_uncertain
from osiris.store.reader import Run

Caution = tuple[str, str]
"""A few words, and their explanation."""


def cautions(run: Run, digests: Sequence[Digest | None], known: Evidence) -> list[Caution]:
    experiments = [scenario.experiment for scenario in run._job.scenarios]
    ecosystem = experiments[0].ecosystem
    warnings = [
        *_failures(run),
        *_provenance(ecosystem, known),
        _uncertainty(run, experiments, known, any(digest.varies for digest in digests if digest)),
        *_amplifying(experiments),
        *_no_baseline(run, ecosystem),
        *_mere_starts(run, ecosystem),
        *_seasons(run, experiments),
    ]
    if run.members > 1 and any(digest and digest.central is None for digest in digests):
        text = "Where the model could not be run with every number at its median, the charts show the members alone."
        warnings.append(("A central run is missing.", text))
    return warnings


def _amplifying(experiments: list[Experiment]) -> list[Caution]:
    """Only where χ joins a forced stressor to another, under a rule in which it is more than their interaction."""
    chis: dict[str, list[float]] = {}
    for experiment in experiments:
        ecosystem, forced = experiment.ecosystem, {*forced_stressors(experiment)}
        for name in ecosystem.nodes:
            for between in joints_of(ecosystem, name):
                chi, rule = chi_of(ecosystem, name, *between), rule_of(ecosystem, name)
                if rule in ("osiris", "cumulative") and forced & {*between} and (chi != 0 or is_uncertain(chi)):
                    lowest = chi.distribution.quantile(np.array([0.01]))[0] if is_uncertain(chi) else chi
                    chis.setdefault(rule, []).append(lowest)
    found = []
    for rule, values in chis.items():
        text = f"Under the {rule} rule, χ above 0 amplifies a stressor even when it acts alone. "
        if min(values) < 0:
            text = f"Under the {rule} rule, χ {'weakens' if max(values) < 0 else 'weakens or amplifies'} a stressor "
            text += "even when it acts alone. "
            text += "With χ below 0, a node does better again as a response nears 0. " * (rule == "osiris")
        text += "The outcome also depends on the order in which the stressors change. " * (rule == "cumulative")
        text += "So an effect of χ need not be an interaction. For one that is, use --rule pairwise."
        found.append(("χ, the strength of synergy, is not 0.", text))
    return found


def _no_baseline(run: Run, ecosystem: Ecosystem) -> list[Caution]:
    lacking, main = np.array(run.nodes)[~has_baseline(run)].tolist(), main_outputs(ecosystem).values()
    kinds = {
        "Parts or measures of the nodes": [name for name in lacking if name not in main],
        "Nodes that can start at 0 or below, and name no baseline": [name for name in lacking if name in main],
    }
    text = " ".join(f"{kind}: {words.listed(names)}." for kind, names in kinds.items() if names)
    return [("Some outputs have no baseline.", f"They are in their own units, and not ranked. {text}")] * bool(lacking)


def _mere_starts(run: Run, ecosystem: Ecosystem) -> list[Caution]:
    names = [name for name in based_nodes(run) if ecosystem.nodes[name]._traits.baseline_is_start]
    if not names:
        return []
    text = f"The file names no baseline for {words.listed(names)}, so change is measured from the initial state."
    return [("Some baselines are only starting values.", f"{text} That need not be a normal level.")]


def _periods(experiment: Experiment) -> list[float]:
    """Of the cycles that reach the nodes. A response or a link is measured from a stressor's ordinary seasons."""
    ecosystem, signals = experiment.ecosystem, [term.signal for term in summands(experiment)]
    cycles = [signal for signal in signals if isinstance(signal, Seasonal)]
    felt = {*forced_stressors(experiment), *([ecosystem.community.temperature] if ecosystem.community else [])}
    felt |= {
        item.name for node in ecosystem.nodes.values() for item in node._references() if "responses" not in item.place
    }
    periods = [cycle.period for cycle in cycles if cycle.amplitude != 0 or is_uncertain(cycle.amplitude)]
    return periods + [1.0] * bool(felt & {*ecosystem._seasonal})


def _seasons(run: Run, experiments: list[Experiment]) -> list[Caution]:
    if not (periods := [period for experiment in experiments for period in _periods(experiment)]):
        return []
    text = (
        f"The findings are of the run's last moment, year {words.number(run.time[-1])}, so a node that is low "
        "there may only be at a low point of the cycle."
    )
    if run.time[1] - run.time[0] > min(periods) / 4:
        text += f" The saved times are too far apart to show it: use --every {words.number(min(periods) / 10, 2)}."
    return [("The forcing is seasonal." if 1 in periods else "The forcing has a cycle.", text)]


def _failures(run: Run) -> list[Caution]:
    if not (failed := run._failed):
        return []
    causes = {Status.FAILED: "could not be integrated", Status.FORBIDDEN_DRAW: "drew numbers in a forbidden order"}
    counts = {cause: int((run.status == code).sum()) for code, cause in causes.items()}
    text = (
        f"{words.listed([f'{count:,} {cause}' for cause, count in counts.items() if count])}. They are in no figure "
        "or probability here. Failures are seldom random, so the members that remain may be a biased sample."
    )
    if empty := [f"“{title_of(run, at)}”" for at in range(len(run.scenarios)) if not run._succeeded(at).any()]:
        text += f" Every member failed in {words.listed(empty)}."
    return [(f"{failed:,} of {run.status.size:,} members failed.", text)]


def _provenance(ecosystem: Ecosystem, known: Evidence) -> list[Caution]:
    """A response to a stressor that is not forced has no bearing on the run."""
    advice = "Use these results to explore how the model behaves, and not as a forecast for a real ecosystem."
    found, total = [], len(known.responses)
    if count := sum(response.illustrative for response in known.responses):
        share = f"all {count} responses" if count == total else f"{count} of the {total} responses"
        share = share if total > 1 else "the one response"
        text = f"The ecosystem's file marks {share} to what is forced as illustrative, rather than measured. {advice}"
        found.append((f"{'The' if count == total else 'Some'} responses are illustrative.", text))
    elif any(map(is_illustrative, [*ecosystem.nodes.values(), *ecosystem.links])) or (
        # Where the file marks single responses, its own word is taken to be about those.
        is_illustrative(ecosystem)
        and not any(is_illustrative(curve) for node in ecosystem.nodes.values() for curve in node.responses.values())
    ):
        found.append(("Some numbers are illustrative.", f"The ecosystem's file says so. {advice}"))
    if weak := list(dict.fromkeys(response.node for response in known.responses if response.weak)):
        text = f"The ecosystem's file says so of {words.counted(len(weak), 'node')}: {', '.join(weak)}."
        found.append(("Some responses rest on weak evidence.", f"{text} Their results are guesses, and not forecasts."))
    if any(not response.source and not response.illustrative for response in known.responses):
        lead = "Some responses have" if any(response.source for response in known.responses) else "The responses have"
        found.append((f"{lead} no source.", f"{sourced_sentence(known)} The page lists them at its end."))
    return found


def _uncertainty(run: Run, experiments: list[Experiment], known: Evidence, varies: bool) -> Caution:
    noisy, paths = [is_noisy(experiment) for experiment in experiments], len(run.parameter_paths)
    if run.members == 1:
        text = "Every uncertain number stands at its median. " * bool(paths)
        text += "It is one draw of the noise. " * any(noisy)
        return "A single run shows no uncertainty.", text + "For ranges and probabilities, run an ensemble (--members)."
    sources = [words.counted(paths, "uncertain number")] * bool(paths)
    sources += ["the noise" + ("" if all(noisy) else ", in the scenarios that have it")] * any(noisy)
    if not varies:
        why = f"They differ only in {' and in '.join(sources)}, to no effect" if sources else ""
        text = f"{why or 'Nothing is uncertain and there is no noise'}, so no probability here is a risk."
        return "All members are the same.", text
    starts = tuple(
        start
        for item in known.responses
        for start in (f"nodes.{item.node}.responses.{item.stressor}.", f"links.{item.stressor}->{item.node}")
    )
    paths_drawn = [
        each.path(at) for each in experiments for path in each.uncertain for at in each._reached(each.places[path])
    ]
    held = starts and not any(path.startswith(starts) for path in paths_drawn)
    fixed = " Every response to a forced stressor was held fixed." * bool(held)
    return (
        "Probabilities cover only the uncertainty that was put in.",
        f"Each is a share of the members, which differ in {' and in '.join(sources) or 'their draws'}. "
        f"They leave out any error in the model's structure, and in the numbers that were held fixed.{fixed}",
    )


def event_rows(run: Run) -> list[dict[str, str]]:
    """Each distinct event of a run, with uncertain numbers at their medians."""
    scenarios_of: dict[tuple[str, str, str], list[int]] = {}
    for index, scenario in enumerate(run._job.scenarios):
        for event in events(scenario.experiment):
            start = "from {}" if event.every else "year {}"
            times = {"every {} years": event.every, start: event.time, "until {}": event.until}
            acts = {"multiplied by {}": event.multiply, "{} added": event.add, "set to {}": event.set}
            when, what = (
                " ".join(text.format(words.number(value)) for text, value in part.items() if value is not None)
                for part in (times, acts)
            )
            node = event.node or ", ".join(event.formulas or ())
            key = when.replace("every 1 years", "every year"), node, what or "set by a formula"
            scenarios_of.setdefault(key, []).append(index)
    rows = []
    for (when, node, what), among in scenarios_of.items():
        titles = [f"“{title_of(run, index)}”" for index in dict.fromkeys(among)]
        scope = "all" if len(titles) == len(run.scenarios) else words.listed(titles, 3)
        rows.append({"when": when, "node": node, "event": what} | ({"scenarios": scope} if run.scenarios else {}))
    return rows
