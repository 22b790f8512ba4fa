"""Published models, against the results of the programs that they were made in."""

import shutil

import numpy as np
import pandas as pd
import pytest

import osiris

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

RPATH_COLUMNS = {"trophic_level": "TL", "biomass": "Biomass", "pb": "PB", "qb": "QB", "ee": "EE"}


def assert_matches_rpath(folder):
    ours = pd.DataFrame(osiris.import_(folder)["balance"])
    theirs = pd.read_csv(folder / "reference_balanced.csv").query("type < 3")
    assert list(ours["group"]) == list(theirs["Group"])
    np.testing.assert_allclose(ours[list(RPATH_COLUMNS)], theirs[list(RPATH_COLUMNS.values())], rtol=1e-6)


@pytest.mark.parametrize("name", ["georges-bank", "r-ecosystem"])
def test_the_balance_is_rpaths(shared, name):
    assert_matches_rpath(shared / "data/ecopath/rpath" / name)


def test_blank_juveniles_come_out_as_rpath_works_them_out(shared, tmp_path):
    for path in (shared / "data/ecopath/rpath/r-ecosystem").iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    model = pd.read_csv(tmp_path / "model.csv")
    juvenile = model["Group"].str.startswith("Juv")
    model.loc[juvenile, ["Biomass", "PB", "QB"]] = np.nan
    model.to_csv(tmp_path / "model.csv", index=False)
    ours = pd.DataFrame(osiris.import_(tmp_path)["balance"])[juvenile[:22]]
    theirs = pd.read_csv(tmp_path / "reference_balanced.csv")[juvenile]
    # Rpath drops the oldest 1e-5 of the biomass.
    np.testing.assert_allclose(ours[["biomass", "pb", "qb"]], theirs[["Biomass", "PB", "QB"]], rtol=1e-4)


def ewe_models(shared):
    home = shared / "data/ecopath"
    for path in sorted(home.glob("eiixml/*.eiixml")):
        yield [path], path.with_name(f"{path.stem}-Basic estimates.csv")
    for estimates in sorted(home.glob("ewe-csv/*/*estimates.csv")):
        yield [path for path in estimates.parent.iterdir() if path != estimates], estimates


def test_the_balance_is_ewes(shared):
    misses, models = [], list(ewe_models(shared))
    for inputs, estimates in models:
        ours = pd.DataFrame(osiris.import_(inputs)["balance"])
        theirs = pd.read_csv(estimates)
        theirs = theirs[theirs.iloc[:, 0].notna()].reset_index()
        assert len(ours) == len(theirs)
        errors = [
            ours["biomass"] / theirs.filter(regex=r"^Biomass \(").iloc[:, 0] - 1,
            ours["ee"] - theirs["Ecotrophic Efficiency"],
            ours["trophic_level"] - theirs["Trophic level"],
        ]
        misses += list(ours["group"][(np.abs(errors) > 1e-3).any(axis=0)])
    assert len(models) >= 36
    # The North Sea's files lack the table that says how detritus is shared between these two pools.
    assert misses == ["Detritus - DOM -water column", "Detritus - POM - sediment"]


@pytest.mark.parametrize("name", ["anchovy-bay", "bering-aclim", "eastern-bering-sea"])
def test_published_rpath_models_are_balanced(shared, name):
    assert osiris.import_(shared / "data/ecopath/rpath" / name)["unbalanced"] == []
