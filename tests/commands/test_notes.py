"""A result's `notes` are the warnings that were given while it was made: each once, in order, and no others."""

import warnings

import pytest
from harbour import KELP, blank_figures, in_harbour, posterior  # noqa: F401
from option_probes import CALLS, COMMANDS, CONTINUED
from tiny_webs import exploding, stressed

import osiris

pytestmark = pytest.mark.usefixtures("in_harbour", "blank_figures")

FAILING = {"stressors": {"heat": {"baseline": 0}}, "nodes": {KELP: stressed({"heat": -0.5}), "bomb": exploding(0.25)}}
DOUBTFUL = [
    ("calibrate", {}),
    ("check", {"forcing": None, "noise": 2}),
    ("critical_synergy", {"risk": 0.01}),
    ("interactions", {"tolerance": 1e-9}),
    ("loops", {"graph": "web.json", "posterior": "forced.nc"}),
    ("mar", {"posterior": "forced.nc"}),
    ("parameters", {"forcing": None, "noise": 2, "posterior": "web.nc"}),
    ("perturb", {"members": 1, "spread": 0.1}),
    ("run", {"members": 1, "spread": 0.1}),
    ("run", {"ecosystem": FAILING, "forcing": None, "years": 2, "output": "run.h5", "report": "page.html"}),
    ("sensitivity", {"node": [KELP], "below": 0.5}),
    ("series", {"file": "kelvin.csv", "baseline": 12}),
    ("sweep", {"forcings": None, "noise": [1, 2], "years": 2}),
    ("tipping", CONTINUED | {"set": {"nodes.cod.r": 1}}),
    ("warnings", {"source": "gappy.csv"}),
    ("yields", {"window": (0, 1)}),
]


def notes_and_warnings(function, **keywords):
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        result = function(**keywords)
    said = [str(item.message) for item in given if item.category is osiris.OsirisWarning]
    return result.notes if isinstance(result, osiris.Run) else result["notes"], list(dict.fromkeys(said))


@pytest.mark.parametrize(("command", "given"), DOUBTFUL, ids=[command for command, _ in DOUBTFUL])
def test_the_notes_are_exactly_the_warnings(command, given):
    posterior("forced.nc", {"forcing.light.mean": range(4)})
    notes, said = notes_and_warnings(COMMANDS[command], **CALLS[command] | given)
    assert said
    assert notes == said


@pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
@pytest.mark.parametrize(
    ("command", "given"),
    [
        ("components", {}),
        ("export", {"output": "table.csv"}),
        ("repeat", {}),
        ("report", {"output": "page.html"}),
        ("shifts", {"node": KELP, "below": 0.7}),
        ("thresholds", {"node": KELP, "below": 0.7, "against": "bomb"}),
    ],
)
def test_whatever_reads_a_run_notes_its_failed_members(command, given):
    forcing = {"end": 2, "stressors": {"heat": {"mean": {"uniform": [0, 1]}}}}
    notes, said = notes_and_warnings(COMMANDS[command], run=osiris.run(FAILING, forcing, members=8), **given)
    assert notes == said
    assert notes[0].startswith("2 of 8 members could not be integrated.")


def test_one_commands_warnings_are_not_among_the_next_ones_notes():
    assert notes_and_warnings(osiris.check, ecosystem="web.json", noise=2)[0]
    assert notes_and_warnings(osiris.check, ecosystem="web.json") == ([], [])
