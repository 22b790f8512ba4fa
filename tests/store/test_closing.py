"""Windows cannot replace a file that is open or mapped. Elsewhere, these tests ask the system what is."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

import osiris
from osiris.store import arrays

WEB = {
    "stressors": {"heat": {"baseline": 10}},
    "nodes": {"kelp": {"type": "logistic", "r": 1, "initial": 0.5}},
}
pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="macOS has no /proc to list what a process holds")


def is_held(path):
    if sys.platform == "win32":
        try:
            path.with_name("copy").write_bytes(path.read_bytes())
            os.replace(path.with_name("copy"), path)  # noqa: PTH105
        except PermissionError:
            return True
        return False
    opened = [link.resolve() for link in Path("/proc/self/fd").iterdir()]
    return path in opened or os.fsencode(path) in Path("/proc/self/maps").read_bytes()


def run(path, initial=0.5, **options):
    return osiris.sweep(WEB, output=path, years=2, engine="scipy", set={"nodes.kelp.initial": [initial]}, **options)


def logistic(initial):
    return pytest.approx(1 / (1 + (1 / initial - 1) * np.exp(-np.arange(3))), rel=1e-4)


def test_a_closed_run_holds_no_file_and_its_arrays_outlive_the_file(tmp_path):
    path = tmp_path / "run.h5"
    run(path).close()
    with osiris.open_run(path) as used, osiris.open_run(path) as unused:
        state = used.state
        assert is_held(path)
    assert not is_held(path)
    run(path, 0.1, force=True).close()
    assert state.ravel() == logistic(0.5)
    assert unused.state.ravel() == logistic(0.5)


def test_a_large_closed_run_is_read_again_from_its_file_and_never_from_another(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "MEMORY_BYTES", 0)
    monkeypatch.setattr(arrays, "BLOCK_BYTES", 0)
    with run(path := tmp_path / "run.h5") as large:
        assert large.state.ravel() == logistic(0.5)
    assert large.state.ravel() == logistic(0.5)
    assert not is_held(path)
    run(path, 0.1, force=True).close()
    with pytest.raises(osiris.InputError, match="closed, and its file has since been changed"):
        large.state.sum()


def test_a_notebook_can_replace_the_run_that_it_still_holds(tmp_path, monkeypatch):
    replace = Path.replace

    def as_on_windows(source, target):
        if target.exists() and is_held(target):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    old = run(tmp_path / "run.h5")
    new = run(tmp_path / "run.h5", 0.1, force=True)
    assert (old.state.ravel(), new.state.ravel()) == (logistic(0.5), logistic(0.1))


@pytest.mark.parametrize("name", ["plot_fan", "plot_final", "plot_forcing", "plot_web", "plot_grid"])
def test_a_figure_closes_the_run_that_it_opened_and_no_other(tmp_path, name, monkeypatch):
    with run(path := tmp_path / "run.h5") as mine:
        getattr(osiris, name)(mine)
        assert is_held(path)
    # A traceback or a cycle may keep a run alive, so that only closing it frees the file.
    monkeypatch.setattr(arrays, "_OPENED", set())
    getattr(osiris, name)(path)
    assert not is_held(path)


def test_a_store_that_is_refused_is_closed(tmp_path):
    run(path := tmp_path / "run.h5").close()
    path.write_bytes(path.read_bytes().replace(np.float64(0.5).tobytes(), bytes(8)))
    with pytest.raises(osiris.InputError, match="damaged") as refusal:
        osiris.open_run(path)
    assert refusal.traceback and not is_held(path)
