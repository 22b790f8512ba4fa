"""Models whose tipping points have closed forms."""

import numpy as np

import osiris

GRAZING, CAPACITY = "nodes.grass.parameters.c", "nodes.prey.parameters.K"


def formula(rate, initial=1, living=True, **parameters):
    return {"type": "formula", "rate": rate, "initial": initial, "living": living, "parameters": parameters}


def driven(**nodes):
    return {"stressors": {"p": {"baseline": 0}}, "nodes": nodes}


def fished(**cod):
    """p is the fishing mortality."""
    link = {"type": "influence", "source": "p", "target": "cod", "effect": {"type": "linear", "slope": -1}}
    return driven(cod={"type": "allee" if "threshold" in cod else "logistic"} | cod) | {"links": [link]}


def allee_fold(r, a):
    """The top of r·(1 − n)·(n/a − 1)."""
    return r * (1 - a) ** 2 / (4 * a)


def grazing(initial=1, k=10):
    return {"nodes": {"grass": formula("n*(1 - n/K) - c*n^2/(1 + n^2)", initial, c=1, K=k)}}


def grazing_folds(k=10):
    """At rest c = (1 − n/k)(1 + n²)/n, which turns where 2n³/k − n² + 1 = 0."""
    n = np.array([root.real for root in np.roots([2 / k, -1, 0, 1]) if root.real > 0 and not root.imag])
    return sorted((1 - n / k) * (1 + n**2) / n)


def rosenzweig_macarthur(m=0.4, initial=1):
    """Prey rest at x = m/(1 − m). Predators persist above K = x, and cycles start at K = 1 + 2x."""
    prey = formula("n*(1 - n/K) - n*predator/(1 + n)", initial, K=2)
    return {"nodes": {"prey": prey, "predator": formula("n*prey/(1 + prey) - m*n", initial, m=m)}}


def tip(model, start, end, vary="p", forcing=None, **options):
    return osiris.tipping(model, forcing, vary=vary, from_=start, to=end, **{"workers": 1} | options)


def values(result, kind=None):
    return sorted(point["value"] for point in result["points"] if kind in (None, point["kind"]))


def kinds(result):
    return [(p["kind"], p["direction"]) for p in sorted(result["points"], key=lambda point: point["value"])]
