"""One entry of a forcing that gives each patch its own series."""

import re
from dataclasses import replace
from typing import Any

from osiris._errors import InputError
from osiris.schema.base import Place, walk
from osiris.schema.experiment import Experiment
from osiris.schema.patches import Patch, in_patch, split
from osiris.schema.paths import as_tree, changed
from osiris.schema.series import Series
from osiris.schema.values import SAMPLES, is_uncertain

_BLANK = re.compile(r"\{(patch|longitude|latitude|x|y)\}")


def with_series_by_patch(experiment: Experiment, origin: str) -> Experiment:
    """An entry whose series has {patch} or a coordinate in it becomes an entry for each patch that has none."""
    patches, forcing = experiment.ecosystem.patches, experiment.forcing
    if not patches:
        return experiment
    drivers = dict(forcing.stressors)
    for name, driver in forcing.stressors.items():
        parts = dict(walk(driver))
        if not (blanks := {place: part for place, part in parts.items() if _has_blanks(part)}):
            continue
        # An uncertain number stays one draw for all patches.
        uncertain = [place for place, part in parts.items() if is_uncertain(part)]
        tied = {place: _tied(parts[place], experiment.path(("forcing", name, *place))) for place in uncertain}
        stressor, own = split(name, patches)
        del drivers[name]
        for patch in [own] if own else patches:
            filled: dict[Place, Any] = {at: _filled(part, patch, patches[patch]) for at, part in blanks.items()}
            drivers.setdefault(in_patch(stressor, patch), changed(driver, as_tree(tied | filled)))
    if drivers == forcing.stressors:
        return experiment
    return Experiment.joining(experiment.ecosystem, forcing.model_copy(update={"stressors": drivers}), origin)


def _has_blanks(part: Any) -> bool:
    texts = [part.file, part.column, part.sheet, *part.where.values()] if isinstance(part, Series) else []
    return any(isinstance(text, str) and _BLANK.search(text) for text in texts) and part.samples is None


def _tied(value: Any, path: str) -> Any:
    law = value.distribution
    if law.draw or law.kind == SAMPLES:
        return value
    tied = type(value)(value)
    tied.distribution = replace(law, draw=path)
    return tied


def _filled(series: Series, name: str, patch: Patch) -> Series:
    def word(blank: re.Match[str]) -> str:
        if (value := name if blank[1] == "patch" else getattr(patch, blank[1])) is None:
            raise InputError(f'{series.file}: its series asks for {blank[0]}, and the patch "{name}" has none. Add it.')
        return value if isinstance(value, str) else f"{value:.15g}"

    def fill(text: Any) -> Any:
        return _BLANK.sub(word, text) if isinstance(text, str) and _BLANK.search(text) else text

    fields = {field: fill(getattr(series, field)) for field in ("file", "column", "sheet")}
    return series.model_copy(update=fields | {"where": {key: fill(text) for key, text in series.where.items()}})
