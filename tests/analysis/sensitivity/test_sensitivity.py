import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import osiris
from osiris.analysis.member_statistics.components import principal_components
from osiris.analysis.sensitivity.designs import Efast, Sobol
from osiris.analysis.sensitivity.measures import first_passage

UNIT = {"uniform": [0, 1]}
X = "nodes.y.parameters."


def accumulating(rate, noise=None, **parameters):
    """After one year, the node's state is its rate."""
    node = {"type": "formula", "rate": rate, "initial": 0, "living": False, "parameters": parameters}
    return {"nodes": {"y": node | ({"noise": noise} if noise else {})}}


ISHIGAMI = accumulating(
    "sin(a) + 7*sin(b)**2 + 0.1*c**4*sin(a)", **{x: {"uniform": [-math.pi, math.pi]} for x in "abc"}
)
LINEAR = accumulating("3*a - 2*b + c", a=UNIT, b=UNIT, c=UNIT)


def study(model, **options):
    return osiris.sensitivity(model, **{"node": "y", "years": 1, "runs": 6000} | options)


def column(result, key, names="abc"):
    return [result["parameters"][X + name][key] for name in names]


@pytest.mark.parametrize("method", ["sobol", "efast"])
def test_ishigamis_indices_match_their_closed_forms(method):
    a, b, ac = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    result = study(ISHIGAMI, method=method, runs=None)
    assert column(result, "first") == pytest.approx(np.array([a, b, 0]) / (a + b + ac), abs=0.01)
    assert column(result, "total") == pytest.approx(np.array([a + ac, b, ac]) / (a + b + ac), abs=0.01)
    assert result["sd"] ** 2 == pytest.approx(a + b + ac, rel=0.02)
    assert list(result["parameters"]) == [X + name for name in "abc"]


def test_morris_gives_a_straight_lines_change_across_each_range():
    result = study(LINEAR, method="morris", runs=40)
    assert column(result, "mu") == pytest.approx([3, -2, 1])
    assert column(result, "mu_star") == pytest.approx([3, 2, 1])
    assert column(result, "sigma") == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize("method", ["sobol", "efast"])
def test_each_number_follows_its_own_distribution(method):
    model = accumulating("a + b + c", a={"normal": [5, 0.5]}, b={"triangular": [0, 1, 2]}, c={"uniform": [0, 2]})
    variances = np.array([1 / 4, 1 / 6, 1 / 3])
    assert column(study(model, method=method), "total") == pytest.approx(variances / variances.sum(), abs=0.03)


def test_morris_stays_finite_on_an_unbounded_distribution():
    result = study(accumulating("a + b", a={"normal": [0, 1]}, b=UNIT), method="morris", runs=60)
    assert result["failed"] == 0
    assert 3 < column(result, "mu", "a")[0] < 6


def test_a_group_holds_the_interactions_of_its_members():
    result = study(ISHIGAMI, group={"pair": [X + "a", "*.c"]}, runs=20_000)
    assert result["groups"] == {"pair": [X + "a", X + "c"]}
    assert result["parameters"]["pair"]["first"] == pytest.approx(0.5576, abs=0.02)
    assert result["parameters"][X + "b"]["total"] == pytest.approx(0.4424, abs=0.02)


def test_morris_keeps_groups_with_their_names_and_gives_them_no_sign():
    rows = study(LINEAR, method="morris", group={"last": ["*.b", "*.c"]}, runs=600)["parameters"]
    assert rows[X + "a"]["mu"] == pytest.approx(3)
    assert rows["last"]["mu_star"] == pytest.approx((1 + 3) / 2, abs=0.25)
    assert rows["last"]["mu"] is None


@pytest.mark.parametrize("method", ["sobol", "efast"])
def test_noise_has_its_own_share_and_inflates_no_other(method):
    model = accumulating("2*a + b + 0*c", noise="sqrt(5/12)", a=UNIT, b=UNIT, c=UNIT)
    result = osiris.sensitivity(model, {"end": 1, "noise_step": 0.25}, method=method, runs=30_000)
    assert column(result, "total") == pytest.approx([0.4, 0.1, 0], abs=0.04)
    assert result["noise"]["total"] == pytest.approx(0.5, abs=0.04)


def test_a_morris_trajectory_keeps_its_noise():
    model = accumulating("2*a + b", noise="10", a=UNIT, b=UNIT)
    assert column(study(model, method="morris", runs=30), "mu_star", "ab") == pytest.approx([2, 1])


def test_a_windows_mean_is_the_integral_over_its_length():
    # y = a·t + b·t², whose mean from 1 to 3 is 2a + 13b/3.
    result = study(accumulating("a + 2*b*t", a=UNIT, b=UNIT), years=4, window=(1, 3), method="morris", runs=30)
    assert column(result, "mu", "ab") == pytest.approx([2, 13 / 3], rel=1e-4)


def test_the_time_to_a_threshold_counts_the_runs_that_never_reach_it():
    # The time is 1/a, cut off at 4: its mean is 1 + ln 4, and a quarter of the runs are cut off.
    with pytest.warns(osiris.OsirisWarning, match="never pass the threshold"):
        result = study(accumulating("-a", a=UNIT, b=UNIT), years=4, below=-1, runs=2048)
    assert result["mean"] == pytest.approx(1 + math.log(4), abs=0.01)
    assert result["censored"] / result["runs"] == pytest.approx(0.25, abs=0.01)
    assert column(result, "total", "b") == [0]


def test_first_passage_tells_at_once_from_never_and_from_failure():
    margin = np.array([[-1, 1, 1], [3, 1, -3], [1, 1, 1], [np.nan] * 3])[..., np.newaxis]
    np.testing.assert_equal(first_passage(margin, np.array([2000.0, 2001, 2002]))[:, 0], [0, 1.25, np.inf, np.nan])


def test_the_first_component_follows_what_moves_most_nodes_whatever_their_units():
    nodes = accumulating("a", a=UNIT)["nodes"]
    nodes["twin"] = accumulating("-y")["nodes"]["y"]
    nodes["large"] = accumulating("1000*b", b=UNIT)["nodes"]["y"]
    result = study({"nodes": nodes}, node=(), component=True)
    assert result["component"]["explained"] == pytest.approx(2 / 3, abs=0.01)
    assert list(result["component"]["loadings"].values()) == pytest.approx([0.5**0.5, -(0.5**0.5), 0], abs=0.02)
    assert column(result, "first", "a") == pytest.approx([1], abs=0.01)


@given(st.integers(0, 10**6), st.integers(2, 6))
def test_components_agree_with_the_singular_values_of_the_scaled_table(seed, width):
    random = np.random.default_rng(seed)
    table = random.normal(size=(30, width)) @ random.normal(size=(width, width))
    scaled = (table - table.mean(axis=0)) / table.std(axis=0, ddof=1)
    padded = np.vstack([np.c_[table, np.full(30, 0.1)], np.full(width + 1, np.nan)])
    found = principal_components(padded)
    squares = np.linalg.svd(scaled, compute_uv=False) ** 2
    assert found.explained == pytest.approx(squares / squares.sum(), abs=1e-9)
    assert found.scores[:-1] @ found.loadings == pytest.approx(np.c_[scaled, np.zeros(30)], abs=1e-9)
    assert np.isnan(found.scores[-1]).all()


def test_the_sobol_design_is_salibs():
    from SALib.sample.sobol import sample

    design = Sobol(np.array([0, 1, 0]), False, 64, 0)
    design.random = np.random.default_rng(5)
    problem = {"num_vars": 3, "names": [*"abc"], "groups": [*"xyx"], "bounds": [[0, 1]] * 3}
    theirs = sample(problem, 16, calc_second_order=False, seed=np.random.default_rng(5))
    np.testing.assert_allclose(np.stack([block.shares.T for block in design], axis=1).reshape(-1, 3), theirs)


def test_efast_warns_of_shared_frequencies_and_still_tells_the_numbers_apart():
    a = np.array([0, 1, 2, 4.5, 9, 9] + [99] * 14)[:, np.newaxis]
    parts = 1 / (3 * (1 + a[:, 0]) ** 2)
    with pytest.warns(osiris.OsirisWarning, match="Below 24,340 runs"):
        design = Efast(np.arange(20), False, 8000, 0)
    g_function = np.array([np.prod((abs(4 * block.shares - 2) + a) / (1 + a), axis=0) for block in design])
    assert design.indices(g_function)["first"] == pytest.approx(parts / (np.prod(1 + parts) - 1), abs=0.1)


@pytest.mark.parametrize("method", ["sobol", "efast", "morris"])
def test_a_seed_of_zero_repeats_on_any_number_of_threads(method):
    model = accumulating("a*b", noise="0.1", a=UNIT, b=UNIT)
    one, two, other = (
        study(model, method=method, runs=300, **o) for o in ({"workers": 1}, {"workers": 2}, {"seed": 1})
    )
    assert one == two
    assert one["parameters"] != other["parameters"]


def test_failed_runs_are_counted_and_do_not_turn_the_indices_to_zero():
    alga = {"type": "energy_sigmoid", "model": "linear", "energy": "light", "r": 1, "initial": 0.5}
    alga |= {"compensation": {"uniform": [0.5, 1.1]}, "saturation": {"uniform": [1, 3]}}
    model = {"stressors": {"light": {"baseline": 1}}, "nodes": {"y": alga}}
    with pytest.warns(osiris.OsirisWarning) as caught:
        result = study(model)
    assert "out of their required order" in str(caught[0].message)
    assert "are left out" in str(caught[1].message)
    assert result["failed"] / result["runs"] == pytest.approx(0.1**2 / 2 / (0.6 * 2), abs=0.002)
    assert sum(row["total"] for row in result["parameters"].values()) > 0.95
    with pytest.warns(osiris.OsirisWarning), pytest.raises(osiris.InputError, match="eFAST needs every run"):
        study(model, method="efast")


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (accumulating("a", a=1), {}, "no uncertain numbers"),
        (accumulating("0*a", a=UNIT), {}, "no variance"),
        (LINEAR, {"node": "yy"}, 'Did you mean "y"'),
        (LINEAR, {"method": "fast"}, 'Did you mean "efast"'),
        (LINEAR, {"method": "efast", "runs": 100}, "at least 195"),
        (LINEAR, {"runs": 0}, "--runs must be"),
        (LINEAR, {"method": "efast", "group": {"all": "*"}}, "use sobol or morris"),
        (LINEAR, {"group": {"g": "links.*"}}, "no uncertain number has the path"),
        (LINEAR, {"group": {"g": "*", "h": "*.a"}}, 'both "g" and "h"'),
        (LINEAR, {"window": (0, 2)}, "from 0 to 1"),
        (LINEAR, {"every": 0.1}, "Leave it out"),
        (LINEAR, {"below": 1, "above": 2}, "only one of"),
        (LINEAR, {"below": 1, "component": True}, "for one node"),
        (LINEAR, {"plot": "indices.jpg"}, "must end in .png"),
    ],
)
def test_bad_requests_are_refused_with_a_remedy(model, options, words):
    with pytest.raises(osiris.InputError, match=words):
        study(model, **options)


def test_the_command_prints_json_and_writes_its_table_figure_and_page(cli, tmp_path):
    (tmp_path / "line.json").write_text(json.dumps(LINEAR))
    files = ["-o", "t.csv", "--plot", "p.svg", "--report", "r.html"]
    groups = ["--group", "<b>$x$=*.b", "--group", "<b>$x$=*.c"]
    done = cli("sensitivity", "line.json", "--node", "y", "--runs", 4096, *groups, *files, "--json")
    assert json.loads(done.stdout)["parameters"]["<b>$x$"]["first"] == pytest.approx(5 / 14, abs=0.01)
    assert pd.read_csv(tmp_path / "t.csv")["total"].tolist() == pytest.approx([9 / 14, 5 / 14], abs=0.01)
    assert "&lt;b&gt;$x$" in (tmp_path / "p.svg").read_text()
    assert "&lt;b&gt;$x$" in (tmp_path / "r.html").read_text()
    with pytest.raises(osiris.InputError, match="--force"):
        study(LINEAR, output=tmp_path / "t.csv")
