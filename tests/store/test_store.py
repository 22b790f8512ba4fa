import errno
import shutil
from collections import namedtuple
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import osiris
from osiris import _scratch
from osiris.ensemble import hypercube
from osiris.store import writer

OPTIONS = {"members": 203, "spread": 0.05, "years": 8, "seed": 2**70}


def run(output=None, **options):
    return osiris.run(osiris.new(), osiris.new(template="forcing"), output, **OPTIONS | options)


def assert_identical(first, second):
    for name in ("state", "parameters", "status", "solver"):
        assert getattr(first, name).tobytes() == getattr(second, name).tobytes()


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """The path of a run whose disk filled up part of the way through."""
    put, calls = writer.Writer._put, []

    def filling(self, name, member, values):
        calls.append(name)
        if calls.count("state") > 2 and name != "status":
            raise OSError(errno.ENOSPC, "No space left on device")
        put(self, name, member, values)

    with monkeypatch.context() as patch:
        patch.setattr(writer.Writer, "_put", filling)
        with pytest.raises(OSError, match="--resume"):
            run(tmp_path / "run.h5")
    return tmp_path / "run.h5"


def test_a_result_does_not_depend_on_workers_or_on_where_it_is_kept(tmp_path, monkeypatch):
    one = run(workers=1)
    assert_identical(one, run(tmp_path / "two.h5", workers=2))
    monkeypatch.setattr(_scratch, "MEMORY_BYTES", 0)
    monkeypatch.setattr(hypercube, "BLOCK_BYTES", 3000)
    assert_identical(one, run(tmp_path / "scratch.h5", workers=5))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["scratch.h5", "two.h5"]


@pytest.mark.parametrize("reader", ["netcdf4", "h5netcdf"])
@pytest.mark.parametrize("r", [1, {"uniform": [1, 2]}])
def test_xarray_opens_the_store_with_named_axes(tmp_path, reader, r):
    names = ["Copépodes", "a/b, c"]
    ecosystem = {"nodes": {name: {"type": "logistic", "r": r, "initial": 0.5} for name in names}}
    with osiris.run(ecosystem, output=tmp_path / "run.h5", seed=2**70) as stored:
        state = stored.state.copy()
    with xarray.open_dataset(tmp_path / "run.h5", engine=reader) as data:
        assert data.state.dims == ("member", "time", "node")
        assert data.parameters.dims == ("member", "parameter")
        assert (data.node.values.tolist(), data.attrs["seed"]) == (names, str(2**70))
        np.testing.assert_array_equal(data.state, state)


def test_the_store_alone_repeats_the_run(tmp_path):
    assert_identical(run(tmp_path / "run.h5"), osiris.repeat(tmp_path / "run.h5"))


def test_a_result_is_replaced_only_with_force_even_while_it_is_open(tmp_path):
    path = tmp_path / "run.h5"
    notebook = run(path)
    before, content = notebook.state.copy(), path.read_bytes()
    for options in ({}, {"resume": True}):
        with pytest.raises(osiris.InputError, match=r"exists.*--force"):
            run(path, seed=1, **options)
    assert path.read_bytes() == content
    assert not np.array_equal(run(path, seed=1, force=True).state, before)
    np.testing.assert_array_equal(notebook.state, before)


def test_an_input_is_never_the_output(tmp_path):
    osiris.new(tmp_path / "e.json")
    with pytest.raises(osiris.InputError, match="also an input"):
        osiris.run(tmp_path / "e.json", output=tmp_path / "e.json", force=True)


def test_a_run_resumes_after_a_full_disk_to_the_identical_result(interrupted):
    with h5py.File(f"{interrupted}.partial") as partial:
        assert set(partial["status"]) == {-1, 0}
    assert_identical(run(interrupted, resume=True, workers=1), run())
    assert_identical(run(interrupted, resume=True), run())
    assert list(interrupted.parent.iterdir()) == [interrupted]


def test_a_partial_run_is_never_taken_for_a_whole_one(interrupted):
    for path, words in ((interrupted, "not finished"), (f"{interrupted}.partial", "members are missing")):
        with pytest.raises(osiris.InputError, match=words):
            osiris.export(path, interrupted.with_suffix(".csv"))
    with pytest.raises(osiris.InputError, match="--resume to finish it"):
        run(interrupted)


def test_resuming_with_other_inputs_is_refused_and_names_the_change(interrupted):
    with pytest.raises(osiris.InputError, match=r"nodes\.cod\.r was 0\.2, and is 0\.3"):
        run(interrupted, resume=True, set={"nodes.cod.r": 0.3})


def test_two_runs_cannot_write_to_one_path(cli, tmp_path):
    with writer.sole_writer(tmp_path / "run.h5"):
        done = cli("run", "temperate", "-o", "run.h5", "--force")
    assert (done.returncode, "another run is writing" in done.stderr) == (2, True)


def test_a_run_that_will_not_fit_says_so_before_it_starts(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: namedtuple("Usage", "free")(1000))
    with pytest.raises(osiris.InputError, match="disk space"):
        run(tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["run", "sweep"])
def test_a_store_of_format_1_opens_whole_and_repeats(tmp_path, name):
    stored = osiris.open_run(Path(__file__).with_name(f"format-1-{name}.h5"))
    assert (stored.nodes, stored.time.tolist()) == (["Copépodes", "cod"], [2000, 2001, 2002, 2003])
    r = stored.parameters[..., stored.parameter_paths.index("nodes.Copépodes.r"), np.newaxis]
    np.testing.assert_allclose(stored.state[..., 0], 1 / (1 + np.exp(-r * np.arange(4))), rtol=1e-5)
    np.testing.assert_allclose(osiris.repeat(stored).state, stored.state, rtol=1e-5)
    assert osiris.export(stored, tmp_path / "out.csv")["rows"] == 8 * (len(stored.scenarios) or 1)
