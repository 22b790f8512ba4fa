"""The generalised-model estimate, from tables whose true Jacobian is known."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import osiris
from osiris.analysis.early_warnings.generalised import estimate
from osiris.analysis.early_warnings.local_fits import trailing_fit
from osiris.readers.structures import load_structure

ONE = {
    "memory": 2,
    "populations": ["x"],
    "flows": {
        "births": {"changes": {"x": 1}, "depends_on": {"x": "unknown"}, "observed": True},
        "deaths": {"changes": {"x": -1}, "depends_on": {"x": "linear"}, "driven": True},
    },
}


def analysed(tmp_path, structure, options=None, **columns):
    pd.DataFrame(columns).to_csv(tmp_path / "seen.csv", index=False)
    return osiris.warnings(tmp_path / "seen.csv", structure=structure, surrogates=0, **(options or {}))


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(1, 500))
def test_each_fit_is_numpys_weighted_parabola_through_the_values_so_far(seed, memory):
    generator = np.random.default_rng(seed)
    time, values = 1990 + np.cumsum(generator.uniform(0.2, 2, 25)), generator.normal(1000, 1, 25)
    values[9] = np.nan
    fit = trailing_fit(time, values[:, np.newaxis], memory)
    for last in (5, 9, 24):
        known = np.isfinite(values) & (time <= time[last])
        ago = time[known] - time[last]
        p2, p1, p0 = np.polyfit(ago, values[known], 2, w=np.exp(ago / memory / 2))
        assert [part[last, 0] for part in fit[:3]] == pytest.approx([p0, p1, 2 * p2], abs=1e-7)


def test_a_fits_errors_and_residuals_match_the_scatter_of_white_noise():
    fit = trailing_fit(np.arange(60.0), np.random.default_rng(0).normal(0, 3, (60, 4000)), 10)
    for now in (4, 15, 59):
        assert np.sqrt(np.mean(fit.slope_error[now] ** 2)) == pytest.approx(fit.slope[now].std(), rel=0.05)
        assert np.sqrt(np.mean(fit.level_error[now] ** 2)) == pytest.approx(fit.level[now].std(), rel=0.05)
        assert fit.residual[now].std() == pytest.approx(3, rel=0.05)


def test_the_food_chains_jacobian_is_the_papers_where_every_series_is_a_parabola(tmp_path):
    t = np.arange(41.0)
    (_, a1, a2), (b0, b1, b2), (c0, c1, c2), (m0, m1, _) = p = np.array(
        [[4, -0.02, 1e-4], [1, 0.01, 2e-5], [2, -0.005, 3e-5], [0.8, 0.004, 1e-5]]
    )
    names = ("producer", "predator", "top_predator", "deaths")
    columns = {name: np.polyval(row[::-1], t - 40) for name, row in zip(names, p, strict=True)}
    result = analysed(tmp_path, "food-chain", {"detrend": "none"}, time=t, **columns)
    m3, h3, g2 = m0 / c0, (c1 + m0) / c0, (b1 + c1 + m0) / b0
    h2, g1 = (2 * c2 + m1 - h3 * c1) / b1, (2 * b2 + 2 * c2 + m1 - g2 * b1) / a1
    production = (2 * (a2 + b2 + c2) + m1) / a1
    expected = np.array([[production - g1, -g2, 0], [g1, g2 - h2, -h3], [0, h2, h3 - m3]])
    assert np.array(result["jacobian"][-1]) == pytest.approx(expected, abs=1e-8)
    assert result["estimated_eigenvalue"][-1] == pytest.approx(np.linalg.eigvals(expected).real.max())
    found = np.sort_complex(np.array(result["eigenvalues"][-1]) @ [1, 1j])
    assert found == pytest.approx(np.sort_complex(np.linalg.eigvals(expected)))


def test_the_jacobian_of_a_map_that_obeys_the_fisherys_structure_is_recovered(tmp_path):
    def step(adults, planktivores, share):
        loss = 0.003 * adults**2 * np.sqrt(planktivores)
        return np.array(
            [0.6 * adults * (1 - share) + 1.1 * adults - loss, planktivores + 0.9 - 0.09 * adults**0.5 * planktivores]
        )

    shares, states = 0.6 + 0.0005 * np.arange(150), [np.array([118.0, 0.92])]
    for share in shares[:-1]:
        states.append(step(*states[-1], share))
    adults, planktivores = np.transpose(states)
    catch = np.append((shares * adults)[:-1], np.nan)  # That of the last year is not in yet.
    result = analysed(
        tmp_path, "lake-fishery", year=1850 + np.arange(150), adults=adults, planktivores=planktivores, catch=catch
    )
    exact = np.transpose([step(*(states[-2] + 1e-20j * unit), shares[-2]).imag / 1e-20 for unit in np.eye(2)])
    assert np.array(result["jacobian"][-1]) == pytest.approx(exact, rel=0.01, abs=2e-3)
    assert result["estimated_eigenvalue"][-1] == pytest.approx(np.abs(np.linalg.eigvals(exact)).max(), abs=2e-3)
    assert result["ill_conditioned"][-1] is None


@settings(max_examples=20)
@given(st.sampled_from(sorted(osiris.list()["structures"])), st.integers(0, 10**6), st.integers(2, 39))
def test_no_estimate_uses_later_data(name, seed, cut):
    structure, generator, time = load_structure(name), np.random.default_rng(seed), np.arange(40.0)
    names = [*structure.populations, *structure._observed]
    seen = {name: 5 + 0.1 * time[:, np.newaxis] + generator.normal(0, 0.05, (40, 1)) for name in names}
    altered = {
        name: np.vstack([values[:cut], generator.normal(0, 100, (40 - cut, 1))]) for name, values in seen.items()
    }
    whole = estimate(structure, time, seen)
    for other in (
        estimate(structure, time, altered),
        estimate(structure, time[:cut], {n: v[:cut] for n, v in seen.items()}),
    ):
        np.testing.assert_array_equal(other.jacobian[:cut], whole.jacobian[:cut])
        assert other.flaw[:cut].tolist() == whole.flaw[:cut].tolist()
    assert np.isfinite(whole.leading[4:]).all()
    assert estimate(structure, time, altered).leading[-1] != whole.leading[-1]


@pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
def test_times_are_marked_when_the_record_is_young_or_the_population_turns_or_dies_or_goes_unseen(tmp_path):
    time = np.arange(0, 30, 0.25)
    x = np.where(time < 28, 3 + (time - 10) ** 2 / 100, 0)
    births = np.where((time > 15) & (time < 19), np.nan, x**2)
    result = analysed(tmp_path, ONE, time=time, x=x, births=births)
    marks = dict(zip(time, result["ill_conditioned"], strict=True))
    assert [marks[t] for t in (1.75, 2, 10, 14, 18, 22, 29)] == [
        "the record is too short", None, "x is not changing", None, "births has no recent value", None, marks[29],
    ]  # fmt: skip
    assert marks[29] in ("x is near 0", "x is not changing")


def test_noise_about_a_steady_state_gives_no_estimate_to_trust(tmp_path):
    x, births = np.random.default_rng(1).normal(5, 0.1, (2, 300))
    with pytest.warns(osiris.OsirisWarning, match="300 of 300 estimates are ill-conditioned, most because x is not ch"):
        result = analysed(tmp_path, ONE, {"memory": 10}, time=np.arange(300), x=x, births=births)
    assert result["kendall_tau"]["estimated_eigenvalue"] is None


@pytest.mark.parametrize(
    ("flow", "change", "words"),
    [
        ("deaths", {"observed": False, "in_run": None}, 'cannot determine "production" and "grazing" and .* Observe 1'),
        (
            "grazing",
            {"depends_on": {"producer": "unknown", "predator": "unknown"}},
            'between "producer" and "predator"',
        ),
        ("production", {"driven": True}, 'flows.production: .* between "producer" and an outside pressure'),
        ("production", {"coefficient": 2}, "known in full"),
        ("grazing", {"changes": {"producr": -1}}, 'flows.grazing.changes.producr: .* Did you mean "producer"'),
        ("grazing", {"depends_on": {"predator": "lineer"}}, 'Did you mean "linear"'),
        ("grazing", {"in_run": "1"}, "is for an observed flow"),
    ],
)
def test_a_structure_that_is_wrong_or_that_data_cannot_determine_is_refused_with_the_reason(flow, change, words):
    structure = load_structure("food-chain").model_dump()
    structure["flows"][flow] |= change
    with pytest.raises(osiris.InputError, match=words):
        load_structure(structure)


def test_only_the_flows_that_are_confounded_are_named(tmp_path):
    flows = {"a": {"changes": {"x": 1}}, "b": {"changes": {"x": -2}}, "c": {"changes": {"y": 1}}}
    (tmp_path / "s.json").write_text(json.dumps({"memory": 1, "populations": ["x", "y"], "flows": flows}))
    with pytest.raises(osiris.InputError, match=r's\.json: flows: the data cannot determine "a" and "b": '):
        load_structure(tmp_path / "s.json")


@pytest.mark.parametrize(
    ("structure", "words"),
    [(ONE | {"time_step": 12}, 'map with a "time_step" of 12'), (ONE | {"memory": 0.1}, "Give --memory in the units")],
)
def test_a_structure_whose_time_scale_does_not_fit_the_table_is_refused(tmp_path, structure, words):
    with pytest.raises(osiris.InputError, match=words):
        analysed(tmp_path, structure, time=np.arange(30), x=np.sqrt(np.arange(30)), births=np.ones(30))
