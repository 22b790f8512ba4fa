import gc
import json
import os
from pathlib import Path
from types import UnionType
from typing import Any, Union, get_args, get_origin, is_typeddict

import pytest
import warm
from hypothesis import HealthCheck, settings

from osiris import _progress
from osiris.commands._invocation import Invocation
from osiris.engine.fast import memo
from osiris.results.base import Declared, Stored
from osiris.results.keys import own_keys
from osiris.schema import kept

# The tests already run on every core, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries' imports make millions of objects that last, which need not be searched for garbage again."""
    gc.freeze()
    gc.set_threshold(50_000)


def _misfits(value, hint, place):
    """Each way in which a value departs from its declaration."""
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if hint is Any or type(value) is hint in (str, int, float, bool):
        return
    if kind in (Union, UnionType):
        if all(faults := [list(_misfits(value, part, place)) for part in parts]):
            yield from faults[0]
    elif (is_typeddict(kind) or issubclass(kind, Declared)) and isinstance(value, dict):
        keys = own_keys(kind)
        yield from (f"{place}.{name} is missing" for name, key in keys.items() if key.required and name not in value)
        for name, item in value.items():
            yield from (
                _misfits(item, keys[name].hint, f"{place}.{name}")
                if name in keys
                else [f"{place}.{name} is not declared"]
            )
    elif kind is dict and isinstance(value, dict):
        yield from _misfits(list(value), list[parts[0]], f"{place}'s keys")
        yield from _misfits(list(value.values()), list[parts[1]], place)
    elif kind is list and isinstance(value, list):
        # One number of each type stands for all the others.
        for item in {id(item) if isinstance(item, list | dict) else type(item): item for item in value}.values():
            yield from _misfits(item, parts[0], f"{place}[]")
    elif is_typeddict(kind) or isinstance(value, bool) or not isinstance(value, int | float if kind is float else kind):
        yield f"{place} is {type(value).__name__}, not {kind.__name__}"


def _check_declared(result):
    if faults := dict.fromkeys(_misfits(result, type(result), type(result).__name__)):
        pytest.fail("Mend the result, or its declaration in osiris/results:\n" + "\n".join(faults))
    json.dumps(result)


@pytest.fixture(scope="session", autouse=True)
def check_declared():
    """Hold every result that any test gets in this process against its declaration."""
    unchecked = Invocation.run

    def run(invocation):
        result = unchecked(invocation)
        if isinstance(result, Declared | Stored):
            _check_declared(result.to_dict() if isinstance(result, Stored) else result)
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Invocation, "run", run)
        yield _check_declared


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    """What a test sees must not depend on the machine's load, or on what was traced under another's patches."""
    monkeypatch.setattr(_progress, "_PATIENCE", 1e9)
    monkeypatch.setattr(memo, "_key", lambda *model: None)
    monkeypatch.setattr(kept, "_key", lambda data: None)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and published data, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference data are not beside this checkout")
    return folder


@pytest.fixture
def cli(tmp_path):
    """Run `osiris ...` in the test's own folder."""

    def run(*arguments, **environment):
        # Most variables of the environment act as Python or a library starts.
        start = warm.fresh_python if environment else warm.python
        return start(["-m", "osiris", *arguments], tmp_path, **environment)

    return run


@pytest.fixture(params=["scipy", "fast"])
def engine(request):
    return request.param
