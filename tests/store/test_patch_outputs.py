"""A run with patches as arrays and tables. Nothing moves between them, so each follows a logistic curve of its own."""

import numpy as np
import pandas as pd
import pytest
import xarray

import osiris

WEB = {
    "nodes": {
        "cod": {"type": "logistic", "r": 1, "initial": 0.2, "biomass": 10},
        "ling": {"type": "logistic", "r": 1, "biomass": 2},
    },
    "patches": {
        "reserve": {"share": {"uniform": [0.1, 0.3]}, "longitude": 1, "latitude": 55},
        "open": {"set": {"nodes.cod.r": 0.5}, "longitude": 2, "latitude": 56},
    },
}
COD = {name: 1 / (1 + 4 * np.exp(-2 * r)) for name, r in {"reserve": 1, "open": 0.5}.items()}
QUICK = {"years": 2, "members": 3, "engine": "scipy", "rtol": 1e-9}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with osiris.run(WEB, output=tmp_path_factory.mktemp("patches") / "run.h5", **QUICK) as stored:
        yield stored


@pytest.fixture(scope="module")
def sweep():
    return osiris.sweep(WEB, set={"patches.reserve.share": [0, 0.4], "nodes.ling.r": [{"uniform": [1, 2]}]}, **QUICK)


def test_xarray_has_the_totals_and_beside_them_a_patch_axis(run):
    data = run.to_xarray()
    assert (list(data.node), list(data.patch), list(data.latitude)) == (["cod", "ling"], run.patches, [55, 56])
    assert data.state_by_patch.sel(node="cod", time=2).values == pytest.approx(np.tile([*COD.values()], (3, 1)))
    assert data.area_share.sel(patch="reserve").values == pytest.approx(run.parameters[:, 0])
    assert (data.state_by_patch * data.area_share).sum("patch").values == pytest.approx(data.state.values)
    assert np.shares_memory(data.state_by_patch.values, run.state)
    assert repr(run).endswith("3 members of 2 nodes in 2 patches>")


def test_a_sweeps_shares_lie_along_its_scenarios(sweep, tmp_path):
    osiris.export(sweep, tmp_path / "cod.nc", node="cod", units="absolute")
    with xarray.open_dataset(tmp_path / "cod.nc") as exported:
        for data in (exported, sweep.to_xarray()):
            assert data.area_share.values.tolist() == [[0, 1], [0.4, 0.6]]
        assert exported["mean"].sel(time=2, node="cod")[1] == pytest.approx(4 * COD["reserve"] + 6 * COD["open"])
        assert exported["q50_by_patch"].sel(time=2, node="cod", patch="open").values == pytest.approx(10 * COD["open"])


def test_netcdf_of_one_patch_has_its_mean_share(run, tmp_path):
    osiris.export(run, tmp_path / "open.nc", node="cod@open")
    with xarray.open_dataset(tmp_path / "open.nc") as data:
        assert data.mean_by_patch.dims == ("time", "patch", "node")
        assert (list(data.patch), list(data.longitude)) == (["open"], [2])
        assert data.area_share.item() == pytest.approx(1 - run.parameters.mean())


@pytest.mark.parametrize("which", ["run", "sweep"])
def test_the_rows_of_the_patches_add_up_to_those_of_the_totals(which, request, tmp_path):
    stored = request.getfixturevalue(which)
    osiris.export(stored, tmp_path / "each.csv", each_member=True)
    table, frame = pd.read_csv(tmp_path / "each.csv", keep_default_na=False), stored.to_dataframe()
    pd.testing.assert_frame_equal(table, frame, check_dtype=False, check_categorical=False)
    keys = [name for name in ("scenario", "member", "time", "base_name") if name in table]
    sums = table.assign(part=table.value * table.area_share).groupby([table.patch == "", *keys]).part.sum()
    assert sums[False].values == pytest.approx(sums[True].values)


def test_a_store_holds_its_tables_and_series(tmp_path):
    (tmp_path / "p.csv").write_text("patch,area\na,1\nb,3\n")
    (tmp_path / "heat.csv").write_text("year,a,b\n2000,0,2\n2020,0,2\n")
    cod = {"type": "logistic", "r": 3, "responses": {"heat": {"type": "linear", "slope": -0.2}}}
    web = {"stressors": {"heat": {"baseline": 0}}, "nodes": {"cod": cod}, "patches": {"file": tmp_path / "p.csv"}}
    series = {"type": "series", "file": str(tmp_path / "heat.csv"), "column": "{patch}"}
    forcing = {"start": 2001, "end": 2011, "stressors": {"heat": {"mean": series}}}
    osiris.run(web, forcing, tmp_path / "run.h5", engine="scipy").close()
    for table in tmp_path.glob("*.csv"):
        table.unlink()
    with osiris.repeat(tmp_path / "run.h5", tmp_path / "again.h5") as again:
        assert again.state[0, -1] == pytest.approx([0.7, 1, 0.6], rel=1e-4)


def test_risks_and_surveys_take_a_patch_or_the_total(sweep, tmp_path):
    osiris.export(sweep, tmp_path / "risk.csv", risk_table=True, below=[0.5, 0.1], scenario="patches.reserve.share=0.4")
    risk = pd.read_csv(tmp_path / "risk.csv").query("threshold == 0.5 and base_name == 'cod'").set_index("node")
    assert risk.p_final.to_dict() == {"cod": 0, "cod@reserve": 0, "cod@open": 1}
    assert risk.area_share.tolist() == [1, 0.4, 0.6]
    nodes, cv = ["cod@open", "cod@reserve"], {"cod": 0.3, "cod@reserve": 0}
    osiris.export(sweep, tmp_path / "survey.csv", node=nodes, measurement_cv=cv, member=1)
    exact = pd.read_csv(tmp_path / "survey.csv").eval("same = value == true_value").groupby("node").same.mean()
    assert exact.to_dict() == {"cod@open": 0, "cod@reserve": 1}
