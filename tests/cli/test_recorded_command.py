"""The command that a result records gives that result again."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from console import result_of
from harbour import COD, GROWTH, KELP, SLOPE, URCHIN, blank_figures, in_harbour  # noqa: F401
from option_probes import CALLS, COMMANDS, CONTINUED, MEADOW, WEB

import osiris

pytestmark = [
    pytest.mark.usefixtures("in_harbour", "blank_figures"),
    pytest.mark.filterwarnings("ignore::osiris.OsirisWarning"),
]
UNRECORDED = "list", "new", "schema"
AWKWARD = {
    "a distribution": ("run", {"set": {GROWTH: {"triangular": [0.5, 1, 2]}, SLOPE: -0.25}, "synergy": -0.1}),
    "samples": ("run", {"set": {GROWTH: {"samples": [0.5, 1, 2]}}, "seed": np.int64(3)}),
    "a pattern and a word": ("run", {"set": {"nodes.*.r": 1 / 3, "links.kelp->sea urchin.gain": 1e-7}}),
    "a single run": ("run", {"members": 1, "forcing": None, "ecosystem": Path("other web.json"), "years": 2}),
    "a method": ("run", {"members": 2, "method": "RK45", "rtol": 1e-3}),
    "a large seed": ("run", {"seed": 2**70 + 1, "posterior": Path("web.nc")}),
    "axes": ("sweep", {"forcings": ("warm.json", "hot.json"), "synergy": np.array([-0.1, 0.5]), "rule": "pairwise"}),
    "axes of distributions": ("sweep", {"set": {GROWTH: [0.5, {"uniform": [1, 2]}], SLOPE: {"normal": [-0.2, 0.01]}}}),
    "no forcing": ("sweep", {"forcings": None, "set": {"forcing.heat.mean": range(-1, 1)}, "years": 2}),
    "a fixed sigma": ("calibrate", {"sigma": 0.1, "free_scale": COD}),
    "a negative range": ("critical_synergy", {"from_": -0.5, "to": -0.1, "node": (URCHIN, COD)}),
    "negative thresholds": ("export", {"below": (-0.3, -0.2), "above": -0.25, "minus": "synergy=0", "node": COD}),
    "presses": ("loops", {"graph": "web.json", "press": {COD: -1, KELP: "+"}, "observed": {URCHIN: 1}}),
    "a press by name": ("loops", {"graph": "web.json", "press": COD}),
    "groups": ("sensitivity", {"group": {"a, b": [SLOPE, "nodes.cod*"]}, "window": [1, 3], "every": 1}),
    "no missing values": ("series", {"file": "flagged.csv", "missing": [], "offset": -1e-5}),
    "a negative missing value": ("series", {"file": "flagged.csv", "missing": [-999, 80.35]}),
    "month first": ("series", {"file": "dates.csv", "day_first": False}),
    "a site": ("series", {"file": "sites.csv", "where": {"site": "south, deep"}, "decimal": "."}),
    "a falling axis": ("tipping", CONTINUED | {"from_": 2, "to": -0.5}),
    "no ages": ("warnings", {"source": "core.csv", "time": "before", "ages": False, "seed": 0}),
    "a run": ("warnings", MEADOW | {"steady": "grazed.h5"}),
    "a scenario": ("yields", {"scenario": "forcing.nets.mean=0.1", "window": np.array([1.0, 3.0])}),
}
CASES = {command: (command, {}) for command in COMMANDS if command not in UNRECORDED} | AWKWARD


@pytest.mark.parametrize(("command", "given"), CASES.values(), ids=CASES)
def test_the_recorded_command_gives_the_same_result(command, given):
    keywords = CALLS[command] | given
    first = COMMANDS[command](**keywords)
    if isinstance(first, osiris.Run):
        result_of(*shlex.split(first.command)[1:], "-o", "again.h5")
        with osiris.open_run("again.h5") as again:
            np.testing.assert_array_equal(again.state, first.state)
            assert (again.scenarios, again.command) == (first.scenarios, first.command)
        return
    output = keywords.get("output")
    written = output and Path(output).rename("first").read_bytes()
    again = result_of(*shlex.split(first["command"])[1:], *(["-o", output] if output else []))
    assert again | {"command": first["command"]} == json.loads(json.dumps(first), parse_constant=lambda name: None)
    assert written == (output and Path(output).read_bytes())


def test_an_open_run_is_recorded_by_its_path_and_an_input_in_memory_by_nothing():
    with osiris.open_run("warm.h5") as run:
        assert osiris.components(run)["command"].startswith("osiris components warm.h5 ")
    assert osiris.components(osiris.run(**WEB, members=8))["command"] == ""
    assert osiris.check(osiris.load_ecosystem("web.json"))["command"] == ""
