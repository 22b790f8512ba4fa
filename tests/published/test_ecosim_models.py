"""Published models of each format, imported with Ecosim's dynamics. examples/ecosim_models.py runs any number."""

import numpy as np
import pandas as pd
import pytest

import osiris

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")


@pytest.mark.parametrize("model", ["eiixml/Thau.eiixml", "ewe-csv/nwacs", "rpath/anchovy-bay"])
def test_a_model_rests_and_has_more_of_its_most_fished_group_without_fishing(shared, model):
    ecosystem = osiris.import_(shared / "data/ecopath" / model, dynamics="ecosim")["ecosystem"]
    groups = pd.DataFrame(ecosystem["nodes"]).T
    runs = (osiris.run(ecosystem, {"stressors": {"fishing": {"mean": effort}}}, engine="scipy") for effort in (1, 0))
    usual, closed = (pd.DataFrame(run.state[0], columns=run.nodes) for run in runs)
    np.testing.assert_allclose(usual[groups.index], 1, atol=1e-6)
    catch = usual.iloc[0].reindex(groups.index + ".catch").fillna(0).to_numpy()
    assert closed[groups.index[np.argmax(catch / groups.biomass / groups.pb.fillna(1))]].iloc[1] > 1.01


def test_nwacs_has_its_fitted_vulnerabilities(shared):
    fit = shared / "data/fits/nwacs"
    files = [shared / "data/ecopath/ewe-csv/nwacs", *fit.glob("*Vulnerabilities.csv"), *fit.glob("*Group info.csv")]
    result, matrix = osiris.import_(files, dynamics="ecosim"), pd.read_csv(files[1], index_col=1)
    links = [link for link in result["ecosystem"]["links"] if link["type"] == "feeding"]
    ewes = [matrix.loc[link["prey"], str(matrix.iloc[:, 0][link["predator"]])] for link in links]
    assert [link["vulnerability"] for link in links] == pytest.approx(ewes)
    assert [line for line in result["left_out"] if "prey switching" in line and "(8 groups)" in line]
