"""Measured responses and χ, written into an ecosystem."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from osiris._errors import InputError, suggest, warn
from osiris.analysis.evidence.effects import subsets
from osiris.ensemble.streams import stream
from osiris.equations.capacity import Capacity, chi_of, joints_of, rule_of
from osiris.equations.responses import Responses
from osiris.equations.signals import Signals
from osiris.equations.timeline import Floats
from osiris.readers.factorial.headings import quoted
from osiris.readers.factorial.layouts import Level
from osiris.readers.factorial.trials import CONTROL, Treatment, Trial, shown
from osiris.readers.models import as_written, load_ecosystem, load_forcing
from osiris.readers.tables.cells import fold
from osiris.schema.base import Place
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.paths import part_at
from osiris.schema.values import is_uncertain

_PAIRS_OF_DRAWS = 100
_CLOSE = 1e-4
Places = dict[str, dict[Level, float]]
"""For each stressor of an experiment, where its levels lie on the ecosystem's scale."""


class Adoption:
    """`rename` leads from the table's names to the ecosystem's, and `levels` says what a named treatment was."""

    def __init__(
        self, ecosystem: Ecosystem, table: str, rename: Mapping[str, str], levels: Mapping[str, float]
    ) -> None:
        self._old, self._table, self._document = ecosystem, table, as_written(ecosystem)
        self._rename = {fold(old): new for old, new in rename.items()}
        self._levels = {fold(name): level for name, level in levels.items()}
        self._stressors = self._document.setdefault("stressors", {})

    def of(self, trials: Sequence[Trial], determined: Collection[tuple[str, Treatment]]) -> dict[str, Any]:
        """The new ecosystem. `determined` are the joint treatments that have a χ, each with its experiment's name."""
        stressors = {fold(name) for trial in trials for name in trial.control}
        for option, names, known in (
            ("--rename", self._rename, stressors | {fold(trial.labels.get("node", "")) for trial in trials} - {""}),
            ("--level", self._levels, stressors | {fold(self._rename.get(name, name)) for name in stressors}),
        ):
            for name in names.keys() - known:
                raise InputError(f'{option}: the experiments have no "{name}". {suggest(name, sorted(known))}')
        nodes = [self._node(trial.labels.get("node")) for trial in trials]
        [(busiest, count)] = Counter(nodes).most_common(1)
        if count > 1:
            raise InputError(
                f'{self._table}: {count:,} experiments are of "{busiest}", and a node takes one. Pick it with --where '
                "COLUMN=VALUE."
            )
        places = [self._write(trial, name, determined) for trial, name in zip(trials, nodes, strict=True)]
        try:
            new = load_ecosystem(self._document)
        except InputError as error:
            raise InputError(f"{error}\nThis is with the responses of {self._table}.") from None
        common = new.model_copy(update={"patches": None, "routes": None})
        self._compare(common, list(zip(trials, nodes, places, strict=True)))
        self._warn_of_patches(new, nodes)
        return self._document

    def _warn_of_patches(self, new: Ecosystem, nodes: Collection[str]) -> None:
        def measured(place: Place) -> bool:
            if place[0] != "nodes" or place[1] not in nodes or place[2] not in ("responses", "synergy"):
                return False
            source = getattr(part_at(new, place[: 4 if place[2] == "responses" else 5]), "source", None)
            return bool(source and source.endswith(self._table))

        for name, patch in (new.patches or {}).items():
            if own := [key for key, places in patch._targets.items() if any(map(measured, places))]:
                warn(f'In the patch "{name}", its own {quoted(own)} overrides what was measured. Remove it from "set".')

    def _spelt(self, name: str, known: Collection[str]) -> str:
        name = self._rename.get(fold(name), name)
        return name if name in known else next((other for other in known if fold(other) == fold(name)), name)

    def _node(self, name: str | None) -> str:
        if not name:
            raise InputError(
                f'{self._table}: nothing says whose responses these are. Add a column "node", or pass --node.'
            )
        if (node := self._spelt(name, self._old.nodes)) not in self._old.nodes:
            raise InputError(
                f'{self._old.name}: there is no node "{node}". {suggest(node, self._old.nodes)} Pass --rename '
                f'"{name}=NODE", or keep other rows with --where.'
            )
        return node

    def _place(self, trial: Trial, column: str) -> dict[Level, float]:
        """The control is put at the baseline, against which every response is measured."""
        name, control = self._spelt(column, self._stressors), trial.control[column]
        others = [
            level for treatment in trial.cells if len(treatment) == 1 for own, level in treatment if own == column
        ]
        given = self._levels.get(fold(column), self._levels.get(fold(name)))
        numbers = [level for level in (control, *others) if not isinstance(level, str)]
        named = len(numbers) <= len(others)
        if len(others) > 1 and (named or given is not None):
            raise InputError(f'{self._table}: "{column}" has several levels. Write each as a number, with no --level.')
        if name not in self._stressors:
            self._stressors[name] = {"baseline": 0.0 if named else control}
            scale = f", and {shown(others[0])} is {1 if given is None else given:g}" if named else ""
            known = (
                f' If it is one of {quoted(self._old.stressors)}, pass --rename "{column}=NAME".'
                if self._old.stressors
                else ""
            )
            warn(
                f'The stressor "{name}" was added. Its baseline is {self._stressors[name]["baseline"]:g}{scale}.{known}'
            )
        elif (
            given is None
            and name in self._old.stressors
            and (named or ({*numbers} == {0, 1} and self._old.stressors[name].baseline != control))
        ):
            raise InputError(f'{self._table}: at what level of "{name}" was it tried? Pass --level "{column}=NUMBER".')
        baseline = float(
            self._old.stressors[name].baseline if name in self._old.stressors else self._stressors[name]["baseline"]
        )
        if named or given is not None:
            if (level := baseline + 1 if given is None else given) == baseline:
                raise InputError(
                    f'--level: {level:g} is the baseline of "{name}", which is the control. Give the stressed level.'
                )
            return {control: baseline, others[0]: level}
        if shift := baseline - numbers[0]:
            warn(
                f'The control has "{name}" at {numbers[0]:g}, and the ecosystem\'s baseline is {baseline:g}. So levels '
                f"count as departures from the baseline: {numbers[1]:g} became {numbers[1] + shift:g}. "
                "Check that the two have the same unit."
            )
        return {level: level + shift for level in numbers}

    def _write(self, trial: Trial, node: str, determined: Collection[tuple[str, Treatment]]) -> Places:
        if trial.cells[CONTROL].mean <= 0:
            raise InputError(
                f'{self._table}: in "{trial.name}" the control\'s mean is not above 0, so it has no responses.  '
                "Use a measure such as biomass or survival."
            )
        used = {name for joint in trial.joint for name, _ in joint}
        places = {column: self._place(trial, column) for column in trial.control if column in used}
        names = {column: self._spelt(column, self._stressors) for column in places}
        if len({*names.values()}) < len(names):
            raise InputError(f"--rename: two of {quoted(names)} have become one stressor. Give them different names.")
        alpha, entry = _draws(trial, node), self._document["nodes"][node]
        cited = [trial.labels.get(role) for role in ("study", "source")]
        source = "; ".join([*filter(None, cited), f"factorial experiment in {self._table}"])
        if any(not cell.sd >= 0 or cell.n < 2 for cell in trial.cells.values()):
            warn(f'"{trial.name}" has means without a spread, which were written as if they were exact.')
        responses = {names[column]: _curve(column, at, alpha) | {"source": source} for column, at in places.items()}
        if replaced := [name for name in responses if name in self._old.nodes[node].responses]:
            warn(f'The measured responses of "{node}" replace those that it had to {quoted(replaced)}.')
        entry["responses"] = entry.get("responses", {}) | responses
        fitted = _fit(trial, alpha, [joint for joint in trial.joint if (trial.name, joint) in determined])
        measured = [
            {
                "between": [names[column] for column in places if column in between],
                "chi": _number(chi),
                "source": source,
            }
            for between, chi in fitted.items()
        ]
        entry["synergy"] = self._synergy(node, measured)
        return places

    def _synergy(self, node: str, measured: list[dict[str, Any]]) -> dict[str, Any]:
        """A χ of another rule means something else, so it is not carried over."""
        old, rule, entry = self._old, rule_of(self._old, node), self._document["nodes"][node]
        synergy = entry.get("synergy", {})
        if rule != "pairwise":
            chis = [chi_of(old, node, *between) for between in joints_of(old, node)]
            had_chi = any(chi != 0 or is_uncertain(chi) for chi in chis)
            if had_chi or (chis and rule in ("multiplicative", "dominance")):
                dropped = " Each χ that it had is replaced: by the measured one, or else by 0." * had_chi
                warn(f'"{node}" now follows the pairwise rule, not the {rule} rule.{dropped} Other nodes keep theirs.')
            inherited = [item.between for item in old.synergy.sets or () if {*item.between} <= {*entry["responses"]}]
            synergy = {"chi": 0, "sets": [{"between": between, "chi": 0} for between in inherited]}
        listed = {
            frozenset(item["between"]): item
            for item in (*synergy.get("pairs", ()), *synergy.get("sets", ()), *measured)
        }
        pairs, sets = ([item for key, item in listed.items() if (len(key) > 2) == many] for many in (False, True))
        rest = {key: value for key, value in synergy.items() if key not in ("rule", "pairs", "sets")}
        return {"rule": "pairwise", **rest} | {key: items for key, items in (("pairs", pairs), ("sets", sets)) if items}

    def _compare(self, new: Ecosystem, written: list[tuple[Trial, str, Places]]) -> None:
        """Put each treatment through the model's own equations, and say where they do not give its mean back."""
        signals = Signals(Experiment(new, load_forcing(None)))
        responses = Responses(new, signals.baseline, signals.spreads)
        capacity, order = Capacity(new, responses), list(new.stressors)
        for trial, node, places in written:
            misses = []
            for treatment in (*(one for one in trial.cells if len(one) == 1 and min(one)[0] in places), *trial.joint):
                mean = np.array(signals.baseline.mean, dtype=float)
                for column, level in treatment:
                    mean[order.index(self._spelt(column, order))] = places[column][level]
                with np.errstate(all="ignore"):
                    k = capacity(responses(signals.baseline._replace(mean=mean)))[list(new.nodes).index(node)]
                share = trial.cells[treatment].mean / trial.cells[CONTROL].mean
                misses.append((abs(k - share), float(k), share, trial.label(treatment)))
            miss, k, share, label = max(misses)
            if miss > _CLOSE * max(1, share):
                warn(
                    f'At {label}, "{node}" gets {k:.3g} of its baseline capacity, where the experiment has {share:.3g} '
                    f"of the control. {self._cause(trial, node, new, places)}"
                )

    def _cause(self, trial: Trial, node: str, new: Ecosystem, places: Places) -> str:
        synergy, tried = new.nodes[node].synergy, Counter(frozenset(name for name, _ in joint) for joint in trial.joint)
        measured = {
            frozenset(item.between) for item in synergy._listed if item.source and item.source.endswith(self._table)
        }
        if any(cell.mean < 0 for cell in trial.cells.values()):
            return "A capacity cannot be below 0."
        if any(frozenset(self._spelt(name, new.stressors) for name in between) not in measured for between in tried):
            return "An undetermined χ is not written."
        if max(tried.values()) > 1:
            return "One χ is fitted to all the levels."
        return "A curve is averaged over its stressor's sd."


def _draws(trial: Trial, node: str) -> dict[Treatment, Floats]:
    """Each mean as a share of the control's: the estimate, and then draws from Student's t in opposite pairs."""
    random, means = stream(0, f"factorial.{node}"), {}
    upper = 0.5 + (np.arange(_PAIRS_OF_DRAWS) + 0.5) / (2 * _PAIRS_OF_DRAWS)
    for treatment in sorted(trial.cells, key=trial.label):
        mean, sd, n = trial.cells[treatment]
        half = np.nan_to_num(sd / np.sqrt(n) * stdtrit(n - 1, random.permutation(upper))) * random.choice(
            [-1, 1], len(upper)
        )
        errors = np.concatenate([[0], half, -half])
        # The control divides, so it is drawn on a log scale, which keeps it above 0.
        means[treatment] = mean + errors if treatment else mean * np.exp(np.clip(errors / mean, -5, 5))
    return {treatment: mean / means[CONTROL] for treatment, mean in means.items()}


def _fit(
    trial: Trial, alpha: Mapping[Treatment, Floats], determined: Sequence[Treatment]
) -> dict[frozenset[str], Floats]:
    """The χ of each pair, and then of each larger set. Several levels are joined by least squares, weighted by n."""
    fitted: dict[frozenset[str], Floats] = {}

    def stressors(joint: Collection[tuple[str, Level]]) -> frozenset[str]:
        return frozenset(name for name, _ in joint)

    def loss(joint: Sequence[tuple[str, Level]]) -> Floats:
        return np.prod([1 - alpha[frozenset([one])] for one in joint], axis=0)

    for between in sorted(dict.fromkeys(map(stressors, determined)), key=len):
        if any(frozenset(part) not in fitted for part in subsets([*between]) if 1 < len(part) < len(between)):
            continue
        top = bottom = np.zeros_like(alpha[CONTROL])
        for joint in (joint for joint in trial.joint if stressors(joint) == between):
            parts = list(subsets(trial.ordered(joint)))[1:]
            explained = sum(loss(part) * (1 if len(part) == 1 else fitted[stressors(part)]) for part in parts[:-1])
            weighted = np.nan_to_num(trial.cells[joint].n, nan=1) * loss(parts[-1])
            top, bottom = top + weighted * (1 - alpha[joint] - explained), bottom + weighted * loss(parts[-1])
        fitted[between] = top / bottom
    return fitted


def _curve(column: str, places: Mapping[Level, float], alpha: Mapping[Treatment, Floats]) -> dict[str, Any]:
    (_, baseline), *others = places.items()
    points = {x: alpha[frozenset([(column, level)])] for level, x in others}
    if len(points) == 1:
        [(x, share)] = points.items()
        return {"type": "linear", "slope": _number((share - 1) / (x - baseline))}
    return {
        "type": "points",
        "points": [[x, _number(points[x]) if x in points else 1] for x in sorted([baseline, *points])],
    }


def _number(draws: Floats) -> Any:
    """Samples whose median, which a single run takes, is the estimate."""
    centred = [float(f"{x:.7g}") for x in draws + draws[0] - np.median(draws)]
    return {"samples": centred} if len({*centred}) > 1 else centred[0]
