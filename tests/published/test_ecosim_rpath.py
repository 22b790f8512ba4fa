"""Ecosim's dynamics against Rpath's own runs. `examples/rpath_agreement.py` goes through all of them."""

import runpy
from pathlib import Path

import pytest

differences = runpy.run_path(Path(__file__).parents[2] / "examples" / "rpath_agreement.py")["differences"]
FEATURES = "production-0.5 one-fleet vulnerability-one shared prey respiration-migration catch-cap forced-biomass"
CASES = [("oddities", name, "fast", 50) for name in FEATURES.split()]
CASES += [("three-stages-stanzas", "mixed", "fast", 50), ("r-ecosystem-stanzas", "effort-2", "fast", 50)]
CASES += [("oddities", "forced-catch", "scipy", 50), ("three-stages-stanzas", "mixed", "scipy", 11)]


@pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
@pytest.mark.parametrize(("web", "name", "engine_", "years"), CASES)
def test_biomass_and_catch_follow_rpath(shared, web, name, engine_, years):
    folders = shared / "data" / "ecopath" / "rpath", shared / "cases" / "ecosim"
    found = differences(*folders, web, name, engine=engine_, years=years)
    assert found["biomass"] < 1e-4
    assert found["catch"] < 1e-3
    assert not found["handed to solve_ivp"]
