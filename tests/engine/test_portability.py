import shutil
from pathlib import Path

import numpy as np
import pytest
from in_process import typed

import osiris


def test_the_engine_runs_on_a_generic_processor_with_nowhere_to_keep_its_cache(cli, tmp_path):
    # Permissions do not bind root, so each cache folder is blocked by a file in its place.
    site = tmp_path / "site"
    shutil.copytree(Path(osiris.__file__).parent, site / "osiris", ignore=shutil.ignore_patterns("__pycache__"))
    (site / "osiris" / "engine" / "fast" / "__pycache__").touch()
    (tmp_path / "blocked").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "OSIRIS_CACHE"], str(tmp_path / "blocked"))
    osiris.new(tmp_path / "e.json")
    osiris.new(tmp_path / "f.json", template="forcing")
    options = ["--members", 9, "--synergy", 0.3, "-o", "run.h5"]
    done = cli("run", "e.json", "f.json", *options, PYTHONPATH=str(site), NUMBA_CPU_NAME="generic", **nowhere)
    assert done.returncode == 0, done.stderr
    assert "Compiling" in done.stderr
    run = osiris.open_run(tmp_path / "run.h5")
    assert run.to_dict()["fallback"] == 0
    native = osiris.run(tmp_path / "e.json", tmp_path / "f.json", members=9, synergy=0.3)
    np.testing.assert_allclose(run.state, native.state, atol=1e-6)


def test_damaged_code_in_the_cache_is_compiled_afresh(tmp_path, monkeypatch):
    from osiris.engine.fast import native

    monkeypatch.setenv("OSIRIS_CACHE", str(tmp_path))
    native.load.cache_clear()
    first = osiris.run(osiris.new(), "mild", engine="fast")
    kept = list(tmp_path.iterdir())
    assert kept
    for path in kept:
        path.write_bytes(path.read_bytes()[:-200])
    native.load.cache_clear()
    np.testing.assert_array_equal(osiris.run(osiris.new(), "mild", engine="fast").state, first.state)


def test_code_that_is_compiled_in_a_hurry_gives_the_same_result(tmp_path, monkeypatch):
    from osiris.engine.fast import native

    monkeypatch.setenv("OSIRIS_CACHE", str(tmp_path))
    monkeypatch.setattr(native, "_LONG", 0)
    native.load.cache_clear()
    options = {"members": 2, "spread": 0.05, "synergy": 0.3, "rtol": 1e-8}
    hurried = osiris.run("temperate", "moderate", **options)
    native.load.cache_clear()
    assert hurried.solver.tolist() == [2, 2]
    expected = osiris.run("temperate", "moderate", engine="scipy", **options)
    np.testing.assert_allclose(hurried.state, expected.state, atol=1e-6)


@pytest.mark.parametrize("quiet", [False, True])
def test_quiet_hides_the_notice_of_compiling(quiet, tmp_path, monkeypatch):
    from osiris.engine.fast import native

    monkeypatch.setenv("OSIRIS_CACHE", str(tmp_path))
    monkeypatch.setattr(native, "_LONG", 0)
    native.load.cache_clear()
    native._announce_model.cache_clear()
    osiris.new(tmp_path / "e.json")
    words = ["run", str(tmp_path / "e.json"), "--engine", "fast", "-o", str(tmp_path / "run.h5"), *["-q"] * quiet]
    code, _, said = typed(*words)
    native.load.cache_clear()
    assert (code, "Compiling" in said) == (0, not quiet)
