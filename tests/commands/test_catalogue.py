import json

import numpy as np
import pytest

import osiris

SHIPPED = osiris.list()


def test_a_name_that_an_ecosystem_and_a_forcing_share_can_copy_either():
    assert "nodes" in osiris.new(template="food-chain")
    assert "end" in osiris.new(template="forcing/food-chain")


def test_every_shipped_file_says_what_it_is():
    assert set(SHIPPED) == {"ecosystems", "forcings", "graphs", "structures"}
    assert all(len(text) > 20 for named in SHIPPED.values() for text in named.values())


@pytest.mark.parametrize("name", osiris.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(osiris, name).__doc__


def test_the_starter_files_run_from_the_command_line_to_a_report(cli, tmp_path):
    osiris.new(tmp_path / "web.json")
    osiris.new(tmp_path / "warming.json", template="forcing")
    done = cli("run", "web.json", "warming.json", "--members", 20, "-o", "run.h5", "--report", "page.html", "--json")
    printed = json.loads(done.stdout)
    assert (printed["members"], printed["failed"], printed["nodes"]) == (20, 0, ["plankton", "herring", "cod"])
    assert "herring" in (tmp_path / printed["report"]).read_text(encoding="utf-8")
    expected = osiris.run(tmp_path / "web.json", tmp_path / "warming.json", members=20)
    with osiris.open_run(tmp_path / printed["output"]) as stored:
        assert np.array_equal(stored.state, expected.state)


def test_parameters_shows_what_set_and_spread_will_do(cli):
    done = cli("parameters", "temperate", "--set", "links.*.gain=2", "--spread", 0.1, "--match", "*.gain", "--json")
    listed = json.loads(done.stdout)["parameters"]
    assert len(listed) > 50
    assert all(item == {"value": 2, "distribution": {"uniform": [1.8, 2.2]}} for item in listed.values())
