"""Unusual calls that the release accepted, or refused for good reason."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from in_process import typed
from release_results import among_inputs

import osiris

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    with among_inputs(tmp_path):
        yield


def test_an_input_under_a_tilde_is_never_replaced(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    osiris.run("pond.json", None, "run.nc", years=1).close()
    with pytest.raises(osiris.InputError, match="also an input"):
        osiris.export("~/run.nc", "~/run.nc", force=True)


def test_a_line_of_a_graph_may_be_longer_than_any_path():
    assert osiris.loops(["a -* a", "# " + "x" * 300], "counts.csv", draws=0, force=True)["nodes"] == ["a"]


def test_names_may_come_in_an_array():
    assert osiris.loops("kelp.csv", self_limit=True, press=np.array(["otter", "kelp"]), draws=5) == osiris.loops(
        "kelp.csv", self_limit=True, press=["otter", "kelp"], draws=5
    )


@pytest.mark.parametrize(
    ("unusual", "plain"),
    [
        ({"below": np.array(0.5)}, {"below": 0.5}),
        ({"errors": np.True_}, {"errors": True}),
        ({"standard_errors": 1, "each_member": 0}, {"errors": True}),
    ],
)
def test_a_number_or_a_switch_is_recorded_alike_whatever_its_type(unusual, plain):
    osiris.run("pond.json", None, "run.h5", years=1).close()
    assert osiris.export("run.h5", "out.csv", **unusual) == osiris.export("run.h5", "out.csv", force=True, **plain)


def test_an_iterator_is_both_used_and_recorded():
    assert osiris.perturb("pond.json", node=iter(["pike"]), years=1) == osiris.perturb(
        "pond.json", node="pike", years=1
    )


@pytest.mark.parametrize("name", ["window", "rolling_window"])
def test_a_wrapper_may_pass_on_every_default(name):
    call = inspect.signature(osiris.warnings).bind("counts.csv", surrogates=0, **{name: 10})
    expected = osiris.warnings(*call.args, **call.kwargs)
    call.apply_defaults()
    assert osiris.warnings(*call.args, **call.kwargs) == expected


def test_a_printed_result_is_whole():
    result = osiris.parameters("pond.json")
    assert str(result) == f"{result}" == str(dict(result))


@pytest.mark.parametrize("dump", [yaml.safe_dump, yaml.dump])
def test_a_result_is_written_to_yaml_as_a_plain_dictionary(dump):
    for result in (osiris.check("pond.json"), osiris.perturb("pond.json", node="pike", years=1), osiris.list()):
        assert yaml.safe_load(dump(result)) == json.loads(json.dumps(result))


def test_a_double_hyphen_may_come_before_the_command():
    assert typed("--", "check", "pond.json") == typed("check", "pond.json")


def test_an_empty_name_for_a_new_file_is_no_name():
    assert typed("new", "") == typed("new")
    assert typed("new", "", "-o", "web.json").code == 0 and Path("web.json").exists()


def test_a_warning_points_at_the_callers_own_line():
    with pytest.warns(osiris.OsirisWarning, match="--spread changes nothing") as caught:
        osiris.run(osiris.new(), spread=0.05, years=1)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_run_in_which_every_member_fails_refuses_its_report(tmp_path):
    exploding = {"nodes": {"x": {"type": "formula", "rate": "n^2"}}}
    with pytest.warns(osiris.OsirisWarning), pytest.raises(osiris.InputError, match="every member failed"):
        osiris.run(exploding, years=2, report=tmp_path / "page.html")


def test_spread_leaves_a_grazing_rate_of_one_as_it_is():
    stock = {"type": "stock", "r": 1, "carrying_capacity": 9, "initial": 9}
    link = {"type": "grazing", "resource": "kelp", "grazer": "urchin", "rate": 1}
    listed = osiris.parameters({"nodes": {"kelp": stock, "urchin": stock}, "links": [link]}, spread=0.25)
    assert listed["parameters"]["links.kelp->urchin.rate"]["distribution"] is None
