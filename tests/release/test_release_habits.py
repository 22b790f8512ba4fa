"""Unusual calls that the release accepted, or refused for good reason."""

from pathlib import Path

import numpy as np
import pytest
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
