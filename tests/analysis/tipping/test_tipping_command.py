import json

import pandas as pd
import pytest
from pytest import approx
from textbook import GRAZING, driven, fished, formula, grazing, grazing_folds, tip, values

import osiris

COD = fished(r=1, threshold=0.2)


def test_the_command_prints_json_and_writes_its_table_figure_and_page(cli, tmp_path):
    (tmp_path / "cod.json").write_text(json.dumps(COD).replace("cod", "<b>$x$"))
    files = ["-o", "t.csv", "--plot", "p.svg", "--report", "r.html"]
    done = cli("tipping", "cod.json", "--vary", "p", "--from", 1, "--to", 0, *files, "--json")
    assert [(p["kind"], p["value"]) for p in json.loads(done.stdout)["points"]] == [("fold", approx(0.8))]
    assert pd.read_csv(tmp_path / "t.csv")["value"].tolist() == approx([0.8])
    for name in ("p.svg", "r.html"):
        assert "&lt;b&gt;$x$" in (tmp_path / name).read_text()
    with pytest.raises(osiris.InputError, match="--force"):
        tip(COD, 0, 1, output=tmp_path / "t.csv")


def test_a_table_without_points_still_has_its_heading(tmp_path):
    tip(COD, 0, 0.5, output=tmp_path / "t.csv")
    assert list(pd.read_csv(tmp_path / "t.csv")) == ["kind", "value", "node", "direction"]


def test_the_diagram_dashes_the_unstable_branch_and_marks_the_folds():
    lines = osiris.plot_tipping(tip(grazing(), 1, 3, GRAZING)).get_lines()
    [dashed] = [line.get_xdata() for line in lines if line.get_linestyle() == "--"]
    assert [min(dashed), max(dashed)] == approx(grazing_folds())
    assert [line.get_xdata()[0] for line in lines if line.get_label() == "fold"] == approx(grazing_folds())


def test_other_stressors_can_be_held_while_a_number_is_varied():
    assert values(tip(COD, 0, 2, "nodes.cod.r", set={"forcing.p.mean": 0.5})) == approx([0.5 / 0.8])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": "stressors.p.baseline"}, 'Try --vary "p"'),
        ({"forcing": {"stressors": {"p": {"mean": {"type": "ramp", "change": 1}}}}}, "takes the place of the mean"),
        ({"forcing": {"events": [{"time": 1, "node": "cod", "set": 0}]}}, "Events that happen once"),
        ({"members": 2}, "Nothing is uncertain"),
    ],
)
def test_what_is_set_aside_or_cannot_matter_is_said_aloud(options, words):
    with pytest.warns(osiris.OsirisWarning, match=words):
        tip(COD, 0, 1, **options)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (COD, {"vary": "nodes.cod.treshold"}, 'Did you mean "nodes.cod.threshold"'),
        (COD, {"vary": "nodes.cod.threshold"}, "--to 1: nodes.cod.threshold"),
        (COD, {"vary": "synergy.chi"}, "--synergy 0"),
        (COD, {"end": 0}, "two different finite numbers"),
        (COD, {"end": float("nan")}, "two different finite numbers"),
        (COD, {"node": "cods"}, 'Did you mean "cod"'),
        (COD, {"steps": 20}, "belong to a scan"),
        (COD, {"method": "scan", "steps": 3}, "from 15 to the limit of 1,000"),
        (COD, {"method": "scan", "years": 1e9}, "--years"),
        (COD, {"method": "scan", "members": 10**7}, "too large"),
        ("lake-fishery", {"vary": "harvest", "start": -1}, "limited to 0"),
        ("lake-fishery", {"vary": "harvest", "method": "continuation"}, "recurring events"),
        ("temperate", {"vary": "nodes.sharks.r", "start": 0.1, "forcing": "moderate"}, "has a trend"),
        (driven(x=formula("1 + p")), {}, "no isolated equilibrium"),
    ],
)
@pytest.mark.filterwarnings("ignore:Nothing is uncertain")
def test_bad_requests_are_refused_with_a_remedy(model, options, words):
    with pytest.raises(osiris.InputError, match=words):
        tip(model, **{"start": 0, "end": 1} | options)
