"""The release's command lines and calls still give its results, and write its files.

Later versions may add keys, columns and notes. `record_release.py` says where the expected values come from.
"""

import runpy
from pathlib import Path

import pytest
from release_cases import CALLS, CASES
from release_results import among_inputs, departures, observe_call, observe_command, output_of, record_of, recorded

COMMANDS, FLAGS = recorded("commands"), recorded("flags")


def assert_none(found):
    found = list(found)
    assert not found, "\n".join(found[:20])


def with_released_pools(observed):
    """The release wrote a pool's inflow as a rate per head, which was wrong. The flows behind both must agree."""
    per_head_pools = runpy.run_path(str(Path(__file__).parents[2] / "ecosystems/recipes/build.py"))["per_head_pools"]
    result = observed["result"]
    for ecosystem in filter(None, [result["ecosystem"], observed["files"].get("out.json")]):
        ecosystem |= per_head_pools(result | {"ecosystem": ecosystem})


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_line_gives_the_released_result_and_files(name, tmp_path):
    case = CASES[name]
    observed = observe_command(case.arguments, tmp_path)
    if case.arguments[0] == "import":
        with_released_pools(observed)
    assert_none(departures(COMMANDS[name], observed, case.rtol))


@pytest.mark.parametrize("name", recorded("calls"))
def test_a_call_gives_the_released_result_and_files(name, tmp_path):
    assert_none(departures(recorded("calls")[name], observe_call(CALLS[name], tmp_path), 1e-6))


def short_line(command):
    """The command's barest case, with less work where its default is large. The recorded results pin those defaults."""
    less = {"calibrate": "--samples=100", "critical-synergy": "--members=20", "sensitivity": "--runs=224"}
    return CASES[command].arguments + less.get(command, "").split()


def defaults_of(command):
    flags = {flag: facts for flag, facts in FLAGS[command].items() if flag.startswith("-")}
    return [f"{flag}={facts['default']}" for flag, facts in flags.items() if "default" in facts]


@pytest.mark.parametrize("command", [command for command in FLAGS if defaults_of(command)])
def test_spelling_out_the_released_defaults_changes_nothing(command, tmp_path):
    _, *arguments = short_line(command)
    left_out = observe_command([command, *arguments], tmp_path / "left out")
    given = observe_command([command, *defaults_of(command), *arguments], tmp_path / "given")
    assert record_of(given, rtol=0, most=50) == record_of(left_out, rtol=0, most=50)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_prints_for_people_without_json(command, tmp_path):
    with among_inputs(tmp_path, short_line(command)):
        assert output_of(*short_line(command)).strip()
