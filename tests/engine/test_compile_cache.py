import json
import os
import subprocess
import sys
from typing import Literal

import numpy as np
import pytest

import osiris
from osiris import _cache as cache
from osiris._cache import Shelf
from osiris.engine.fast import compiled, integrator, memo, native
from osiris.engine.fast.memo import _key
from osiris.equations.registry import EQUATIONS
from osiris.readers.models import as_written, load_ecosystem, load_experiment
from osiris.schema import kept
from osiris.schema.kept import _key as ecosystem_key
from osiris.schema.switched import with_switches
from osiris.schema.web import nodes, traits

DAMAGE = {
    "empty": lambda code: b"",
    "cut": lambda code: code[: len(code) // 2],
    "garbage": lambda code: bytes(range(256)) * 9,
    "flipped": lambda code: code[: len(code) // 3] + bytes([code[len(code) // 3] ^ 64]) + code[len(code) // 3 + 1 :],
}
COD = {"nodes": {"cod": {"type": "logistic", "r": 1, "initial": 0.1}}}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, in which even the smallest model is kept."""
    monkeypatch.setenv("OSIRIS_CACHE", str(tmp_path))
    monkeypatch.setattr(memo, "_key", _key)
    monkeypatch.setattr(memo, "_software", lambda: "these sources")
    monkeypatch.setattr(memo, "_WORTH_KEEPING", 0)
    native.load.cache_clear()
    yield tmp_path
    native.load.cache_clear()


def grown(web=COD, **options):
    native.load.cache_clear()
    return osiris.run(web, years=2, engine="fast", rtol=1e-9, **options).state[0, -1, 0]


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_models_damaged_code_is_rebuilt(folder, damage):
    text = "define i64 @answer() {\n  ret i64 42\n}"
    native.load.__wrapped__(text)
    [file] = folder.iterdir()
    whole = file.read_bytes()
    file.write_bytes(DAMAGE[damage](whole))
    assert native.load.__wrapped__(text).get_function_address("answer")
    assert file.read_bytes() == whole


def test_a_whole_file_under_the_wrong_name_is_not_used(folder):
    shelf = Shelf("thing", 5)
    shelf.keep("one", b"1")
    (folder / "two.thing").write_bytes((folder / "one.thing").read_bytes())
    assert (shelf.recall("one"), shelf.recall("two")) == (b"1", None)


def test_what_was_longest_unused_makes_room(folder, monkeypatch):
    shelf = Shelf("thing", 2)
    for age, name in enumerate("ab"):
        shelf.keep(name, b"x")
        os.utime(folder / f"{name}.thing", (age, age))
    shelf.recall("a")
    shelf.keep("c", b"x")
    assert {file.stem for file in folder.iterdir()} == {"a", "c"}
    monkeypatch.setattr(cache, "_MOST_BYTES", 100)
    os.utime(folder / "a.thing", (0, 0)), os.utime(folder / "c.thing", (0, 0))
    shelf.keep("d", bytes(100))
    assert [file.stem for file in folder.iterdir()] == ["d"]


def test_a_folder_that_cannot_be_written_gives_way_to_the_next(tmp_path):
    (tmp_path / "blocked").touch()
    shelf = Shelf("thing", 2, (tmp_path / "blocked/cache", tmp_path / "open"))
    shelf.keep("a", b"x")
    assert shelf.recall("a") == b"x"


def test_a_second_start_traces_nothing_and_gives_the_same_bits(folder, monkeypatch):
    first = grown()
    monkeypatch.setattr(compiled, "Trace", None)
    assert grown() == first == pytest.approx(1 / (1 + 9 * np.exp(-2)))


@pytest.mark.parametrize("suffix", ["osiris-code", "osiris-model"])
def test_a_kept_model_that_has_lost_a_part_is_made_again(folder, suffix):
    first = grown()
    for file in (files := list(folder.glob(f"*.{suffix}"))):
        file.write_bytes(DAMAGE["flipped"](file.read_bytes()))
    assert files and grown() == first


def test_a_changed_number_is_not_served_from_the_cache(folder):
    grown()
    assert grown(set={"nodes.cod.r": 2}) == pytest.approx(1 / (1 + 9 * np.exp(-4)))


def test_the_key_tells_apart_all_that_is_traced(folder):
    plain = load_experiment("temperate", "moderate")
    others = [
        load_experiment("temperate", "intense"),
        load_experiment("temperate", "moderate", rule="dominance"),
        load_experiment("temperate", "moderate", years=10),
        plain.with_values({"nodes.squid.r": np.nextafter(plain.numbers["nodes.squid.r"], 0).item()}),
        with_switches(plain, ["ph"]),
        with_switches(plain, ["fishing"]),
    ]
    keys = [_key(plain, []), _key(plain, ["nodes.squid.r"]), *(_key(other, []) for other in others)]
    assert all(keys) and len(set(keys)) == len(keys)
    assert _key(load_experiment("temperate", "moderate"), []) == keys[0]


def test_a_model_with_a_users_type_or_equation_is_not_kept(folder, monkeypatch):
    monkeypatch.setattr(traits, "KINDS", list(traits.KINDS))

    class Own(nodes.Logistic):
        type: Literal["own"]

    experiment = load_experiment(COD)
    assert _key(experiment.with_parts({("ecosystem", "nodes", "cod"): Own(type="own", r=1)}), []) is None
    monkeypatch.setitem(EQUATIONS, nodes.Logistic, lambda *parts: None)
    assert _key(experiment, []) is None


def test_nothing_is_kept_once_the_sources_are_newer_than_what_runs(monkeypatch):
    monkeypatch.setattr(cache, "STARTED", 0)
    assert cache.own_software.__wrapped__() is None
    monkeypatch.setattr(memo, "own_software", lambda: None)
    assert memo._software.__wrapped__() is None


def test_the_engine_that_is_compiled_ahead_is_the_one_that_runs():
    grown()
    assert len(integrator._kernels) == 1


def test_a_warm_start_loads_neither_numba_nor_the_large_parts_of_scipy():
    grown()
    code = f"import osiris, sys; osiris.run({COD}, engine='fast'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "osiris.engine.fast.compiled" in loaded
    assert not {"numba", "pandas", "scipy.integrate", "scipy.stats"} & set(loaded)


def test_the_command_lines_short_cuts_change_no_result_and_leave_the_libraries_whole(tmp_path):
    words = "interactions temperate moderate --noise 0.5 --years 3 --json"
    code = f"""
import sys, osiris.cli
sys.argv[1:] = {words.split()}
try:
    osiris.cli.main()
except SystemExit:
    print(*sys.modules)
import numpy, scipy.special
print(scipy.special.comb(5, 2), scipy.special.ndtri(0.5), numpy.ma.is_masked(numpy.ma.masked_equal([1, 2], 2)))
"""
    expected = osiris.interactions("temperate", "moderate", noise=0.5, years=3)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    result, loaded, later = done.stdout.splitlines()
    assert [row["both"] for row in json.loads(result)["pairs"]] == [row["both"] for row in expected["pairs"]]
    assert not {"scipy.special", "numpy.ma", "h5py", "numba"} & set(loaded.split())
    assert later == "10.0 0.0 True"


@pytest.fixture
def checks(folder, monkeypatch):
    """The ecosystems that are checked, when even the smallest is kept."""
    monkeypatch.setattr(kept, "_key", ecosystem_key)
    monkeypatch.setattr(kept, "_MANY_LINKS", 0)
    monkeypatch.setattr(kept, "own_software", lambda: "these sources")
    seen, validate = [], kept.validate
    monkeypatch.setattr(kept, "validate", lambda *given: seen.append(given) or validate(*given))
    return seen


@pytest.mark.parametrize("name", ["temperate-reserve", "bering-climate"])
def test_a_kept_ecosystem_is_the_one_that_was_checked(checks, name):
    first = load_experiment(name, spread=0.05)
    checks.clear()
    again = load_experiment(name, spread=0.05)
    assert not checks and again.to_dict() == first.to_dict() and again.uncertain == first.uncertain
    assert as_written(again.ecosystem) == as_written(first.ecosystem)
    assert _key(again, []) == _key(first, [])


def test_an_ecosystem_is_checked_again_if_it_has_changed_or_is_unsound_or_may_have_a_users_type(checks, monkeypatch):
    def cod(r):
        return load_ecosystem({"nodes": {"cod": {"type": "logistic", "r": r}}, "links": []}).nodes["cod"].r

    assert [cod(1), cod(1), cod(2), len(checks)] == [1, 1, 2, 2]
    for wrong in (-1, -1, True, lambda: 1):
        with pytest.raises(osiris.InputError, match=r"nodes\.cod\.r"):
            cod(wrong)
    checks.clear()
    monkeypatch.setattr(kept, "KINDS", [*traits.KINDS, type("Own", (), {})])
    assert [cod(1), cod(1), len(checks)] == [1, 1, 2]
