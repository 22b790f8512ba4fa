import json
import shlex

import numpy as np
import pytest
from tiny_webs import held, lone_fish

import osiris
from osiris import InputError, OsirisWarning
from osiris.analysis.scenarios import counterpart, select

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

FISH, BOTH = lone_fish({"heat": -0.2, "acid": -0.3}), held("heat", "acid")


def test_each_scenario_settles_where_its_own_settings_put_it():
    slope = "nodes.fish.responses.heat.slope"
    forcings = [held("heat", name="warm"), BOTH]
    run = osiris.sweep(FISH, forcings, synergy=[0, 1], rule="pairwise", set={slope: np.array([-0.1, -0.2])})
    assert run.state[:, 0, -1, 0] == pytest.approx([0.9, 0.8, 0.9, 0.8, 0.6, 0.5, 0.57, 0.44], abs=1e-5)
    assert run.scenarios[-1] == f"forcing=held, synergy=1, {slope}=-0.2"
    assert run._job.scenarios[-1].settings == {"forcing": "held", "synergy": 1, "rule": "pairwise", slope: -0.2}


def test_every_scenario_has_the_draws_and_the_noise_of_a_run_of_its_own():
    noisy = {"end": 5, "stressors": {"heat": {"noise": {"sd": 0.3}}}}
    options = {"members": 9, "spread": 0.1, "seed": 7}
    run = osiris.sweep(FISH, [noisy], noise=[0.5, 1], **options)
    assert np.array_equal(run.parameters[0], run.parameters[1])
    for scenario, noise in enumerate([0.5, 1]):
        assert np.array_equal(run.state[scenario], osiris.run(FISH, noisy, noise=noise, **options).state)


def test_a_word_can_be_swept():
    kelp = {"type": "energy_sigmoid", "model": "step", "energy": "light", "r": 1, "compensation": 1, "initial": 0.5}
    web = {"stressors": {"light": {"baseline": 2}}, "nodes": {"kelp": kelp | {"saturation": 3}}}
    run = osiris.sweep(web, set={"nodes.kelp.model": ["step", "linear"]}, engine="scipy")
    assert run.state[:, 0, -1, 0] == pytest.approx([1, 0.5], abs=1e-4)


def test_a_sweep_of_chi_says_what_chi_does_under_its_rule():
    with pytest.warns(OsirisWarning, match="amplifies"):
        osiris.sweep(FISH, BOTH, synergy=[0, 1])
    with pytest.warns(OsirisWarning, match="χ changes nothing"):
        osiris.sweep(FISH, BOTH, synergy=[0, 1], rule="dominance")


def test_scenarios_are_found_by_their_settings_however_written():
    run = osiris.sweep(FISH, [held("heat", name="warm, dry"), BOTH], synergy=[0, 0.5])
    assert select(run, "synergy=.50") == [1, 3]
    assert select(run, "synergy = 0,warm, dry") == select(run, run.scenarios[0]) == [0]
    assert [counterpart(run, index, "synergy=0") for index in range(4)] == [0, 0, 2, 2]
    with pytest.raises(InputError, match=r'no scenario has "synergy=0\.6". Did you mean'):
        select(run, "synergy=0.6")
    with pytest.raises(InputError, match="two values"):
        select(run, "synergy=0,synergy=0.5")


@pytest.mark.parametrize(
    ("forcings", "options", "words"),
    [
        ([BOTH, BOTH], {}, 'Two forcings are called "held"'),
        ([BOTH, held("heat", name="short", end=9)], {}, "same years"),
        ([BOTH], {"synergy": [0, 0.0]}, "given twice"),
        ([BOTH], {"synergy": ["high"]}, "not a number"),
        ([BOTH], {"set": {"nodes.fish.r": [1, -1]}}, "in the scenario nodes.fish.r=-1"),
        ([BOTH], {"set": {"nodes.fish.r": []}}, "at least one value"),
        ([BOTH], {"synergy": range(200), "noise": range(200)}, "40,000 scenarios"),
        ([BOTH], {"report": "page.txt"}, "must end in .html"),
    ],
)
def test_a_bad_grid_is_refused_before_a_file_is_made(tmp_path, forcings, options, words):
    with pytest.raises(InputError, match=words):
        osiris.sweep(FISH, forcings, tmp_path / "grid.h5", **options)
    assert not list(tmp_path.iterdir())


def test_a_sweep_can_end_with_its_report(tmp_path):
    osiris.sweep(FISH, BOTH, synergy=[0, 0.25], report=tmp_path / "page.html")
    assert "χ = 0.25" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_resuming_gives_no_leave_to_replace_a_page(tmp_path):
    (tmp_path / "page.html").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        osiris.sweep(FISH, BOTH, tmp_path / "grid.h5", resume=True, report=tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text() == "mine"


def test_the_command_takes_commas_and_repeats_and_records_a_command_that_repeats_it(cli, tmp_path):
    for name, content in {"fish": FISH, "one": BOTH, "copy": BOTH}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    values = ["--set", 'nodes.fish.r=1,{"uniform": [1, 2]}', "--set", "nodes.fish.r=3"]
    done = cli("sweep", "fish.json", "one.json", "copy.json", "--synergy", "0,0.1", *values, "-o", "a.h5", "--json")
    labels = json.loads(done.stdout)["scenarios"]
    assert (len(labels), labels[7]) == (12, 'forcing=copy.json, synergy=0, nodes.fish.r={"uniform": [1, 2]}')
    with osiris.open_run(tmp_path / "a.h5") as first:
        assert cli(*shlex.split(first.command)[1:], "-o", "b.h5").returncode == 0
        with osiris.open_run(tmp_path / "b.h5") as second:
            assert np.array_equal(first.state, second.state)
