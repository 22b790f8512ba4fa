"""Every option of every command has its effect, so that dropping one on its way to the engine fails a test."""

import hashlib
import inspect
import re
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from harbour import blank_figures, in_harbour  # noqa: F401
from option_probes import CALLS, COMMANDS, COMPUTED, PROBES, call_of, each, numbers

import osiris
from osiris.commands._declaration import Output
from osiris.engine import reference
from osiris.engine.fast.compiled import Compiled
from osiris.ensemble import pool, streams
from osiris.ensemble.simulator import Simulator

pytestmark = [
    pytest.mark.usefixtures("in_harbour", "blank_figures"),
    pytest.mark.filterwarnings("ignore::osiris.OsirisWarning"),
]
_KNOWN = {}


def probing(*effects):
    return pytest.mark.parametrize(("command", "option", "probe"), each(*effects))


def outputs_of(command, keywords):
    declared = (item.name for item in COMMANDS[command].parameters if isinstance(item.option, Output))
    return [Path(keywords[name]) for name in declared if name in keywords]


def computed(command, keywords, seen=None):
    result = COMMANDS[command](**keywords)
    values = numbers((seen or COMPUTED[command])(result))
    if isinstance(result, osiris.Run):
        result.close()
    for path in outputs_of(command, keywords):
        path.unlink()
    return values


def known(command, keywords, seen=None):
    """As `computed`, for the calls that many probes are compared with."""
    key = command, repr(keywords), seen
    if key not in _KNOWN:
        _KNOWN[key] = computed(command, keywords, seen)
    return _KNOWN[key]


def agree(first, second):
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-5, atol=0, equal_nan=True)


class Enough(Exception):
    """Ends a command once the integrator that it uses is known."""


@pytest.fixture
def integrations(monkeypatch):
    """How each integration was asked for, and on which thread. One under solve_ivp is slow, and ends the command."""
    calls = []

    def watch(owner, engine):
        integrate = owner.integrate

        def watched(*arguments, **keywords):
            # The warnings take a second look at a few members, where the command runs.
            if any("doubts" in frame.f_globals["__name__"] for frame, _ in traceback.walk_stack(None)):
                return integrate(*arguments, **keywords)
            given = inspect.signature(integrate).bind(*arguments, **keywords).arguments
            thread = threading.current_thread().name
            calls.append({"engine": engine, "rtol": given["rtol"], "method": given["method"], "thread": thread})
            if engine == "scipy":
                raise Enough
            return integrate(*arguments, **keywords)

        monkeypatch.setattr(owner, "integrate", watched)

    watch(Compiled, "fast")
    watch(reference, "scipy")
    return calls


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **place) as running:
        yield running


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_has_a_probe(command):
    assert {item.name for item in COMMANDS[command].parameters} == {name for name, p in PROBES[command].items() if p}


def test_every_probe_has_an_effect_that_is_tested():
    tested = "changes", "says", "writes", "replaces", "shows", "threads", "remote", "integrates", "seeds", "resumes"
    assert len(each(*tested)) == len(each())


@pytest.mark.parametrize("command", COMMANDS)
def test_the_same_call_computes_the_same_numbers(command):
    """Or else any option would seem to have an effect."""
    assert known(command, CALLS[command])
    np.testing.assert_array_equal(computed(command, CALLS[command]), known(command, CALLS[command]))


@probing("changes")
def test_an_option_changes_what_is_computed(command, option, probe):
    before, after = call_of(command, option, probe)
    assert not agree(computed(command, after, probe.sign), known(command, before, probe.sign))


@probing("says")
def test_an_option_brings_its_warning_or_refusal(command, option, probe):
    def said(keywords):
        try:
            return " ".join(COMMANDS[command](**keywords)["notes"])
        except osiris.InputError as error:
            return str(error)

    before, after = call_of(command, option, probe)
    assert probe.sign not in said(before)
    assert probe.sign in said(after)


@probing("writes")
def test_an_output_is_written_and_nothing_else_is(command, option, probe):
    before = set(Path().iterdir())
    COMMANDS[command](**call_of(command, option, probe)[1])
    assert set(Path().iterdir()) - before == {Path(probe.value)}
    content = Path(probe.value).read_bytes()
    assert content.lower().startswith(probe.sign.lower())
    assert content.count(b"\n") > 1


@probing("replaces")
def test_outputs_that_exist_are_replaced_only_by_force(command, option, probe):
    before, after = call_of(command, option, probe)
    paths = outputs_of(command, after)
    for path in paths:
        path.write_bytes(b"precious")
        with pytest.raises(osiris.InputError, match=f"{path}: this file exists"):
            COMMANDS[command](**before)
        assert path.read_bytes() == b"precious"
        path.unlink()
    for path in paths:
        path.write_bytes(b"precious")
    COMMANDS[command](**after)
    assert {path.read_bytes() == b"precious" for path in paths} == {False}


@probing("shows")
def test_progress_is_shown_only_if_asked_for(command, option, probe, capsys):
    def units_counted(keywords):
        capsys.readouterr()
        computed(command, keywords)
        return set(re.findall(r" (\w+)/s[],]", capsys.readouterr().err))

    assert [units_counted(keywords) for keywords in call_of(command, option, probe)] == [set(), set(probe.sign)]


@probing("threads")
def test_members_run_on_as_many_threads_as_are_asked_for(command, option, probe, integrations, monkeypatch):
    sizes = set()
    monkeypatch.setattr(pool, "ThreadPoolExecutor", lambda size: sizes.add(size) or ThreadPoolExecutor(size))
    before, after = call_of(command, option, probe)
    alone = computed(command, before)
    assert not sizes
    integrations.clear()
    np.testing.assert_array_equal(computed(command, after), alone)
    assert sizes == {probe.value}
    # A simulator tries out its methods on the main thread, so only the last integration is sure to be of members.
    assert not any(call["thread"] == "MainThread" for call in integrations[-1:])


@probing("remote")
def test_members_run_on_the_scheduler_and_give_the_local_result(command, option, probe, cluster, integrations):
    before, after = call_of(command, option, probe._replace(value=cluster.scheduler_address))
    local, worker = known(command, before), cluster.workers[0].state
    integrations.clear()
    executed = worker.executed_count
    np.testing.assert_array_equal(computed(command, after), local)
    # The first task only holds the model.
    assert worker.executed_count > executed + 1
    assert all("Dask" in call["thread"] for call in integrations)


@probing("integrates")
def test_every_integration_is_made_as_asked(command, option, probe, integrations):
    def used(keywords):
        integrations.clear()
        with suppress(Enough):
            COMMANDS[command](**keywords)
        return {call[option] for call in integrations}

    before, after = call_of(command, option, probe)
    assert probe.value not in used(before)
    assert used(after) == {probe.value}


@probing("seeds")
def test_every_random_stream_starts_from_the_seed(command, option, probe, monkeypatch):
    """The numbers would change even if only one of a command's streams did."""
    keys = []
    monkeypatch.setattr(streams, "hashlib", SimpleNamespace(sha256=lambda key: keys.append(key) or hashlib.sha256(key)))
    COMMANDS[command](**call_of(command, option, probe)[1])
    assert {int(key.partition(b"/")[0]) for key in keys} == {probe.value}


@probing("resumes")
def test_a_resumed_run_does_only_the_members_that_are_missing(command, option, probe, monkeypatch):
    before, after = call_of(command, option, probe)
    whole, simulate, started = computed(command, before), Simulator.__call__, []

    def interrupted_once(simulator, values, members):
        started.append(members.start)
        if len(started) == 2:
            raise KeyboardInterrupt
        return simulate(simulator, values, members)

    monkeypatch.setattr(Simulator, "__call__", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        COMMANDS[command](**before)
    np.testing.assert_array_equal(computed(command, after), whole)
    assert started.count(0) == 1
