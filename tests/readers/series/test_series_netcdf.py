"""Series from netCDF files."""

import netCDF4
import numpy as np
import pytest

import osiris
from osiris import InputError, OsirisWarning

pytestmark = pytest.mark.filterwarnings("error::osiris.OsirisWarning", "error::RuntimeWarning")


def write(path, variables, form="NETCDF4"):
    """`variables` maps each name to its dimensions, its values and its attributes."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, (dimensions, values, attributes) in variables.items():
            values = np.asanyarray(values)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = file.createVariable(name, kind, dimensions.split(), fill_value=attributes.get("fill"))
            variable[:] = values
            variable.setncatts(attributes)
    return path


DAYS = {"time": ("time", [0.0, 365.0], {"units": "days since 2001-01-01"})}


@pytest.fixture
def ocean(tmp_path):
    cube = np.arange(24, dtype="i2").reshape(2, 2, 2, 3)
    cube[:, 1, 0, 0] = -32767
    variables = {
        "depth": ("depth", np.array([0.494, 50], "f4"), {"units": "m"}),
        "latitude": ("latitude", [54.0, 55.0], {}),
        "longitude": ("longitude", [188.0, 189.0, 190.0], {}),
        "thetao": ("time depth latitude longitude", cube, {"fill": -32767, "scale_factor": 0.5, "add_offset": 1}),
    }
    return write(tmp_path / "a.nc", DAYS | variables)


def test_a_cell_is_unpacked_at_its_depth_and_western_longitude(ocean):
    result = osiris.series(ocean, where={"depth": 0.494, "lat": 55, "lon": -170})
    assert (result["time"], result["value"]) == ([2001, 2002], [1 + 5 / 2, 1 + 17 / 2])
    with pytest.warns(OsirisWarning, match="latitude=55, the nearest to 54.8"):
        assert osiris.series(ocean, where={"depth": 0.494, "lat": 54.8, "lon": 190})["value"] == result["value"]


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"depth": 50}, r"latitude \(54 to 55\).*--where latitude=VALUE --where longitude=VALUE"),
        ({"depth": 50, "lat": 20, "lon": 190}, "nothing at latitude=20"),
        ({"depth": 50, "lat": 54, "lon": 188}, "on land"),
        ({"dept": 50}, 'Did you mean "depth"'),
        ({"depth": "deep"}, "Give one number"),
    ],
)
def test_a_place_that_is_unclear_or_absent_is_refused(ocean, where, words):
    with pytest.raises(InputError, match=words):
        osiris.series(ocean, "thetao", where=where)


@pytest.mark.parametrize(
    ("unit", "calendar", "count", "year"),
    [
        ("days since 1850-01-01", "360_day", 360 * 150 + 90, 2000.25),
        ("days since 0001-01-01 00:00:00", "noleap", 365 * 1999 + 73, 2000.2),
        ("days since 2000-1-1", "all_leap", 366 + 183, 2001.5),
        ("seconds since 1970-01-01T00:00:00Z", "gregorian", 946_684_800, 2000),
        ("hours since 2000-01-01 06:00:00 +06:00", "proleptic_gregorian", 183 * 24, 2000.5),
        ("months since 1960-01-01", "360", 480.5, 2000 + 0.5 / 12),
        ("years since 1850-1-1", "standard", 150, 2000.5),
        ("day as %Y%m%d.%f", "standard", 20000702.0, 2000.5),
        ("year", "standard", 2000, 2000.5),
    ],
)
def test_each_calendar_gives_its_own_share_of_the_year(tmp_path, unit, calendar, count, year):
    variables = {"t": ("t", [float(count)], {"units": unit, "calendar": calendar}), "x": ("t", [1.0], {})}
    result = osiris.series(write(tmp_path / "a.nc", variables, "NETCDF3_CLASSIC"), "x")
    assert result["time"] == pytest.approx([year], abs=1e-9, rel=0)


def test_a_mean_stamped_with_the_end_of_its_year_is_moved_into_it(tmp_path):
    variables = {
        "time": ("time", [365.0, 730.0], {"units": "days since 2001-01-01", "bounds": "edges"}),
        "edges": ("time side", [[0.0, 365], [365, 730]], {}),
        "x": ("time", [1.0, 2.0], {}),
    }
    with pytest.warns(OsirisWarning, match="end of its period"):
        assert osiris.series(write(tmp_path / "a.nc", variables))["time"] == [2001.5, 2002.5]


def test_a_curved_grid_is_searched_by_latitude_and_longitude_together(tmp_path):
    variables = {
        "nav_lat": ("j i", [[50.0, 50.5], [51, 51.5]], {}),
        "nav_lon": ("j i", [[1.0, 2], [1.5, 2.5]], {}),
        "x": ("time j i", np.arange(8.0).reshape(2, 2, 2), {}),
    }
    path = write(tmp_path / "a.nc", DAYS | variables)
    assert osiris.series(path, "x", where={"lat": 51, "lon": 1.5})["value"] == [2, 6]
    assert osiris.series(path, "x", where={"j": 0, "i": 1})["value"] == [1, 5]
    with pytest.raises(InputError, match="alone does not pick"):
        osiris.series(path, "x", where={"lat": 51})


@pytest.mark.parametrize("spelt", [False, True])
def test_a_station_is_chosen_by_name(tmp_path, spelt):
    letters = np.array([list("Kiel"), list("Oban")], "S1")
    names = ("station letter", letters, {}) if spelt else ("station", ["Kiel", "Oban"], {})
    path = write(tmp_path / "a.nc", DAYS | {"name": names, "x": ("station time", [[1.0, 2], [3, 4]], {})})
    assert osiris.series(path, "x", where={"name": "oban"})["value"] == [3, 4]


def test_a_list_of_observations_at_several_depths_is_not_one_series(tmp_path):
    variables = {
        "time": ("row", [0.0, 0, 365, 365], DAYS["time"][2]),
        "depth": ("row", [1.0, 25, 1, 25], {}),
        "x": ("row", [1.0, 2, 3, 4], {}),
    }
    path = write(tmp_path / "a.nc", variables)
    assert osiris.series(path, "x", where={"depth": 25})["value"] == [2, 4]
    with pytest.raises(InputError, match="--where depth=1"):
        osiris.series(path, "x")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_download_that_was_cut_short_is_refused(tmp_path, form):
    variables = {"time": ("time", np.arange(999.0), DAYS["time"][2]), "x": ("time", np.ones(999), {})}
    path = write(tmp_path / "a.nc", variables, form)
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(InputError, match="Download it again"):
        osiris.series(path, "x")
