"""The analyses that work from states, on models with patches."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import osiris
from osiris import InputError
from osiris.analysis.early_warnings.survey import Observer
from osiris.analysis.tipping import study
from osiris.readers.models import load_experiment
from osiris.readers.structures import load_structure

RESERVE = {"stressors": {"fishing@reserve": {"mean": 0}}}
FISHERY = {"type": "influence", "source": "fishing", "target": "cod", "effect": {"type": "linear", "slope": -1}}


@pytest.fixture(autouse=True)
def brief_search(monkeypatch):
    monkeypatch.setattr(study, "_FINE", study._COARSE)
    monkeypatch.setattr(study, "starts", lambda equations: [np.append(equations.initial, end) for end in (0, 1)])


def alone(**cod):
    nodes = {"cod": {"type": "logistic", "r": 0.5} | cod}
    return {"name": "bank", "stressors": {"fishing": {"baseline": 0}}, "nodes": nodes, "links": [FISHERY]}


def split(web, dispersal=1, routes=({"between": ["reserve", "open"]},), **own):
    """With a quarter of the area in the reserve. It loses 1.5·D of a difference, and the open patch gains 0.5·D."""
    nodes = {name: node | {"dispersal": dispersal} for name, node in web["nodes"].items()}
    patches = {"reserve": {"area": 1, "set": own}, "open": {"area": 3}}
    return web | {"nodes": nodes, "patches": patches, "routes": list(routes)}


def chain():
    links = [("krill", "cod", 0.3), ("cod", "krill", -0.2)]
    web = alone()
    web["nodes"]["krill"] = {"type": "logistic", "r": 2}
    web["links"] += [
        FISHERY | {"source": a, "target": b, "effect": {"type": "linear", "slope": s}} for a, b, s in links
    ]
    return web


def points(web, forcing=None, vary="fishing", span=(0, 2), **options):
    result = osiris.tipping(web, forcing, vary=vary, from_=span[0], to=span[1], **options)
    return [(point["kind"], point["node"], point["value"]) for point in result["points"]]


def lethal_fishing(r, dispersal, share):
    """The determinant of the invasion matrix is 0."""
    a, b = 2 * dispersal * (1 - share), 2 * dispersal * share
    return r - b - a * b / (r - a)


def test_a_stock_with_a_reserve_dies_out_as_a_whole_where_it_can_no_longer_invade():
    assert points(split(alone()), RESERVE) == [("transcritical", "cod", approx(lethal_fishing(0.5, 1, 0.25)))]


@pytest.mark.parametrize(
    ("vary", "span", "value"), [("patches.reserve.share", (0, 0.9), 0.25), ("nodes.cod.dispersal", (0, 3), 1)]
)
def test_the_size_of_a_reserve_and_the_pace_of_dispersal_can_be_varied_from_0(vary, span, value):
    forcing = {"stressors": RESERVE["stressors"] | {"fishing": {"mean": lethal_fishing(0.5, 1, 0.25)}}}
    assert points(split(alone()), forcing, vary, span) == [("transcritical", "cod", approx(value, rel=1e-5))]


def test_a_fished_allee_stock_with_a_reserve_folds_at_the_most_that_its_equilibria_can_bear():
    def growth(n):
        return 0.5 * n * (1 - n) * (n / 0.3 - 1)

    def fishing(inside):
        outside = inside - growth(inside) / 1.5
        return (growth(outside) + 0.5 * (inside - outside)) / outside

    best = minimize_scalar(lambda n: -fishing(n), bounds=(0.5, 1), options={"xatol": 1e-10})
    result = osiris.tipping(split(alone(type="allee", threshold=0.3)), RESERVE, vary="fishing", from_=0, to=1)
    [fold] = result["points"]
    assert (fold["kind"], fold["node"], fold["value"]) == ("fold", "cod", approx(-best.fun))
    assert fold["state"]["cod@reserve"] == approx(best.x, rel=1e-4)
    assert fold["state"]["cod"] == approx(0.25 * best.x + 0.75 * fold["state"]["cod@open"], rel=1e-4)
    assert (result["nodes"], fold["after"]["cod"]) == (["cod"], 0)


@pytest.mark.parametrize("dispersal", [0, 1])
@pytest.mark.parametrize("web", [chain(), alone(type="allee", threshold=0.3)], ids=["chain", "allee"])
def test_identical_patches_tip_as_one_does(web, dispersal):
    expected = [(kind, node, approx(value, rel=1e-5)) for kind, node, value in points(web)]
    assert points(split(web, dispersal)) == expected != []


def test_isolated_patches_tip_each_at_its_own_value():
    assert points(split(alone(), 0, **{"nodes.cod.r": 0.8})) == [
        ("transcritical", "cod@open", approx(0.5)),
        ("transcritical", "cod@reserve", approx(0.8)),
    ]


def test_a_patch_upstream_is_lost_alone_when_it_loses_more_than_it_grows():
    web = split(alone(), 0.2, [{"from": "reserve", "to": "open"}])
    assert points(web, vary="fishing@reserve") == [("transcritical", "cod@reserve", approx(0.3, abs=1e-4))]
    assert points(web, vary="nodes.cod@reserve.r", span=(1, 0.05))[0][1:] == ("cod@reserve", approx(0.2, abs=1e-4))


def test_a_cap_on_growth_limits_what_a_reserve_can_export():
    capped = points(split(alone(r_max=0.3)), RESERVE)
    a, b = 1.5, 0.5
    assert capped == [("transcritical", "cod", approx(0.5 - b - a * b / (0.3 - a)))]


def test_varying_a_stressor_leaves_a_patch_s_own_entry_and_says_so():
    forcing = {"stressors": {"fishing@reserve": {"mean": 0.1}}}
    with pytest.warns(osiris.OsirisWarning, match='"fishing@reserve" stays as the forcing has it'):
        assert points(split(alone()), forcing)[0][2] == approx(0.5 - 0.5 - 0.75 / (0.4 - 1.5))
    forcing["stressors"]["fishing@open"] = {"mean": 0}
    with pytest.raises(InputError, match="every patch has its own entry"):
        points(split(alone()), forcing)


def test_a_reserve_cannot_grow_to_the_whole_area_while_it_displaces_effort():
    forcing = {"stressors": {"fishing@reserve": {"mean": 0, "displaced": 1}}}
    with pytest.raises(InputError, match="--to 1: the open patches then have no area"):
        points(split(alone()), forcing, "patches.reserve.share", (0, 1))


def test_patches_count_against_the_limits():
    web = chain() | {"patches": {f"p{at}": {} for at in range(101)}}
    with pytest.raises(InputError, match=r"202 states \(101 patches × 2\), and the limit for continuation is 200"):
        points(web)
    with pytest.raises(InputError, match=r"202 states \(101 patches × 2\), and the limit for wells"):
        osiris.wells(web)
    with pytest.raises(InputError, match=r"202 nodes \(101 patches × 2\)"):
        osiris.loops(web, press="cod@p0")


def test_a_scan_carries_each_patch_from_level_to_level():
    web, options = split(alone(), 0, **{"nodes.cod.r": 0.8}), {"method": "scan", "steps": 15, "engine": "scipy"}
    nodes = ["cod", "cod@open", "cod@reserve"]
    forcing = {"stressors": {"fishing": {"mean": 0.25}}}
    result = osiris.tipping(web, forcing, vary="nodes.cod.r", from_=1, to=0.5, node=nodes, **options)
    last = {node: states[-1] for node, states in result["legs"][0]["state"].items()}
    assert last == approx({"cod": 0.546875, "cod@open": 0.5, "cod@reserve": 0.6875}, rel=1e-4)


@pytest.mark.parametrize("others", ["held", "settled"])
def test_the_well_of_a_total_over_identical_patches_is_that_of_one(others):
    web, options = chain(), {"vary": "fishing", "from_": 0, "to": 0.6, "levels": 2, "others": others, "node": "cod"}
    one, both = osiris.wells(web, **options), osiris.wells(split(web), **options)
    for own, row in zip(both["wells"] + both["vanishes"], one["wells"] + one["vanishes"], strict=True):
        assert own == {
            key: approx(value, rel=1e-4) if isinstance(value, float) else value for key, value in row.items()
        }


@pytest.mark.parametrize(("others", "rate"), [("held", 0.5 + 1.5), ("settled", 2 - 1.5 * 0.5 / (0.5 + 0.5))])
def test_migrants_speed_the_return_of_one_patch(others, rate):
    [well] = osiris.wells(split(alone()), node="cod@reserve", others=others)["wells"]
    assert (well["position"], well["return_rate"], well["web_return_rate"]) == approx((1, rate, 0.5))


def test_a_patch_has_a_barrier_at_0_only_if_no_other_could_refill_it():
    fished = {"stressors": {"fishing@open": {"mean": 0.6}}}
    wells = (osiris.wells(split(alone(), 0.1), f, node="cod@reserve", others="settled") for f in (fished, None))
    assert [result["wells"][0]["barrier"] for result in wells] == [0, None]


def test_check_gives_the_eigenvalues_of_two_patches_and_what_unsettles_them():
    result = osiris.check(split(alone()))
    assert (result["stable"], result["slowest_rate"], result["fastest_rate"]) == (True, approx(0.5), approx(2.5))
    assert (result["patches"], result["dispersing"]) == ({"reserve": 0.25, "open": 0.75}, ["cod"])
    swept = osiris.check(split(alone(), 1, [{"from": "reserve", "to": "open"}]))
    assert (swept["equilibrium"], swept["carried"], swept["restless_patches"]) == (False, ["cod"], [])
    web = split(alone(type="formula", rate="n*(K - n)", parameters={"K": 1}), **{"nodes.cod.parameters.K": 2})
    del web["nodes"]["cod"]["r"]
    assert osiris.check(web)["restless_patches"] == ["reserve"]


@pytest.mark.filterwarnings("ignore:Signs do not tell")
def test_loops_are_those_of_the_totals_unless_a_patch_is_named():
    one, both = (osiris.loops(web, draws=0) for web in (chain(), split(chain())))
    assert (both["nodes"], both["links"]) == (one["nodes"], one["links"])
    assert np.array(both["own_response"]) == approx(np.array(one["own_response"]))
    each = osiris.loops(split(alone()), press={"cod": 1, "cod@reserve": 2}, draws=20)
    assert "dispersal counts as positive feedback" in each["notes"][0]
    assert each["simulation"]["press"] == {"cod@reserve": 2, "cod@open": 1}
    assert np.array(each["own_response"]) == approx(-np.linalg.inv([[-2, 1.5], [0.5, -1]]))
    with pytest.raises(InputError, match="none for a total"):
        osiris.loops(split(alone()), press="cod@reserve", observed={"cod": 1})


def test_perturbing_a_total_perturbs_every_patch():
    one, both = (osiris.perturb(web, years=20, engine="scipy") for web in (chain(), split(chain())))
    assert both["nodes"] == ["cod", "krill"]
    assert [row["peak"] for row in both["responses"]] == approx([row["peak"] for row in one["responses"]], rel=1e-4)


def test_migrants_bring_back_a_node_that_is_removed_from_one_patch():
    with pytest.warns(osiris.OsirisWarning, match="Migrants brought these back after their removal: cod@reserve"):
        result = osiris.perturb(split(alone()), node="cod@reserve", remove=True, years=30, engine="scipy")
    peaks = {row["node"]: row["peak"] for row in result["responses"]}
    assert (peaks["cod"], peaks["cod@reserve"]) == approx((-0.25, -1))


@pytest.mark.parametrize("own", [{}, {"nodes.*.r": 2}])
@pytest.mark.parametrize("node", [{"type": "abiotic", "r": 1}, {"type": "formula", "rate": "1 - n"}])
def test_what_is_supplied_from_outside_is_cut_off_only_where_it_is_removed(node, own):
    web = split({"name": "lake", "nodes": {"silt": node, "sand": {"type": "abiotic", "r": 1}}}, 0, **own)
    result = osiris.perturb(web, node=["silt@reserve", "silt"], remove=True, years=5, engine="scipy")
    final = {(row["perturbed"], row["node"]): row["final"] for row in result["responses"]}
    assert [final["silt@reserve", name] for name in ("silt@reserve", "silt@open", "sand")] == approx([-1, 0, 0])
    assert final["silt", "silt"] == approx(-1)


@pytest.mark.parametrize(("events", "true"), [([], -0.5), ([{"node": "cod", "every": 1, "multiply": 1}], np.exp(-0.5))])
def test_the_true_eigenvalue_is_the_leading_one_of_all_the_patches(events, true):
    run = osiris.run(split(alone()), {"end": 20, "events": events})
    with pytest.warns(osiris.OsirisWarning):
        result = osiris.warnings(run, "cod@reserve")
    assert result["true_eigenvalue"][3] == approx(true, rel=1e-3)


def test_a_survey_sees_the_stressor_of_the_patch_that_it_names():
    experiment = load_experiment(split(alone()), {"stressors": {"fishing": {"mean": 0.2}} | RESERVE["stressors"]})

    def catch(stressor):
        data = load_structure("allee-collapse").to_dict()
        structure = load_structure(data)
        [population], [flow, *_] = structure.populations, structure._observed
        data["flows"][flow]["in_run"] = f"`{stressor}`"
        observer = Observer(load_structure(data), experiment, [population], np.arange(2.0), 0)
        return observer(np.ones((1, 2, 1)), np.array([0]), {})[flow][0, 0]

    assert (catch("fishing@open"), catch("fishing@reserve")) == (0.2, 0)
    with pytest.raises(InputError, match="fishing@"):
        catch("fishing")
