"""A year's catch or landings, which data may name though no run stores them."""

from collections.abc import Collection, Sequence

from osiris.schema.patches import split

Sum = tuple[str, list[tuple[float, float]]]
"""An output, and the years after an observation's time at which it is read, each with its weight."""
_MID_MONTHS = [((month + 0.5) / 12, 1 / 12) for month in range(12)]


def yearly_sums(outputs: Sequence[str], patches: Collection[str] | None) -> dict[str, Sum]:
    """X.yearly_catch and X.yearly_landings, of the year that starts at the time. Exact where there is a total."""
    sums: dict[str, Sum] = {}
    for name in outputs:
        whole = split(name, patches)[0]
        (owner, _, part), place = whole.rpartition("."), name.removeprefix(whole)
        if owner and part in ("catch", "landings"):
            sums.setdefault(f"{owner}.yearly_{part}{place}", (name, _MID_MONTHS))
        elif owner and part == "total_catch":
            sums[f"{owner}.yearly_catch{place}"] = name, [(0.0, -1.0), (1.0, 1.0)]
    return {name: parts for name, parts in sums.items() if name not in outputs}
