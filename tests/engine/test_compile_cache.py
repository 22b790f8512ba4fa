import importlib.util
import sys

import pytest
from numba import config

from osiris.engine.fast import kernel, native
from osiris.engine.fast.cache import with_checked_cache

DAMAGE = {
    "empty": lambda kept: b"",
    "cut": lambda kept: kept[: len(kept) // 2],
    "garbage": lambda kept: bytes(range(256)) * 9,
    "flipped": lambda kept: kept[: len(kept) // 3] + bytes([kept[len(kept) // 3] ^ 64]) + kept[len(kept) // 3 + 1 :],
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Make a small cached function anew, as a new process would."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    source = tmp_path / "doubling.py"
    source.write_text("from numba import njit\n@njit(cache=True)\ndef double(x):\n    return 2 * x\n", "utf-8")

    def make():
        spec = importlib.util.spec_from_file_location("doubling", source)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        monkeypatch.setitem(sys.modules, "doubling", module)
        return with_checked_cache(module.double)

    return make


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_of_numbas_is_rebuilt_once(fresh, tmp_path, suffix, damage):
    fresh()(1)
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    for hits in (0, 1):
        double = fresh()
        assert (double(21), double.stats.cache_hits.total()) == (42, hits)


def test_whole_code_under_the_wrong_name_is_not_run(fresh, tmp_path):
    double = fresh()
    double(1), double(1.5)
    of_integers, of_floats = sorted(tmp_path.rglob("*.nbc"))
    of_floats.write_bytes(of_integers.read_bytes())
    assert fresh()(1.25) == 2.5


def test_the_engine_uses_the_checked_cache(fresh):
    assert type(kernel.integrator()._cache._cache_file) is type(fresh()._cache._cache_file)


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_models_damaged_code_is_rebuilt(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("OSIRIS_CACHE", str(tmp_path))
    text = "define i64 @answer() {\n  ret i64 42\n}"
    native.load.__wrapped__(text)
    [file] = tmp_path.iterdir()
    whole = file.read_bytes()
    file.write_bytes(DAMAGE[damage](whole))
    assert native.load.__wrapped__(text).get_function_address("answer")
    assert file.read_bytes() == whole
