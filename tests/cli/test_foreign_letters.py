"""What Windows does to letters outside ASCII: its pipes are cp1252, and its netCDF library refuses such a path."""

import json
import tempfile

import netCDF4
import numpy as np
import pytest
import xarray
from harbour import posterior

import osiris
from osiris.readers.series import netcdf

WEB = {"nodes": {"χ 海": {"type": "logistic", "r": 1, "initial": 0.5}}}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    real = netCDF4.Dataset

    class AsOnWindows:
        def __new__(cls, path, *arguments, **keywords):
            if not str(path).isascii():
                raise FileNotFoundError(2, "No such file or directory")
            return real(path, *arguments, **keywords)

    monkeypatch.setattr(netCDF4, "Dataset", AsOnWindows)
    (tmp_path / "Bjørn 海").mkdir()
    return tmp_path / "Bjørn 海"


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_netcdf_series_is_read_under_any_path(folder, tmp_path, monkeypatch, kind, large):
    monkeypatch.setattr(netcdf, "_READ_WHOLE", 0 if large else 2**24)
    values = np.arange(2000.0 if large else 3.0)
    data = xarray.Dataset({"sst": ("year", values)}, {"year": 1000 + values}, {"history": "x" * 5000})
    data.to_netcdf(tmp_path / "sst.nc", format=kind)
    path = (tmp_path / "sst.nc").rename(folder / "sst.nc")
    assert osiris.series(path)["value"] == values.tolist()
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(osiris.InputError, match="Download it again"):
        osiris.series(path)


@pytest.mark.parametrize("foreign_scratch", [False, True])
def test_posteriors_and_exports_are_written_under_any_path(folder, monkeypatch, foreign_scratch):
    if foreign_scratch:
        monkeypatch.setattr(tempfile, "tempdir", str(folder))
    posterior(folder / "fit.nc", {"nodes.χ 海.r": [2, 2, 2, 2]})
    osiris.run(WEB, output=folder / "run.h5", posterior=folder / "fit.nc", years=1).close()
    osiris.export(folder / "run.h5", folder / "out.nc")
    with xarray.open_dataset(folder / "out.nc", engine="h5netcdf") as data:
        assert data["mean"].sel(time=1, node="χ 海") == pytest.approx(1 / (1 + np.exp(-2)), rel=1e-4)


@pytest.mark.parametrize(
    "environment", [{"PYTHONIOENCODING": "cp1252"}, {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}]
)
def test_redirected_output_is_utf_8(cli, tmp_path, environment):
    (tmp_path / "web.json").write_text(json.dumps(WEB), "utf-8")
    assert "nodes.χ 海.r" in cli("parameters", "web.json", **environment).stdout
    assert "χ 海" in cli("parameters", "web.json", "--set", "nodes.x.r=1", **environment).stderr
