import copy
import inspect
import json
import pickle
from html.parser import HTMLParser
from types import SimpleNamespace

import pandas as pd
import pytest
from tiny_webs import HOSTILE, lone_fish, stressed

import osiris
from osiris import InputError, results
from osiris.results.keys import walk

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

CLASSES = [getattr(results, name) for name in dir(results)]
FISH = lone_fish({"heat": -0.2, "acid": {"uniform": [-0.3, -0.1]}})


@pytest.fixture(scope="module")
def chain():
    return osiris.loops(["grass -* grass", "grass *-> hare"], draws=20)


@pytest.mark.parametrize("declared", CLASSES)
def test_every_key_is_explained_and_every_result_but_the_list_has_the_envelope(declared):
    keys = {key.name: key for key in walk(declared)}
    assert all(key.meaning.endswith(".") and "{" not in key.meaning for key in keys.values())
    assert ({"command", "seed", "output", "notes"} <= keys.keys()) == (declared is not results.ListResult)


def test_the_walk_reaches_nested_keys_reserved_words_and_families():
    keys = {key.name: (key.type, key.required) for declared in CLASSES for key in walk(declared)}
    assert keys["pairs[].class"] == ("str", True)
    assert keys["responses[].peak_q95"] == ("float | None", False)
    assert keys["bands.nodes.*.new_q025"] == ("list[float]", True)
    assert keys["curves[].single_species.yield"] == ("float", True)
    assert keys["censored"] == ("int", False)


def test_help_explains_each_argument_and_key():
    for name in inspect.signature(osiris.run).parameters:
        assert f"\n    {name}: " in osiris.run.__doc__
    assert "stable: Whether small disturbances die away" in osiris.check.__doc__


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda result: result.update(extra=1), "extra is not declared"),
        (lambda result: result["links"][1].pop("from"), r"links\[\].from is missing"),
        (lambda result: result["adjoint"][1].append(0.5), "is float, not int"),
        (lambda result: result["simulation"].update(kept=True), "kept is bool, not int"),
    ],
)
def test_a_result_that_departs_from_its_declaration_fails_the_tests(check_declared, chain, spoil, words):
    spoil(spoiled := copy.deepcopy(chain))
    with pytest.raises(pytest.fail.Exception, match=words):
        check_declared(spoiled)


def test_a_result_serves_wherever_a_plain_dictionary_did(chain):
    plain = json.loads(json.dumps(chain))
    assert chain == plain == pickle.loads(pickle.dumps(chain)) == copy.deepcopy(chain) == {**chain}
    assert chain | {"name": "mine"} == plain | {"name": "mine"}
    assert osiris.plot_loops(chain).get_title() == osiris.plot_loops(plain).get_title()


def test_the_repr_stays_short_whatever_the_size_in_ipython_too():
    names = [f"{'long ' * 100}\n{index}" for index in range(300)]
    result = osiris.parameters({"nodes": {name: stressed({}) for name in names}})
    crowded = results.CheckResult(dict.fromkeys("abcdefghijklmnopqrstuvwxyz", names[0]))
    assert all(len(repr(item).splitlines()) <= 6 and len(repr(item)) < 700 for item in (result, crowded))
    assert "stable=True" in repr(osiris.check(FISH))
    printed = []
    result._repr_pretty_(SimpleNamespace(text=printed.append), False)
    assert printed == [repr(result)]


@pytest.mark.parametrize("command", [osiris.parameters, osiris.run])
def test_a_notebook_shows_names_and_notes_as_text_and_only_the_head_of_a_table(command):
    nodes = {name: stressed({}) for name in [*HOSTILE, *map(str, range(100))]}
    result = command({"nodes": nodes})
    (result["notes"] if isinstance(result, dict) else result.notes).append("<img src=x> matters")
    parser, tags, texts = HTMLParser(), [], []
    parser.handle_starttag, parser.handle_data = (lambda tag, _: tags.append(tag)), texts.append
    parser.feed(result._repr_html_())
    assert not {"script", "img"} & {*tags}
    assert "<img src=x> matters" in texts
    assert any("<script>alert(1)" in text for text in texts)
    assert tags.count("tr") < 25


def test_parameters_series_mar_and_the_list_are_tables(tmp_path):
    numbers = osiris.parameters(FISH).to_dataframe().set_index("parameter")
    assert numbers.loc["nodes.fish.responses.acid.slope", "value"] == pytest.approx(-0.2)
    (tmp_path / "sst.csv").write_text("t,sst\n2001.25,4\n2001.75,6\n2002.25,7\n2002.75,9\n")
    yearly = osiris.series(tmp_path / "sst.csv", time="t", average="year").to_dataframe()
    assert yearly[["time", "value", "count"]].to_numpy().tolist() == [[2001.5, 5, 2], [2002.5, 8, 2]]
    assert osiris.list().to_dataframe().query("name == 'temperate'").kind.tolist() == ["ecosystem"]

    taxon = {"type": "taxon", "optimum": 15, "niche": 500, "sinking": 0.1, "initial": 1, "mean_abundance": 100}
    pair = osiris.new(template="seed-bank") | {"nodes": {"a": taxon, "b": taxon}}
    pair["links"] = [{"type": "interaction", "source": "a", "target": "b", "alpha": 0.01}]
    acting = osiris.mar(pair).to_dataframe().query("alpha != 0")
    assert acting[["source", "target", "alpha"]].to_numpy().tolist() == [["a", "b", 0.01]]


def test_any_key_that_holds_rows_is_a_table_and_keeps_its_columns_when_empty(chain):
    assert chain.to_dataframe("links").query("sign == 1")[["from", "to"]].to_numpy().tolist() == [["grass", "hare"]]
    numbers = osiris.parameters(FISH)
    pd.testing.assert_frame_equal(numbers.to_dataframe("parameters"), numbers.to_dataframe())
    triples = results.InteractionsResult(pairs=[], higher_order=[]).to_dataframe("higher_order")
    assert triples.empty
    assert {"node", "stressors", "remainder"} <= {*triples}


@pytest.mark.parametrize("key", ["link", "notes", "adjoint", "simulation"])
def test_a_key_without_rows_is_refused_with_those_that_have_them(chain, key):
    with pytest.raises(InputError, match=f'no rows at "{key}".*"(links|conditions)"'):
        chain.to_dataframe(key)
