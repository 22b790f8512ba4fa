"""Imported published webs under heavy fishing, seasons and a heatwave."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import osiris

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

COD = "Cod (adult)"
SUMMER = {"type": "points", "relative": True, "interpolation": "step", "points": [[2040, 0], [2040.5, 4], [2040.75, 0]]}
HEATWAVE = {"start": 2040, "end": 2045, "stressors": {"temperature": {"mean": SUMMER}}}


def north_sea(shared, **options):
    responses = pd.read_csv(shared / "cases/north-sea/responses.csv")
    responses.loc[0, ["amplitude", "peak"]] = 4, 0.62
    return osiris.import_(shared / "data/ecopath/ewe-csv/north-sea", responses=responses, **options)["ecosystem"]


def quarterly(ecosystem, forcing, engine="scipy", **options):
    run = osiris.run(ecosystem, forcing, every=0.25, engine=engine, **options)
    return pd.DataFrame(np.asarray(run.state)[0], index=run.time, columns=run.nodes)


def test_the_north_sea_is_at_rest_through_its_seasons_and_then_meets_a_heatwave_alike_on_both_engines(shared):
    web, forcing = north_sea(shared, decline_max=1), HEATWAVE | {"start": 2030, "end": 2041}
    fast, reference = (quarterly(web, forcing, engine) for engine in ("fast", "scipy"))
    for state in (fast, reference):
        assert state.loc[:2040.5].to_numpy() == approx(1, abs=1e-9)
    assert fast.loc[2040.75, COD] < 0.8
    assert fast.to_numpy() == approx(reference.to_numpy(), abs=1e-3)


def test_even_with_synergy_a_hot_summer_costs_the_north_seas_cod_about_a_summers_production(shared):
    state = quarterly(north_sea(shared, decline_max=1), HEATWAVE, synergy=0.3)
    # Their P/B is 1.19. Their prey fall too, which costs a little more.
    assert 0.95 < state.loc[2040.75, COD] / np.exp(-1.19 / 4) < 1
    assert state.min().min() > 0.5
    assert state.loc[2045].to_numpy() == approx(1, abs=0.1)


def test_without_the_limit_synergy_makes_that_summer_their_last(shared):
    assert quarterly(north_sea(shared), HEATWAVE | {"end": 2041}, synergy=0.3).loc[2041, COD] == 0


@pytest.mark.parametrize("effort", [0, 2, 4])
def test_discards_stay_near_rpaths(shared, effort):
    theirs = pd.read_csv(shared / f"cases/ecosim/r-ecosystem/effort-{effort}.csv")["Discards"]
    web = osiris.import_(shared / "data/ecopath/rpath/r-ecosystem")["ecosystem"]
    ours = quarterly(web, {"end": 50, "stressors": {"fishing": {"mean": effort}}})
    # The stocks that are discarded follow linear links here, and curved ones there.
    assert ours.loc[50, "Discards"] == approx(theirs.iloc[-1] / theirs[0], rel=0.15, abs=1e-6)
