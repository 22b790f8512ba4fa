"""R ≥ −decline_max·n, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from small_pond import RPATH, write

import osiris
from osiris import InputError

ENGINES = ["fast", "scipy"]
YEARS = np.arange(4)
DOOMED = {"responses": {"poison": {"type": "linear", "slope": -1}}}
POISONED = {"end": 3, "stressors": {"poison": {"mean": 1}}}
COD = {"type": "logistic", "r": 2, **DOOMED}
SIGMOID = {"model": "step", "energy": "light", "compensation": 1, "initial": 0.5}
KINDS = {
    "logistic": COD,
    "allee": {"type": "allee", "r": 2, "threshold": 0.3, **DOOMED},
    "abiotic": {"type": "abiotic", "r": 9, **DOOMED},
    "energy_sigmoid": {"type": "energy_sigmoid", "r": 9, **SIGMOID, **DOOMED},
    "formula": {"type": "formula", "rate": "-90", "initial": 7},
    "stock": {"type": "stock", "r": 2, "carrying_capacity": 500, "initial": 400, **DOOMED},
}


def web(nodes, **more):
    return {"stressors": {"poison": {"baseline": 0}, "light": {"baseline": 2}}, "nodes": nodes, **more}


def left(run, node):
    state = np.asarray(run.state)[:, :, run.nodes.index(node)]
    return state / state[:, :1]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("step", [None, 0.25])
def test_without_capacity_each_kind_of_node_falls_at_its_own_limit_or_the_ecosystems(engine, step):
    own = {f"{kind} own": node | {"decline_max": 0.3} for kind, node in KINDS.items()}
    run = osiris.run(web(KINDS | own, decline_max=0.8, time_step=step), POISONED, engine=engine)
    for node, limit in (dict.fromkeys(KINDS, 0.8) | dict.fromkeys(own, 0.3)).items():
        expected = (1 - limit * step) ** (YEARS / step) if step else np.exp(-limit * YEARS)
        assert left(run, node)[0] == approx(expected, rel=1e-5), node


@pytest.mark.parametrize("engine", ENGINES)
def test_each_member_falls_at_its_drawn_limit_until_the_logistic_is_slower(engine):
    # With k = 0.1, r·(1 − n/k) passes −d at n = k·(1 + d/r). The logistic goes on from there.
    forcing = {"end": 3, "stressors": {"poison": {"mean": 0.9}}}
    uncertain = web({"cod": COD}, decline_max={"uniform": [0.5, 3]})
    run = osiris.run(uncertain, forcing, members=6, engine=engine)
    d = np.asarray(run.parameters)[:, [run.parameter_paths.index("decline_max")]]
    turn = 0.1 * (1 + d / 2)
    since = YEARS + np.log(turn) / d
    expected = np.where(since < 0, np.exp(-d * YEARS), 0.1 / (1 + (0.1 / turn - 1) * np.exp(-2 * np.abs(since))))
    assert np.ptp(d) > 1
    assert left(run, "cod") == approx(expected, rel=1e-4)


def test_links_take_their_toll_on_top_of_the_limit():
    toll = {"type": "influence", "source": "poison", "target": "cod", "effect": {"type": "linear", "slope": -1.5}}
    run = osiris.run(web({"cod": COD | {"decline_max": 0.2}}, links=[toll]), POISONED, engine="scipy")
    assert left(run, "cod")[0] == approx(np.exp(-1.7 * YEARS), rel=1e-5)


def test_a_state_that_may_be_negative_has_no_limit():
    tide = {"type": "formula", "rate": "-1", "living": False}
    run = osiris.run(web({"tide": tide}, decline_max=0.1), years=3, engine="scipy")
    assert left(run, "tide")[0] == approx(1 - YEARS, abs=1e-6)
    with pytest.raises(InputError, match=r"nodes.tide.decline_max: a state that may be negative"):
        osiris.load_ecosystem(web({"tide": tide | {"decline_max": 1}}))


@pytest.mark.parametrize("path", ["decline_max", "nodes.cod.decline_max", "nodes.*.decline_max"])
def test_set_gives_a_limit_to_a_file_that_has_none(path):
    run = osiris.run(web({"cod": COD}), POISONED, set={path: 0.4}, engine="scipy")
    assert left(run, "cod")[0] == approx(np.exp(-0.4 * YEARS), rel=1e-5)


def test_a_limit_is_listed_and_like_r_is_not_spread():
    listed = osiris.parameters(web({"cod": COD | {"decline_max": 0.2}}, decline_max=1), spread=0.1)["parameters"]
    limits = {path: (row["value"], row["distribution"]) for path, row in listed.items() if "decline_max" in path}
    assert limits == {"decline_max": (1, None), "nodes.cod.decline_max": (0.2, None)}


def test_an_import_limits_living_groups_by_their_own_mortality_and_only_when_asked(tmp_path):
    def limits(**options):
        return [node.get("decline_max") for node in osiris.import_(tmp_path, **options)["ecosystem"]["nodes"].values()]

    write(tmp_path, RPATH | {"ranges.csv": "Group,B,PB,QB,Diet\nperch,0.1,0.3,0.2,0.4\n"})
    assert limits() == [None] * 4
    assert limits(decline_max=1.5, vulnerability=7) == [1.5, 15, 75, None]
    assert limits(decline_max=2, pedigree=True) == [{"lognormal": [2, 0.15]}, 20, 100, None]


def test_a_stock_that_is_being_fished_down_is_limited_by_its_losses_and_so_recovers_to_a_bound(tmp_path):
    # Perch produce 2 and lose 3.2 to the fishery, so F = 1.6. At v = 1, without it they settle at 1 + F/(P/B).
    write(tmp_path, RPATH, ("NA,0.2,0.2,NA,1,0.5,0.1", "NA,-1.5,0.2,NA,1,3.1,0.1"))
    pond = osiris.import_(tmp_path, decline_max=1.1, vulnerability=1)["ecosystem"]
    assert pond["nodes"]["perch"]["decline_max"] == approx(1.1 * 1.6)
    pond["links"] = [link for link in pond["links"] if link["type"] != "inflow"]
    run = osiris.run(pond, {"stressors": {"fishing": {"mean": 0}}}, engine="scipy")
    assert left(run, "perch")[0, -1] == approx(2.6, rel=1e-5)


@pytest.mark.parametrize("multiple", [0, -1, np.nan, np.inf])
def test_an_imports_multiple_is_above_zero(tmp_path, multiple):
    with pytest.raises(InputError, match=r"--decline-max .* multiple of each group's P/B"):
        osiris.import_(write(tmp_path, RPATH), decline_max=multiple)
