import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray
from tiny_webs import exploding, held, lone_fish, stressed

import osiris
from osiris import InputError, _limits

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

WEB = lone_fish({"heat": -0.2, "acid": -0.5}, biomass=20, unit="t/km²")
WEB |= {"name": "Bay", "source": "Smith 2001", "synergy": {"rule": "pairwise"}}
WEB["stressors"]["heat"]["unit"] = "degC"
FORCING = held("heat", "acid", source="A guess")


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    path, heat = tmp_path_factory.mktemp("grid") / "grid.h5", {"forcing.heat.mean": [0, 1]}
    osiris.sweep(WEB, [FORCING], path, synergy=[0, 0.3], set=heat, members=2, seed=2**60 + 1, every=10).close()
    with osiris.open_run(path) as run:
        yield run


def exported(run, folder, **options):
    osiris.export(run, folder / "out.nc", force=True, **options)
    return xarray.load_dataset(folder / "out.nc")


def test_a_sweep_is_selected_grouped_and_unstacked_by_its_settings(grid, tmp_path):
    # The capacity is 1 less the losses, less χ times their product.
    capacity = [[0.5, 0.3], [0.5, 0.3 - 0.3 * 0.2 * 0.5]]
    for state in (grid.to_xarray().state.mean("member"), exported(grid, tmp_path)["mean"]):
        final = state.sel(time=30, node="fish")
        assert final.dims == ("scenario",)
        assert (final.synergy.dtype, final["forcing.heat.mean"].units) == (float, "degC")
        np.testing.assert_allclose(final.set_index(scenario=["synergy", "forcing.heat.mean"]).unstack(), capacity, 1e-4)
        np.testing.assert_allclose(final.groupby("synergy").min(), [0.3, 0.27], 1e-4)
        np.testing.assert_allclose(final.sel(synergy=0.3), capacity[1], 1e-4)
        np.testing.assert_allclose(final.sel(scenario="synergy=0, forcing.heat.mean=1"), 0.3, 1e-4)


def test_an_axis_that_is_not_all_numbers_is_text():
    data = osiris.sweep(WEB, [FORCING], synergy=[0, {"uniform": [0, 1]}], engine="scipy").to_xarray()
    assert data.synergy.values.tolist() == ["0", '{"uniform": [0, 1]}']


def test_exported_netcdf_says_where_it_came_from(grid, tmp_path):
    made = exported(grid, tmp_path, below=0.5).attrs
    assert (made["ecosystem"], made["ecosystem_source"]) == ("Bay", "Smith 2001")
    assert (made["forcing"], made["forcing_source"]) == ("held", "A guess")
    assert (made["seed"], made["members"], made["failed"]) == ("1152921504606846977", 2, 0)
    assert made["osiris_version"] == osiris.__version__
    assert f"numpy {np.__version__}" in made["software"]
    assert "grid.h5 --quantiles" in made["export_command"]
    assert made["Conventions"].startswith("CF-")


def test_exported_netcdf_holds_the_run_s_command_and_counts_its_failures(tmp_path):
    assert exported(osiris.run("temperate", years=1), tmp_path).command.startswith("osiris run temperate ")
    assert exported(osiris.run({"nodes": {"x": exploding(0.5)}}, members=4, years=1), tmp_path).failed == 2


def test_every_exported_statistic_has_units_and_a_long_name(grid, tmp_path):
    options = {"below": -1, "quantiles": [0.025], "standard_errors": True, "minus": "synergy=0"}
    data = exported(grid, tmp_path, units="absolute", **options)
    assert {name: item.units for name, item in data.items()} == {
        **dict.fromkeys(["mean", "mean_se", "sd", "q02.5"], "t/km²"),
        **{f"p_below_-1{end}": "1" for end in ("", "_se", "_low", "_high")},
    }
    assert data["q02.5"].long_name == "2.5% quantile of the paired difference in the amount, over the members"
    assert data.time.values.tolist() == [0, 10, 20, 30]
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert all(variable.long_name for variable in file.variables.values())


def test_nodes_in_different_units_each_have_their_own(tmp_path):
    kelp = {"type": "stock", "r": 1, "carrying_capacity": 50, "initial": 10, "unit": "kg"}
    silt = {"type": "formula", "rate": "-n", "biomass": 3, "unit": "days since dredging"}
    run = osiris.run({"nodes": {"fish": stressed({}, biomass=2, unit="t"), "kelp": kelp, "silt": silt}}, years=1)
    assert run.nodes == ["fish", "kelp", "kelp.cover", "silt"]
    assert run.to_xarray().node_units.values.tolist() == ["1", "kg", "1", "unknown"]
    assert exported(run, tmp_path, units="absolute").node_units.values.tolist() == ["t", "kg", "1", silt["unit"]]
    assert exported(run, tmp_path, units="relative")["mean"].units == "1"
    assert exported(run, tmp_path, units="absolute", node="silt")["mean"][0] == 3


def test_a_run_as_a_table_is_what_export_writes_for_each_member(grid, tmp_path):
    for run in (grid, osiris.run("temperate", "mild", years=2)):
        osiris.export(run, tmp_path / "all.csv", each_member=True, force=True)
        written = pd.read_csv(tmp_path / "all.csv")
        pd.testing.assert_frame_equal(run.to_dataframe().astype(written.dtypes), written)


def test_a_table_too_large_for_memory_is_refused_but_its_head_is_shown(grid, monkeypatch):
    monkeypatch.setattr(_limits, "MEMORY_RUN_BYTES", 100)
    with pytest.raises(InputError, match=r"32 rows need .*each_member=True"):
        grid.to_dataframe()
    assert "32 × 7" in grid._repr_html_()
