"""Models small enough to be solved by hand."""

HOSTILE = ["<script>alert(1)</script>", "=1+1", "a$b_c$"]


def stressed(slopes, r=2, **fields):
    """A logistic node whose response to each stressor at 1 is α = 1 + slope."""
    responses = {name: {"type": "linear", "slope": slope} for name, slope in slopes.items()}
    return {"type": "logistic", "r": r, "responses": responses, **fields}


def lone_fish(slopes, **fields):
    return {"stressors": {name: {"baseline": 0} for name in slopes}, "nodes": {"fish": stressed(slopes, **fields)}}


def held(*stressors, **fields):
    """The stressors stand at 1 for long enough that a lone fish reaches its carrying capacity."""
    return {"name": "held", "end": 30, "stressors": {name: {"mean": 1} for name in stressors}, **fields}


def exploding(share):
    """A node that overflows in `share` of the members, and stays at 1 in the rest."""
    rate = f"where(u < {share}, sqrt(-n), 0)"
    return {"type": "formula", "rate": rate, "parameters": {"u": {"uniform": [0, 1]}}}
