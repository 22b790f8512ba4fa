import h5py
import netCDF4
import pytest
import xarray

import osiris
from osiris.store import layout, structure

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
WEB = {"nodes": {"Copépodes": {"type": "logistic", "r": 1, "initial": 0.5}}}


def run(output=None, **options):
    """Three members that are all alike, which is warned of."""
    return osiris.run(WEB, output=output, members=3, years=2, engine="scipy", **options)


def test_a_store_keeps_the_warnings_of_its_run_for_every_reader(tmp_path):
    with pytest.warns(osiris.OsirisWarning) as given:
        run(tmp_path / "run.h5").close()
    said = [str(warning.message) for warning in given]
    with osiris.open_run(tmp_path / "run.h5") as stored:
        assert stored.notes == said
        assert stored.to_xarray().attrs["notes"].splitlines() == said
    with h5py.File(tmp_path / "run.h5") as file:
        assert file.attrs["notes"].splitlines() == said
    with netCDF4.Dataset(tmp_path / "run.h5") as file:
        assert file.notes.splitlines() == said
    with xarray.open_dataset(tmp_path / "run.h5", engine="h5netcdf") as data:
        assert data.attrs["notes"].splitlines() == said
    assert run(tmp_path / "run.h5", resume=True).notes == said


def test_a_run_that_dies_while_it_writes_its_warnings_resumes(tmp_path, monkeypatch):
    def die(notes):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(layout, "notes_as_text", die)
        run(tmp_path / "run.h5")
    partial = tmp_path / "run.h5.partial"
    partial.write_bytes(bytes(600) + partial.read_bytes()[600:] + b"half a heap")
    assert structure.undo_path(partial).exists()
    resumed, unbroken = run(tmp_path / "run.h5", resume=True), run()
    assert (resumed.state.tobytes(), resumed.notes) == (unbroken.state.tobytes(), unbroken.notes)
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]
