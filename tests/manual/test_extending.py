"""The types that the manual adds, against their equations solved here."""

import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from new_kinds import forgotten_afterwards
from report_pond import data_of
from scipy.integrate import solve_ivp

import osiris

PAGE = Path(__file__).resolve().parents[2] / "docs" / "guide" / "extending.md"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """The names that the page's last block leaves."""
    names = {"folder": tmp_path_factory.mktemp("extending")}
    with forgotten_afterwards(), pytest.MonkeyPatch.context() as patch:
        patch.chdir(names["folder"])
        for name, code in re.findall(r'(?ms)^```python(?: title="(\w+)\.py")?\n(.*?)^```', PAGE.read_text("utf-8")):
            if name:
                patch.setitem(sys.modules, name, ModuleType(name))
            exec(code, vars(sys.modules[name]) if name else names)
        yield names


def rates(t, state):
    (herring, cod), k = state, 1 - 0.1 * 3 * t / 50
    success = 2 / (1 + cod)
    return [
        herring * (1 - (herring / k) ** 2 - 0.3 * (success * cod - 1)),
        cod * (0.2 * (1 - cod) + 0.5 * (success * herring - 1)),
    ]


def test_both_engines_run_the_new_types(page, engine):
    run = osiris.run(page["web"], page["forcing"], engine=engine, rtol=1e-9)
    exact = solve_ivp(rates, (0, 50), [1, 1], t_eval=run.time, rtol=1e-12, atol=1e-14).y.T
    np.testing.assert_allclose(run.state[0], exact, rtol=1e-6)


def test_check_has_their_jacobian_and_knows_that_cod_lives_on_herring(page):
    eigenvalues = np.linalg.eigvals([[-2, -0.15], [0.5, -0.45]])
    assert page["checked"]["stable"]
    assert page["checked"]["fastest_rate"] == pytest.approx(np.abs(eigenvalues).max())
    assert page["checked"]["outlive_their_prey"] == []
    hardy = osiris.check(page["web"], set={"nodes.cod.r": 0.6})
    assert hardy["outlive_their_prey"] == ["cod"]


def test_spread_varies_what_the_traits_allow(page):
    drawn = [path for path in page["ensemble"].parameter_paths if path.startswith("links.herring")]
    assert drawn == ["links.herring->cod.gain", "links.herring->cod.loss"]
    assert page["ensemble"].to_dict()["fallback"] == 0


def test_tipping_finds_where_fishing_removes_the_last_cod(page):
    # Without cod, herring rests at √1.3, and a rare cod grows at 0.2 + 0.5·(2·√1.3 − 1) less the fishing.
    [point] = page["points"]
    assert (point["node"], point["value"]) == ("cod", pytest.approx(0.2 + 0.5 * (2 * 1.3**0.5 - 1), abs=1e-4))


def test_the_report_draws_the_link_as_feeding(page):
    web = data_of(page["folder"] / "report.html")["web"]
    assert [(edge["source"], edge["target"], edge["share"]) for edge in web["edges"]] == [(0, 1, 1.0)]
