"""Lobster growth was chosen with the thesis's shares of barrens in view, so those tests guard against change alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sized_stocks import biomass_step, output, yearly_moves

import osiris

FISHING, CULLING = "forcing.lobster_fishing.mean", "forcing.urchin_culling.mean"
RECRUITMENT = {"nodes.urchin.recruitment.rate", "nodes.lobster.recruitment.rate"}


def triton(years, fishing, culling, seaweed, urchins):
    """Equations 3.1 to 3.3 at the middle of each range and with mean recruitment, by plain matrices."""
    dt, test, carapace = 1 / 26, 40 + 4.12 * np.arange(21), 65 + 5.0 * np.arange(31)
    slowing = 1 / (1 + 19 ** ((test / 4.12 - 17.994) / (27.290 - 17.994)))
    moves = yearly_moves(test, 4.12 * 2.599 * slowing, 4.12 * 0.244 * slowing)
    grow_u = biomass_step(moves, test**2.534, dt)
    moult = np.maximum(190 - carapace, 0) * (1 - np.exp(-0.2))
    grow_l = biomass_step(yearly_moves(carapace, moult, 0.3 * moult + 1), carapace**3.135, dt)

    def unfished(grow, mortality, total):
        rest = np.linalg.inv(np.eye(len(grow)) - grow * np.exp(-mortality * dt))[:, 0]
        return total * rest / rest.sum()

    def over(length, size, width):
        return np.clip((length + width / 2 - size) / width, 0, 1)

    urchin, lobster, emergent = unfished(grow_u, 0.125, urchins), unfished(grow_l, 0.23, 7000), over(test, 70, 4.12)
    able = np.array([over(carapace, 43.5 * np.log(size) - 59.96, 5) for size in test])
    for _ in range(26 * years):
        eaten = 2.355e-7 * (emergent * urchin) ** 2 / (1 + 2.535e-8 * (emergent * urchin) ** 2) * (able @ lobster)
        settling = 500 * (1 - (1 - 0.645) * (1 - seaweed / 340000))
        seaweed = max(0, seaweed + dt * (6250 + 4.43 * seaweed * (1 - seaweed / 340000) - 5.94 * urchin.sum()))
        urchin = grow_u @ (np.maximum(urchin - dt * eaten, 0) * np.exp(-dt * (0.125 + culling * emergent)))
        lobster = grow_l @ (lobster * np.exp(-dt * (0.23 + fishing * over(carapace, 110, 5))))
        urchin[0] += dt * 0.4 * 7500
        lobster[0] += dt * settling
    return seaweed, urchin.sum(), lobster.sum(), over(carapace, 140, 5) @ lobster


@pytest.mark.parametrize(
    ("name", "fishing", "culling", "start"),
    [("tasmanian-reef", 2.0, 0.0, (300000, 2000)), ("tasmanian-barren", 0.3, 0.2, (20000, 105000))],
)
def test_the_reef_follows_the_equations_of_the_thesis(name, fishing, culling, start):
    run = osiris.run(name, noise=0, years=15, set={FISHING: fishing, CULLING: culling}, engine="scipy")
    found = [output(run, node)[-1] for node in ("seaweed", "urchin", "lobster", "lobster.large")]
    assert_allclose(found, triton(15, fishing, culling, *start), rtol=1e-8)


def test_a_barren_differs_from_the_kelp_bed_only_in_its_start():
    reef, barren = (osiris.load_ecosystem(name).to_dict() for name in ("tasmanian-reef", "tasmanian-barren"))
    for node, span in {"seaweed": [0, 4e4], "urchin": [7e4, 1.4e5]}.items():
        assert barren["nodes"][node]["initial"] == {"uniform": span}
        barren["nodes"][node]["initial"] = reef["nodes"][node]["initial"]
    assert barren | {key: reef[key] for key in ("name", "description")} == reef


def test_both_engines_draw_the_same_reefs():
    options = {"members": 2, "years": 4, "set": {FISHING: 1.0, CULLING: 0.1}, "workers": 1}
    slow, fast = (osiris.run("tasmanian-reef", engine=engine, **options).state for engine in ("scipy", "fast"))
    assert_allclose(fast, slow, rtol=1e-9)


def shares(name, fishing, culling, **level):
    run = osiris.sweep(name, set={FISHING: fishing, CULLING: culling}, members=500, workers=1)
    found = osiris.shifts(run, node="seaweed.cover", window=(40, 50), **level)
    return [row["probability"] for row in found["scenarios"]]


@pytest.fixture(scope="module")
def barrens():
    return dict(zip([0, 1, 1.8, 2.25], shares("tasmanian-reef", [0, 1, 1.8, 2.25], [0], below=0.1), strict=True))


def test_fishing_lobsters_turns_kelp_beds_into_barrens(barrens):
    assert 0.08 < barrens[0] < 0.25
    assert 0.45 < barrens[1] < barrens[1.8] < 0.78
    assert barrens[2.25] > 0.7


def test_recovery_is_much_rarer_than_staying_kelp_and_culling_raises_it(barrens):
    left, culled = shares("tasmanian-barren", [1], [0, 0.5], above=0.5)
    assert left < (1 - barrens[1]) / 2
    assert culled > 2 * left


@pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
def test_efast_ranks_fishing_and_both_recruitment_rates_among_the_leading_inputs():
    changes = {FISHING: {"uniform": [0, 2.5]}}
    found = osiris.sensitivity("tasmanian-reef", method="efast", runs=8000, component=True, set=changes, workers=1)
    ranked = sorted(found["parameters"], key=lambda path: -found["parameters"][path]["first"])
    assert len(ranked) == 16
    assert ranked[0] == FISHING
    assert RECRUITMENT.issubset(ranked[:4])
