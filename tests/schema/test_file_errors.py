import copy
import json
from functools import reduce
from operator import getitem

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import osiris
from osiris.equations.formulas import evaluate
from osiris.readers.models import shipped
from osiris.schema.formula_syntax import parse

GOOD = json.dumps(osiris.new(), indent=1)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"r": 10', '"r": 10 "x": 1', r"e\.json, line \d+, column \d+: a comma"),
        ('"r": 10', '"r": 10, "r": 3', r"e\.json: nodes\.plankton\.r: this key is given twice"),
        (
            '"prey": "herring"',
            '"prey": "hering"',
            r'links\[1\]\.prey: there is no node "hering"\. Did you mean "herring"',
        ),
        ('"optimum": 11', '"optimun": 11', r'temperature\.optimun: there is no such field\. Did you mean "optimum"'),
        ('"r": 10', '"r": NaN', r"nodes\.plankton\.r: this must be a finite number"),
        ('"r": 10', '"r": 1' + "0" * 5000, r"nodes\.plankton\.r: this must be a finite number"),
        ('"r": 10', '"r": -1', r"nodes\.plankton\.r: this must be 0 or more, not -1"),
        ('"r": 10', '"r": "10"', "Leave out the quotation marks"),
        ('"r": 10', '"r": {"uniform": [-3, -1]}', "the distribution lies outside"),
        ('"r": 10', '"r": ' + "[" * 50, "nested more than 40 deep"),
        ('"format": 1', '"format": 2', "reads format 1, not 2"),
        ('"plankton": {', '"ph": {"type": "abiotic", "r": 1}, "plankton": {', "a stressor has this name too"),
    ],
    ids=lambda text: text[:25],
)
def test_a_fault_is_named_with_its_place_and_nothing_is_written(tmp_path, old, new, words):
    (tmp_path / "e.json").write_text(GOOD.replace(old, new))
    with pytest.raises(osiris.InputError, match=words):
        osiris.run(tmp_path / "e.json", output=tmp_path / "out" / "run.h5")
    assert [path.name for path in tmp_path.iterdir()] == ["e.json"]


def test_all_of_a_files_faults_come_at_once_and_exit_with_2(cli, tmp_path):
    (tmp_path / "e.json").write_text(GOOD.replace('"r": 10', '"r": -1').replace('"target": "cod"', '"target": "cood"'))
    done = cli("check", "e.json")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 2)


def test_a_forcing_must_fit_the_ecosystem():
    forcing = {"stressors": {"temprature": {"mean": 1}}, "events": [{"time": 1, "node": "whale", "set": 0}]}
    with pytest.raises(osiris.InputError, match=r'(?s)Did you mean "temperature".*no node "whale"'):
        osiris.check(osiris.new(), forcing)
    with pytest.raises(osiris.InputError, match="ecosystem first"):
        osiris.run(shipped("forcing")["mild"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_json_is_read_as_editors_save_it(tmp_path, encoding):
    text = GOOD.replace('"r": 10', '/* a, "b" */ "r": 10, // per year').replace("My ecosystem", "Sørfjord // ,] x")
    (tmp_path / "e.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    expected = osiris.load_ecosystem(osiris.new() | {"name": "Sørfjord // ,] x"})
    assert osiris.load_ecosystem(tmp_path / "e.json").to_dict() == expected.to_dict()


def test_an_accent_is_one_however_it_is_spelt_and_a_count_may_have_a_point(tmp_path):
    text = GOOD.replace('"cod":', '"c\u00f3d":').replace('"cod"', '"co\u0301d"').replace('"format": 1', '"format": 1.0')
    (tmp_path / "e.json").write_text(text, encoding="utf-8")
    ecosystem = osiris.load_ecosystem(tmp_path / "e.json")
    assert ecosystem.links[1].predator == list(ecosystem.nodes)[2] == "c\u00f3d"
    assert ecosystem.format == 1


def test_shipped_names_in_the_wrong_order_are_pointed_out():
    with pytest.raises(osiris.InputError, match=r"moderate: this is a shipped forcing\. Give the ecosystem first"):
        osiris.run("moderate", "temperate")


def test_a_file_can_extend_another_but_not_itself(tmp_path):
    (tmp_path / "a.json").write_text(GOOD)
    (tmp_path / "b.json").write_text('{"extends": "a.json", "set": {"nodes.c*.r": 0.9}}')
    found = osiris.load_ecosystem(tmp_path / "b.json")
    assert (found.name, found.nodes["cod"].r, found.nodes["plankton"].r) == ("b", 0.9, 10)
    (tmp_path / "a.json").write_text('{"extends": "b.json"}')
    with pytest.raises(osiris.InputError, match="circle"):
        osiris.load_ecosystem(tmp_path / "b.json")


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"nodes": {str(i): {} for i in range(2001)}}, {}, "the limit is 2,000"),
        ({"nodes": {"a": {"type": "formula", "rate": "n+" * 2001 + "n"}}, "links": []}, {}, "4,000 characters"),
        ({"events": [{"every": 1e-7, "node": "cod", "add": 1}]}, {}, "the limit is 1,000,000"),
        ({}, {"every": 1e-6}, "1,000,000 saved times"),
        ({}, {"members": 10**9}, "limit of 10,000,000"),
        ({}, {"members": 10**7, "every": 0.001}, "limit of 2 TiB"),
        ({}, {"set": {"nodes.cod.rr": 1}}, 'Did you mean "nodes.cod.r"'),
        ({}, {"spread": 5}, "write 0.05"),
    ],
)
def test_input_past_a_limit_is_refused(tmp_path, changes, options, words):
    with pytest.raises(osiris.InputError, match=words):
        osiris.run(osiris.new() | changes, output=tmp_path / "run.h5", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["ecosystem", "forcing"])
def test_shipped_files_fit_the_json_schema_and_survive_a_round_trip(kind):
    validator, load = jsonschema.Draft202012Validator(osiris.schema(kind)), getattr(osiris, f"load_{kind}")
    for name, path in shipped(kind).items():
        validator.validate(json.loads(path.read_text(encoding="utf-8")))
        assert load(load(name).to_dict()).to_dict() == load(name).to_dict()
    assert not validator.is_valid(osiris.new(template=kind) | {"nmae": "x"})


def places(item, place=()):
    yield place
    if isinstance(item, dict | list):
        for key in item if isinstance(item, dict) else range(len(item)):
            yield from places(item[key], (*place, key))


ATOMS = st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["", "cod", "ramp", "formula", "1/0"])
KEYS = st.sampled_from(["type", "uniform", "normal", "lognormal", "samples", "r", "points", "", "extends"])
ANYTHING = st.recursive(ATOMS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=2))
PAIRS = [
    {"ecosystem": osiris.new(), "forcing": osiris.new(template="forcing")},
    {"ecosystem": osiris.new(template="tasmanian-reef"), "forcing": {"end": 1}},
]


@settings(max_examples=400)
@given(st.sampled_from([(pair, place) for pair in PAIRS for place in places(pair) if len(place) > 1]), ANYTHING)
def test_any_damage_to_the_files_gives_a_result_or_a_clear_error(target, junk):
    files, (*parents, last) = copy.deepcopy(target[0]), target[1]
    reduce(getitem, parents, files)[last] = junk
    try:
        assert osiris.check(**files)["nodes"] > 0
    except osiris.InputError as error:
        assert str(error).endswith((".", "?"))


@pytest.mark.parametrize(
    "text", ["__import__('os')", "n.real", "n[0]", "open(n)", "n if n else n", "(n)(n)", "2 n", "n,n"]
)
def test_a_formula_cannot_reach_python(text):
    with pytest.raises(osiris.InputError, match=r"nodes\.a\.rate"):
        osiris.load_ecosystem({"nodes": {"a": {"type": "formula", "rate": text}}})


WORDS = st.sampled_from([*"x12()+-*/^,<`. é", "**", "exp(", "min(", "where(", "1e999", "pi", ">="])


@settings(max_examples=500)
@given(st.lists(WORDS, max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_is_a_formula_or_gets_a_clear_error(text):
    try:
        parse(text)
    except ValueError as error:
        assert str(error).endswith((".", "?"))
    else:
        with np.errstate(all="ignore"):
            assert np.shape(evaluate(text, {}, {}, lambda _: 0.5)) == ()


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", -4), ("2^3^2", 512), ("8/2/2", 2), ("1-2-3", -4), ("2**-1", 0.5), ("max(1, 5, 3) - (1 < 2)", 4)],
)
def test_operators_bind_as_in_mathematics(text, value):
    assert evaluate(text, {}, {}, None) == value
