"""Graphs from files and from ecosystems, and what is written of them."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import osiris
from osiris import InputError, OsirisWarning
from osiris.readers.signed_graph import parse_graph, read_graph

POND = {
    "name": "pond",
    "nodes": {"algae": {"type": "logistic", "r": 2}, "snail": {"type": "logistic", "r": 1}},
    "links": [{"type": "predation", "prey": "algae", "predator": "snail", "gain": 0.5, "loss": 0.4}],
}


def read(tmp_path, text, name="web.csv", encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding=encoding)
    return read_graph(tmp_path / name)


@pytest.mark.parametrize(
    ("arrow", "on_left", "on_right"),
    [("->", 0, 1), ("<-", 1, 0), ("-*", 0, -1), ("*-", -1, 0), ("*->", -1, 1), ("<-*", 1, -1), ("<->", 1, 1)],
)
@pytest.mark.parametrize("gap", ["", " "])
def test_the_mark_at_each_end_is_the_effect_on_that_end(arrow, on_left, on_right, gap):
    graph = parse_graph([f"sea-urchin{gap}{arrow}{gap}giant kelp  # a remark"])
    assert graph.nodes == ("sea-urchin", "giant kelp")
    assert graph.signs.tolist() == [[0, on_left], [on_right, 0]]
    assert not graph.has_doubts


@given(st.lists(st.text("ab -<>*#", max_size=9), max_size=3))
def test_any_text_is_a_graph_or_an_input_error(lines):
    try:
        graph = parse_graph(lines)
    except InputError as error:
        assert str(error).startswith("graph")
    else:
        assert graph.edges
        assert all(graph.nodes)


@pytest.mark.parametrize(
    ("text", "name", "encoding"),
    [
        ("from,to,sign\nalgae,snail,1\nsnail,algae,-1\n", "web.csv", "utf-8"),
        ("From;To;Sign\nalgae;snail;+\nsnail;algae;-\n", "web.csv", "utf-8-sig"),
        ("sign\tfrom\tto\npositive\talgae\tsnail\nNegative\tsnail\talgae\n", "web.txt", "utf-16"),
        ("from,to,sign\nalgae,snail,+1.0\nsnail,algae,−1\nsnail,snail,0\nalgae,snail,1\n", "web.csv", "utf-8"),
        ("# from,to,sign is the other format\r\n\r\nalgae *-> snail\r\n", "web.txt", "utf-16"),
    ],
)
def test_every_spelling_of_a_graph_reads_alike(tmp_path, text, name, encoding):
    graph = read(tmp_path, text, name, encoding)
    assert (graph.nodes, graph.signs.tolist()) == (("algae", "snail"), [[0, -1], [1, 0]])


def test_a_table_marks_uncertain_links_and_unknown_signs(tmp_path):
    graph = read(tmp_path, "from,to,sign,uncertain\na,b,1,yes\nb,a,?,\nb,b,-1,no\n")
    assert [(edge.sign, edge.doubt is not None) for edge in graph.edges] == [(1, True), (0, False), (-1, False)]


def test_every_fault_in_a_table_is_named_with_its_line(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, "from,to,sign\na,b,1\na,b,-1\nb,a,eats\nb,,1\nb,b,\nb,c,1\n")
    lines = str(caught.value).splitlines()
    assert [line.split(", line ")[1][0] for line in lines] == ["3", "4", "5", "6"]
    assert "line 2 gives" in lines[0]


@pytest.mark.parametrize("line", ["a - b", "a -> b -> c", "a ->", "a —> b", "a ->> b", "a eats b"])
def test_a_line_without_one_clear_arrow_is_refused(line):
    with pytest.raises(InputError, match=r"line 2: .* is not two names with one arrow"):
        parse_graph(["a -* a", line])


def test_sizes_and_near_twins_are_pointed_out(tmp_path):
    with pytest.warns(OsirisWarning, match="only the signs of numbers such as -0.3"):
        read(tmp_path, "from,to,sign\na,b,-0.3\nb,a,1\n")
    with pytest.warns(OsirisWarning, match='"kelp" and "Kelp" were read as two nodes'):
        parse_graph(["kelp -* kelp", "Kelp *-> urchin"])


def test_a_misspelt_name_gets_the_nearest_shipped_one():
    with pytest.raises(InputError, match='Did you mean "tasmania-c"'):
        osiris.loops("tasmania_c")


def test_an_ecosystem_gives_the_signs_and_the_inverse_of_its_jacobian():
    result = osiris.loops(POND, draws=0)
    assert result["nodes"] == ["algae", "snail"]
    assert result["adjoint"] == [[1, -1], [1, 1]]
    np.testing.assert_allclose(result["own_response"], -np.linalg.inv([[-2, -0.4], [0.5, -1]]))


def test_a_link_that_is_set_to_zero_leaves_the_graph():
    assert osiris.loops(POND, draws=0, set={"links.*.loss": 0})["adjoint"] == [[1, 0], [1, 1]]


def test_an_ecosystem_that_is_not_at_rest_is_called_so():
    drifting = {"name": "drift", "nodes": {"x": {"type": "formula", "rate": "3 + n*n", "initial": 1}}}
    with pytest.warns(OsirisWarning, match="is not at rest at its baseline|No magnitudes"):
        result = osiris.loops(drifting, draws=0)
    assert "is not at rest at its baseline" in result["notes"][0]
    assert result["own_response"] is None


def test_a_growing_stock_is_analysed_at_its_carrying_capacity():
    growing = {"name": "stock", "nodes": {"x": {"type": "formula", "rate": "4*n*(1 - n/3)", "initial": 2}}}
    with pytest.warns(OsirisWarning, match="an equilibrium near it: x 3"):
        assert osiris.loops(growing, draws=0)["own_response"] == [[pytest.approx(1 / 4)]]


def test_fixed_steps_give_the_graph_that_continuous_time_does():
    with pytest.warns(OsirisWarning, match="fixed steps"):
        assert osiris.loops(POND | {"time_step": 0.01}, draws=0)["adjoint"] == [[1, -1], [1, 1]]


def test_the_size_structured_reef_has_the_positive_cycle_of_model_a():
    with pytest.warns(OsirisWarning, match="size classes"):
        result = osiris.loops("tasmanian-reef", draws=0)
    assert {"nodes": ["seaweed", "lobster", "urchin"], "sign": 1} in result["cycles"]


def test_taxa_that_live_in_several_places_are_refused_with_the_reason():
    with pytest.raises(InputError, match="several places"):
        osiris.loops("seed-bank")


def test_the_graph_has_a_line_and_a_mark_for_each_link_and_names_stay_text(tmp_path):
    with pytest.warns(OsirisWarning):
        result = osiris.loops([r"$\oops$ *--> =snail"], self_limit=True, draws=50)
    ax = osiris.plot_loops(result)
    lines, marks = ax.collections
    assert len(lines.get_segments()) == len(marks.get_paths()) == 4
    assert sum(dashes is not None for _, dashes in lines.get_linestyles()) == 2
    assert r"$\oops$" in osiris.save_figure(ax, tmp_path / "graph.svg").read_text(encoding="utf-8")


def test_the_figure_of_responses_has_presses_in_its_columns():
    shown = osiris.plot_loops(osiris.loops(POND, draws=20), "responses").images[0].get_array()
    assert shown.tolist() == [[1, -1], [1, 1]]


def test_the_command_writes_a_table_a_figure_and_a_page_and_keeps_them(cli, tmp_path):
    outputs = ["-o", "out.csv", "--plot", "graph.png", "--report", "page.html"]
    done = cli("loops", "tasmania-a", "--press", "RL=-1", "--observed", "SW=-", "--draws", 200, "--json", *outputs)
    result = json.loads(done.stdout)
    assert result["simulation"]["response"]["CR"] == {"positive": 1, "negative": 0}
    table = pd.read_csv(tmp_path / "out.csv").set_index(["press", "node"])
    assert table.loc["CR", "SW"].tolist() == ["negative", -1, 1, 1, 0, 1]
    assert table.loc["SW", "CR"].tolist()[:4] == ["ambiguous", 0, 2, 0]
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")
    assert "a1_3*a3_2 &gt; a1_2*a3_3" in (tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="--force"):
        osiris.loops("tasmania-a", plot=tmp_path / "graph.png")


def test_the_command_prints_signs_as_the_thesis_does(cli):
    printed = [line.split() for line in cli("loops", "tasmania-a", "--draws", 100).stdout.splitlines()]
    assert ["1", "CR", "+", "(-)1", "-", "0"] in printed
