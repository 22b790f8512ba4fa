"""A burn-in, on a web small enough to know where each member settles."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import osiris
from osiris._errors import InputError
from osiris.ensemble.hypercube import draws
from osiris.schema.values import Range
from osiris.store.writer import Writer

pytestmark = pytest.mark.filterwarnings("ignore:.*Burn-in")
LANDINGS = "links.effort.boats->kelp.landings"
HALVED = {"name": "halved", "end": 10, "stressors": {"effort.boats": {"mean": 0.5}}}


def harvested(landings=None, **fields):
    """Kelp with P/B 2 and a catch of F per head. Above F = 2 it settles at 4/F − 1, which is 0 from F = 4."""
    catch = {"source": "effort.boats", "target": "kelp", "landings": landings or {"uniform": [10, 60]}}
    return {
        "name": "kelp bed",
        "burn_in": 50,
        "stressors": {"effort.boats": {"baseline": 1}},
        "nodes": {"kelp": {"type": "producer", "biomass": 10, "pb": 2, "production": {"handling": 1e12}}},
        "links": [{"type": "catch", **catch}],
    } | fields


def staged(**fields):
    """The adults are fished beyond their production, so that the cohorts move in a burn-in."""
    stages = [{"node": "young", "first_month": 0, "mortality": 2}, {"node": "old", "first_month": 12, "mortality": 1}]
    fish = {"type": "consumer", "imported": {"share": 1}}
    return {
        "stressors": {"effort.boats": {"baseline": 1}},
        "life_stages": {"fish": {"stages": stages, "growth": 0.8}},
        "nodes": {"young": fish | {"biomass": 1, "pb": 2, "qb": 10}, "old": fish | {"biomass": 5, "pb": 1, "qb": 5}},
        "links": [{"type": "catch", "source": "effort.boats", "target": "old", "landings": 6}],
    } | fields


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with osiris.run(harvested(), HALVED, tmp_path_factory.mktemp("burn") / "run.h5", members=40, workers=1) as run:
            yield run


def rate_of(run):
    return run.parameters[:, run.parameter_paths.index(LANDINGS)] / 10


def test_members_settle_where_production_meets_the_catch_or_are_rejected(stored):
    rate = rate_of(stored)
    clear = rate < 3.6
    assert set(stored.status[clear]) == {0} and set(stored.status[rate > 4.1]) == {3}
    assert stored.settled[clear, 0] == pytest.approx(np.minimum(4 / rate[clear] - 1, 1), rel=1e-4)
    assert np.isnan(stored.state[stored.status == 3]).all()


def test_a_kept_member_changes_from_its_own_settled_state_and_has_caught_nothing_yet(stored):
    rate, kept = rate_of(stored), stored.status == 0
    assert stored.state[kept, 0, 0] == pytest.approx(1)
    assert not stored.state[kept, 0, stored.nodes.index("kelp.total_catch")].any()
    overfished = (rate > 2) & (rate < 3.6)
    expected = (8 / rate[overfished] - 1) / (4 / rate[overfished] - 1)
    assert stored.state[overfished, -1, 0] == pytest.approx(expected, rel=1e-2)


def test_absolute_units_are_the_members_real_biomass(stored, tmp_path):
    osiris.export(stored, tmp_path / "each.csv", each_member=True, units="absolute", node=["kelp"])
    start = pd.read_csv(tmp_path / "each.csv").query("time == 0").set_index("member").value
    rate = rate_of(stored)
    clear = np.flatnonzero(rate < 3.6)
    assert start[clear].to_numpy() == pytest.approx(10 * np.minimum(4 / rate[clear] - 1, 1), rel=1e-4)


def test_rejections_are_counted_and_blamed_but_are_no_failures(stored, tmp_path):
    rejected, result = int((stored.status == 3).sum()), stored.to_dict()
    assert (result["failed"], result["rejected"], result["kept"]) == (0, rejected, 40 - rejected)
    assert result["rejected_by"] == [{"node": "kelp", "died_out": rejected, "exploded": 0}]
    assert f"{40 - rejected} of 40 members were kept" in "".join(stored.notes)
    report = osiris.report(stored, tmp_path / "page.html")
    assert (report["failed"], report["rejected"]) == (0, rejected)
    assert "failed" not in " ".join(report["findings"] + report["cautions"])
    assert f"died out in {rejected}" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_resumed_run_on_more_workers_is_the_same_and_says_the_same(stored, tmp_path, monkeypatch):
    write = Writer.write

    def interrupted(self, piece):
        write(self, piece)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Writer, "write", interrupted)
        osiris.run(harvested(), HALVED, tmp_path / "run.h5", members=40, workers=3)
    with osiris.run(harvested(), HALVED, tmp_path / "run.h5", members=40, workers=3, resume=True) as run:
        for name in ("state", "settled", "status", "notes"):
            np.testing.assert_array_equal(getattr(run, name), getattr(stored, name))


@pytest.mark.parametrize("engine", ["fast", "scipy"])
def test_a_run_goes_on_from_the_burn_in_with_its_cohorts(engine):
    whole = osiris.run(staged(), {"end": 8}, engine="fast").state[0]
    run = osiris.run(staged(burn_in=6), {"end": 2}, engine=engine)
    fish = [run.nodes.index(name) for name in ("young", "old")]
    assert whole[6, fish[1]] < 0.9
    assert (run.state[0] * run.settled[0])[:, fish] == pytest.approx(whole[6:, fish], rel=1e-4)


def test_a_run_with_no_member_kept_says_what_to_do(tmp_path):
    run = osiris.run(harvested(80), members=1)
    with pytest.raises(InputError, match=r'0 of 1 members were kept.*"kelp" died out in 1.*narrow the ranges'):
        osiris.export(run, tmp_path / "table.csv")


def test_a_group_that_grows_a_thousandfold_is_rejected():
    kelp = {"type": "producer", "biomass": 1, "pb": 2, "accumulation": 1.9999, "production": {"vulnerability": 1e4}}
    run = osiris.run({"burn_in": 20, "drift": True, "nodes": {"kelp": kelp}})
    assert run.to_dict()["rejected_by"] == [{"node": "kelp", "died_out": 0, "exploded": 1}]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"events": [{"every": 1, "node": "kelp", "multiply": 0.5}]}, "Move these to the forcing"),
        ({"nodes": {"kelp": {"type": "producer", "biomass": 1, "pb": 2, "initial": 0.5}}}, "event at the start"),
        ({"burn_in": 2.5}, "burn_in"),
    ],
)
def test_what_a_burn_in_would_silently_undo_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        osiris.run(harvested(**change))


@pytest.mark.filterwarnings("ignore:.*No effect")
def test_a_member_eats_enough_to_cover_its_production():
    """With Q/B raised to P/B over `pq_max` nothing is left to respire, so respiration's forcing does nothing."""
    fish = {"type": "consumer", "biomass": 1, "pb": 1, "qb": 1.1, "pq_max": 0.8, "imported": {"share": 1}}
    run = osiris.run({"nodes": {"fish": fish}}, {"end": 5, "stressors": {"respiration.fish": {"mean": 2}}})
    assert run.state[0, :, 0] == pytest.approx(1)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(1.1, 100), st.floats(0.1, 10), st.integers(0, 99))
def test_numbers_of_one_draw_move_together_and_a_loguniform_is_even_in_the_logarithm(factor, excess, seed):
    written = {"loguniform": [1, 1 + excess / factor, 1 + excess * factor], "draw": "both"}
    v, share = Range(1).read(written), Range().read({"uniform": [-1, 1], "draw": "both"})
    assert json.loads(json.dumps(v.written())) == written
    drawn, power = draws({"v": v.distribution, "share": share.distribution}, 10, seed)
    assert drawn - 1 == pytest.approx(excess * factor**power)


@pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
def test_an_analysis_rejects_the_members_that_a_run_does_and_calls_none_failed(stored):
    result = osiris.perturb(harvested(), HALVED, pulse=0.5, members=40)
    assert (result["failed"], result["rejected"]) == (0, (stored.status == 3).sum())
    assert [note for note in result["notes"] if "failed" in note or "Burn-in" in note] == stored.notes


def test_a_report_can_be_made_of_uncertain_biomasses_without_a_burn_in(tmp_path):
    kelp = {"type": "producer", "biomass": {"uniform": [8, 12]}, "pb": 2}
    run = osiris.run(harvested(5, burn_in=0, nodes={"kelp": kelp}), HALVED, members=8)
    assert run.settled is None and "rejected" not in osiris.report(run, tmp_path / "page.html")
