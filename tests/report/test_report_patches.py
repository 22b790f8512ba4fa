"""The report and figures of a bay in which nothing moves, so that each patch settles where a closed form says."""

import base64
import gzip
import json
import re

import numpy as np
import pytest

import osiris
from osiris.readers.models import load_ecosystem, load_experiment
from osiris.report.run import patch_map, patch_words

OPEN = "<b>open</b> $sea$"
# A stock with r = 2 under the effort E settles at 1 − (E − 1)/4, and yields 0.5·E·10 times that.
BAY = {
    "stressors": {"fishing": {"baseline": 1, "min": 0}},
    "nodes": {"cod": {"type": "logistic", "r": 2, "biomass": 10}, "ling": {"type": "logistic", "r": 1}},
    "links": [{"type": "influence", "source": "fishing", "target": "cod", "effect": {"type": "linear", "slope": -0.5}}],
    "patches": {"reserve": {"share": 0.4, "x": 0, "y": 0}, OPEN: {"x": 1, "y": 1}},
}
CLOSURE = {"end": 40, "stressors": {"fishing": {"mean": 2.4}, "fishing@reserve": {"mean": 0, "displaced": 1}}}


@pytest.fixture(scope="module")
def sweep():
    return osiris.sweep(BAY, [CLOSURE], set={"patches.reserve.share": [0, 0.4]}, engine="scipy", every=10)


@pytest.fixture(scope="module")
def page(sweep, tmp_path_factory):
    path = tmp_path_factory.mktemp("bay") / "page.html"
    result, text = osiris.report(sweep, path, scenario="patches.reserve.share=0.4"), path.read_text()
    packed = re.search(r'id="data">([^<]*)<', text)[1]
    return result, text, json.loads(gzip.decompress(base64.b64decode(packed)))


def test_the_findings_are_of_the_totals_and_say_what_those_hide(page):
    result, text, data = page
    said = " ".join(result["findings"])
    assert "Lowest: cod, at 65% of baseline" in said
    assert f"Below 50% of baseline only in some patches: cod in {OPEN}." in said
    assert f"from −75% in {OPEN} to +25% in reserve" in said
    assert "100% moves to the open patches" in said
    assert [node["name"] for node in data["nodes"]] == ["cod", "ling"]
    assert "<b>open" not in text


def test_each_patch_has_its_own_effort_stock_and_catch(page):
    closed, opened = ((own["patches"], own["catch"]["patches"]) for own in page[2]["scenarios"][::-1])
    assert [row["fishing in the last year"] for row in closed[0]["table"]] == ["0", "4"]
    assert np.array(closed[0]["bands"])[0, :, 0, -1] == pytest.approx([1.25, 0.25], rel=1e-3)
    assert closed[1]["rows"][0] == [
        ["5", "0", "−100%", "0", "0%"],
        ["5", "5", "0%", "3", "100%"],
        ["5", "3", "−40%", "3", "100%"],
    ]
    assert (opened[0]["shares"], opened[1]["rows"][0][-1][1]) == ([0, 1], "7.8")


def test_ecosims_catch_in_the_patches_adds_up_to_the_whole(tmp_path):
    web = {
        "stressors": {"fishing": {"baseline": 1}},
        "nodes": {"kelp": {"type": "producer", "biomass": 10, "pb": 2}},
        "links": [{"type": "catch", "source": "fishing", "target": "kelp", "landings": 4}],
        "patches": {"reserve": {"area": 1}, "open": {"area": 3}},
    }
    run = osiris.run(web, {"end": 2, "stressors": {"fishing@reserve": {"mean": 0}}}, engine="scipy")
    said = " ".join(osiris.report(run, tmp_path / "page.html")["findings"])
    assert "is 3 a year, against 4 in the status quo: −25%" in said
    assert "Effort is not displaced" in said


def test_a_current_that_moves_a_node_unforced_gets_a_caution(tmp_path):
    web = BAY | {"routes": [{"from": "reserve", "to": OPEN}]}
    web["nodes"] = {"cod": {"type": "logistic", "r": 2, "dispersal": 0.5}}
    run = osiris.run(web, {"end": 10, "stressors": {"fishing": {"mean": 2}}}, engine="scipy")
    cautions = osiris.report(run, tmp_path / "page.html")["cautions"]
    assert any("cod in reserve changes by −25%" in caution for caution in cautions)


@pytest.mark.parametrize(
    ("forcing", "entry", "words"),
    [
        ({}, {}, "The noise is shared"),
        ({"shared_noise": 0}, {}, "The noise is not shared"),
        ({"shared_noise": 0}, {"shared_noise": 0.3}, "correlation between patches of 0.3"),
        ({"noise_scale": 0}, {}, "There is no noise"),
    ],
)
def test_the_page_says_whether_noise_is_shared(forcing, entry, words):
    experiment = load_experiment(BAY, forcing | {"stressors": {"fishing": {"noise": {"sd": 0.1}} | entry}})
    assert words in " ".join(patch_words.notes(experiment))


def test_the_map_crosses_the_date_line_and_shrinks_longitude():
    places = {"west": (179, 59), "east": (-177, 61)}
    web = BAY | {"patches": {name: {"longitude": x, "latitude": y} for name, (x, y) in places.items()}}
    west, east = patch_map.lay_out(load_ecosystem(web), np.array([0.5, 0.5]))["places"]
    assert east[0] - west[0] == pytest.approx(west[1] - east[1], abs=0.2)
    assert east[0] > west[0]


def test_figures_take_a_patch_and_by_default_draw_the_totals(sweep):
    assert osiris.plot_fan(sweep, "cod@reserve", scenario=1).lines[0].get_ydata()[-1] == pytest.approx(1.25, rel=1e-3)
    assert [line.get_label() for line in osiris.plot_fan(sweep, scenario=1).lines] == ["cod", "ling"]
    assert [ax.get_title("left") for ax in osiris.plot_sweep(sweep)] == ["cod", "ling"]
    [curve] = osiris.plot_sweep(sweep, f"cod@{OPEN}")
    assert curve.lines[0].get_ydata() == pytest.approx([-0.35, -0.75], rel=1e-3)
    assert len(osiris.plot_grid(sweep)[0, 0].patches) == 2
    assert "cod\n+25%" in [text.get_text() for text in osiris.plot_web(sweep, scenario=1, patch="reserve").texts]
    efforts = osiris.plot_forcing(sweep, f"fishing@{OPEN}").lines[:2]
    assert [line.get_ydata()[-1] for line in efforts] == pytest.approx([2.4, 4])
