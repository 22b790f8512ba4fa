"""What flows into an abiotic node."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pytest import approx
from small_pond import FORMATS, RPATH, write

import osiris
from osiris import InputError

ENGINES = ["fast", "scipy"]


def inflow(source, share, target="mud", **more):
    return {"type": "inflow", "source": source, "target": target, "share": share, **more}


def held(level):
    return {"type": "logistic", "r": 0, "initial": level}


def harbour(*links, **pool):
    return {
        "stressors": {"boats": {"baseline": 20}},
        "nodes": {"weed": held(3), "fish": held(0.5), "mud": {"type": "abiotic", "r": 2, **pool}},
        "links": list(links) or [inflow("weed", 0.3), inflow("fish", 0.6, effort="boats")],
    }


def effort(level, stressor="boats", end=4):
    return {"end": end, "stressors": {stressor: {"mean": level}}}


def course(node, *files, engine="scipy", **options):
    run = osiris.run(*files, engine=engine, **options)
    return np.asarray(run.state)[:, :, run.nodes.index(node)]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pool_relaxes_to_its_inflow_at_its_own_rate(engine):
    supply = 0.1 + 0.3 * 3 + 0.6 * 0.5 * 160 / 20
    expected = supply + (1 - supply) * np.exp(-2 * np.arange(5))
    assert course("mud", harbour(), effort(160), engine=engine)[0] == approx(expected, rel=1e-5)


def test_a_response_scales_all_that_flows_in():
    web = harbour(responses={"boats": {"type": "linear", "slope": -0.025}})
    assert course("mud", web, effort(40, end=20))[0, -1] == approx(0.5 * (0.1 + 0.9 + 0.6), rel=1e-5)


def test_effort_below_zero_brings_nothing_and_takes_nothing():
    assert course("mud", harbour(), effort(-100, end=20))[0, -1] == approx(0.1 + 0.9, rel=1e-5)


def test_the_ordinary_seasons_of_effort_leave_the_inflow_steady():
    web = harbour()
    web["stressors"]["boats"]["seasons"] = {"amplitude": 20, "peak": 0.3}
    assert course("mud", web, effort(160, end=20), every=0.25)[0, -4:] == approx(3.4, rel=1e-5)


def test_a_limit_on_decline_does_not_dam_a_pool():
    assert course("mud", harbour(decline_max=0.01), effort(160, end=20))[0, -1] == approx(3.4, rel=1e-5)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 0.01, 1, 50])), min_size=1, max_size=4))
def test_a_pool_settles_at_the_weighted_mean_of_its_sources_whatever_the_shares(sources):
    nodes = {f"source {at}": held(level) for at, (_, level) in enumerate(sources)}
    links = [inflow(name, share) for name, (share, _) in zip(nodes, sources, strict=True)]
    web = {"nodes": nodes | {"mud": {"type": "abiotic", "r": 5}}, "links": links}
    shares, levels = np.transpose(sources)
    expected = np.average([*levels, 1], weights=[*shares, max(1 - shares.sum(), 0)])
    assert course("mud", web, years=5)[0, -1] == approx(expected, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (inflow("weed", 1, target="fish"), r"links\[0\].target: only an abiotic node takes an inflow"),
        (inflow("boats", 1), r'links\[0\].source: there is no node "boats"'),
        (inflow("tide", 1), r"links\[0\].source: a state that may be negative"),
        (inflow("fish", 1, effort="boat"), r'links\[0\].effort: .*Did you mean "boats"'),
        (inflow("fish", 1, effort="spill"), r"links\[0\].effort: .*baseline, which must be above 0"),
        (inflow("fish", 30), r"links\[0\].share"),
    ],
)
def test_an_inflow_that_makes_no_sense_is_refused(link, message):
    web = harbour(link)
    web["stressors"]["spill"] = {"baseline": 0}
    web["nodes"]["tide"] = {"type": "formula", "rate": "-n", "living": False}
    with pytest.raises(InputError, match=message):
        osiris.load_ecosystem(web)


@pytest.fixture
def offal(tmp_path):
    """The pond, whose discards alone fill a second pool."""
    model = """\
Group,Type,Biomass,PB,QB,EE,ProdCons,BioAcc,Unassim,DetInput,fate,offal,kept,thrown
perch,0,2,1,5,NA,NA,0.2,0.2,NA,1,0,0.1,0.1
daphnia,0,NA,10,NA,0.8,0.25,0,0.2,NA,1,0,0,0
algae,1,10,50,NA,NA,NA,0,0,NA,1,0,0,0
detritus,2,100,NA,NA,NA,NA,0,0,0,0,0,0,0
offal,2,0.02,NA,NA,NA,NA,0,0,0,0,0,0,0
anglers,3,NA,NA,NA,NA,NA,NA,NA,NA,0,1,NA,NA
"""
    folder = write(tmp_path, RPATH | {"model.csv": model}, ("Import,", "offal,NA,NA,NA\nImport,"))
    return osiris.import_(folder, vulnerability=1)["ecosystem"]


@pytest.mark.parametrize("engine", ENGINES)
def test_imported_discards_follow_effort_times_stock(offal, engine):
    # At v = 1 nothing is depleted, and perch, with F = 0.1 and P/B = 1, settle at 1 − 3·0.1.
    offal["links"] = [link for link in offal["links"] if link.get("target") != "detritus"]
    assert course("offal", offal, effort(4, "fishing", 40), engine=engine)[0, -1] == approx(4 * 0.7, rel=1e-4)


def test_discards_end_with_the_fishery_or_with_the_stock(offal):
    assert course("offal", offal, effort(0, "fishing", 1))[0, -1] == approx(np.exp(-5), rel=1e-3)
    assert course("offal", offal, effort(30, "fishing", 20))[0, -1] == approx(0, abs=1e-8)


def test_spread_shares_leave_the_balance_at_rest(offal):
    listed = osiris.parameters(offal, spread=0.3)["parameters"]
    assert listed["links.algae->detritus.share"]["distribution"]
    assert not listed["links.perch->offal.share"]["distribution"], "a pool's only source stays the whole of it"
    assert course("offal", offal, members=4, spread=0.3, years=2) == approx(1, abs=1e-9)


def test_a_removed_pool_stays_empty_though_its_sources_rise():
    rows = osiris.perturb(harbour(), effort(160), node=["mud"], remove=True, engine="scipy")["responses"]
    [own] = [row for row in rows if row["node"] == "mud"]
    assert own["final"] == approx(-3.4, rel=1e-3)


@pytest.mark.parametrize("form", FORMATS)
def test_without_its_sources_a_pool_loses_its_biomass_once_over(tmp_path, form):
    # Daphnia at their baseline eat 10 of the 483.3 that leave, and of the inflow only their own 10 remain.
    web = osiris.import_(write(tmp_path, FORMATS[form]))["ecosystem"]
    web["nodes"] |= {"perch": held(0), "algae": held(0), "daphnia": held(1)}
    web["links"] = [link for link in web["links"] if "detritus" in (link.get("prey"), link.get("target"))]
    web["links"][0]["gain"] = 0
    left = 10 / 483.3
    assert course("detritus", web, years=1)[0, -1] == approx(left + (1 - left) * np.exp(-4.833), rel=1e-4)


@pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
def test_a_pool_that_is_eaten_faster_than_it_fills_does_not_run_away_when_spared(tmp_path):
    # Only the discards, 0.1, arrive, and daphnia eat 10. The other 9.9 come from outside, and 5 still leave.
    web = osiris.import_(write(tmp_path, RPATH, ("0.2,NA,1,", "0.2,NA,0,"), ("0,0,NA,1,0,0", "0,0,NA,0,0,0")))
    gone = {"nodes.daphnia.initial": 0, "nodes.perch.initial": 0}
    assert course("detritus", web["ecosystem"], set=gone, years=300)[0, -1] == approx(9.9 / 5, rel=1e-4)
