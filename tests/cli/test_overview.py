"""`osiris --help`, what a command loads, and how the command line fails."""

import re
import sys
from contextlib import suppress

import pytest
from console import hyphenated, with_store, words_for
from harbour import blank_figures, in_harbour, posterior  # noqa: F401
from in_process import typed
from option_probes import CALLS, COMMANDS

import osiris.commands
from osiris.cli import building
from osiris.ensemble.simulator import Simulator

MODULES = {command: function.__module__ for command, function in COMMANDS.items()}


def test_help_lists_every_command_once_under_a_group_with_its_whole_summary(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    code, out, _ = typed("--help")
    groups = "".join(re.findall(r"(?m)^[A-Z].*:\n((?:  .*\n)+)", out))
    listed = [" ".join(entry.split()) for entry in re.split(r"\n(?=  \S)", groups)]
    assert code == 0
    assert sorted(listed) == sorted(f"{hyphenated(name)} {f.__doc__.splitlines()[0]}" for name, f in COMMANDS.items())
    assert max(map(len, out.splitlines())) < 60


def test_help_imports_no_large_library(cli):
    done = cli("--help", PYTHONPROFILEIMPORTTIME="1")
    imported = set(re.findall(r"(?m)\| +([\w.]+)$", done.stderr))
    assert done.returncode == 0
    assert "osiris.cli.overview" in imported
    assert not imported & {"numpy", "pydantic", "typer"}


@pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
@pytest.mark.usefixtures("in_harbour", "blank_figures")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_imports_no_other_command_that_it_does_not_use(command, monkeypatch):
    with monkeypatch.context() as forgotten:
        for module in set(MODULES.values()):
            forgotten.delitem(sys.modules, module)
            forgotten.delattr(osiris.commands, module.rpartition(".")[2])
        forgotten.delitem(vars(osiris), command, raising=False)
        assert typed(*words_for(command, with_store(command, CALLS[command]))).code == 0
        loaded = sys.modules.keys() & MODULES.values()
    assert loaded == {MODULES[command], *[MODULES["run"]] * (command in ("sweep", "repeat"))}


@pytest.mark.usefixtures("in_harbour")
def test_a_warning_about_every_scenario_of_a_sweep_is_printed_once():
    posterior("forced.nc", {"forcing.light.mean": range(4)})
    code, _, err = typed("sweep", "web.json", "--posterior", "forced.nc", "--synergy", "0,0.1,0.2", "-o", "x.h5")
    assert (code, err.count("those samples are not used")) == (0, 1)


@pytest.mark.usefixtures("in_harbour")
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "Usage: osiris COMMAND"),
        ("swep", 'There is no command "swep". Did you mean "sweep"?'),
        ("run web.json", "Missing option '--output'"),
        ("run web.json -o x.h5 --members many", "Invalid value for '--members'"),
        ("run web.json -o x.h5 --membres 3", "--members"),
        ("run web.json -o x.h5 --set nodes.kelp.r", "--set nodes.kelp.r: write it as NAME=VALUE."),
        ("export warm.h5 -o x.csv --below half", "--below half: give numbers"),
        ("new a.json -o b.json", "Name one file, not both a.json and b.json."),
    ],
)
def test_a_wrong_line_exits_with_2_and_says_why_on_standard_error(line, words):
    code, out, err = typed(*line.split())
    assert (code, out) == (2, "")
    assert words in err


def interrupt(*arguments):
    raise KeyboardInterrupt


def test_a_command_that_is_interrupted_as_it_loads_exits_with_130_and_no_traceback(monkeypatch):
    monkeypatch.setattr(building, "application", interrupt)
    with suppress(KeyboardInterrupt):
        assert typed("list") == (130, "", "")
        return
    pytest.fail("The interruption was not caught.")


@pytest.mark.usefixtures("in_harbour")
def test_an_interrupted_run_exits_with_130_and_says_how_to_resume(monkeypatch):
    monkeypatch.setattr(Simulator, "__call__", interrupt)
    code, _, err = typed("run", "web.json", "-o", "x.h5", "--workers", "1")
    assert code == 130
    assert "Repeat the command with --resume." in err
