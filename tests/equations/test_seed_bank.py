import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import osiris
from osiris import InputError, OsirisWarning

RATES = {"loss": 0.2, "exchange": 0.3, "cyst_mortality": 0.01, "burial": 0.04, "germination": 0.1}
MEAN, LARGEST = np.array([500.0, 2000.0]), np.array([4000.0, 30000.0])
ALPHA = np.array([[2e-4, -3e-5], [5e-5, 1e-4]])
FORMS = {
    "linear": {},
    "common_half": {"half_competition": 3000, "half_facilitation": 800},
    "common_maximum": {"overyielding": 1.1},
}


def two_taxa(form="linear", key="alpha", matrix=ALPHA):
    taxa = {
        name: {"type": "taxon", "optimum": optimum, "niche": 100, "sinking": 0.05, "initial": MEAN[i]}
        | {"mean_abundance": MEAN[i], "max_abundance": LARGEST[i]}
        for i, (name, optimum) in enumerate([("a", 13), ("b", 18)])
    }
    links = [
        {"type": "interaction", "target": "ab"[i], "source": "ab"[j], key: matrix[i][j]} for i in (0, 1) for j in (0, 1)
    ]
    community = RATES | FORMS[form] | {"form": form, "ocean_interaction": 1.5, "capped": False}
    stressors = {"temperature": {"baseline": 15}}
    return {"time_step": "1/365", "stressors": stressors, "community": community, "nodes": taxa, "links": links}


def denominator(form, n, scale=1):
    """The notes' Eq. 3, 4 and 5, as printed."""
    if form == "linear":
        return 1 + scale * ALPHA @ n
    if form == "common_half":
        half = np.where(ALPHA > 0, 3000, 800)
        strength = ALPHA * half
    else:
        competition = (np.abs(ALPHA) @ LARGEST).mean()
        strength = np.where(ALPHA > 0, competition, ((1 - 1.1) / 1.1 - 0.3 * competition) / 0.7)
        half = 2 * strength / ALPHA
    return 1 + scale * (strength * n / (half + n)).sum(axis=1)


@pytest.mark.parametrize("form", FORMS)
def test_each_day_follows_the_printed_equations(engine, form):
    run = osiris.run(two_taxa(form), years=10 / 365, every=1 / 365, engine=engine)
    growth = np.exp(0.5 * 0.81 * np.exp(0.0631 * 15) * np.exp(-np.array([5 * 2**3, 3**3]) / 100))
    coast = ocean = bank = MEAN
    for _ in range(10):
        c = coast * (growth / denominator(form, coast) - 0.2)
        o = ocean * (growth / denominator(form, ocean, 1.5) - 0.2)
        b = bank * 0.95
        coast, ocean, bank = 0.65 * c + 0.1 * b + 0.3 * o, 0.65 * o + 0.3 * c, 0.9 * b + 0.05 * c
    share = (coast + ocean) / (coast + ocean).sum()
    assert run.nodes[:3] + run.nodes[-2:] == ["a.coast", "a.ocean", "a.bank", "richness", "diversity"]
    assert run.state[0, -1] == pytest.approx([*np.c_[coast, ocean, bank].ravel(), 2, -share @ np.log(share)], rel=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_the_jacobian_matches_finite_differences(form):
    def log_growth(shift):
        return -np.log(denominator(form, MEAN * np.exp(shift)))

    columns = [(log_growth(h) - log_growth(-h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(osiris.mar(two_taxa(form))["mar"], np.transpose(columns), rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", ["seed-bank", "seed-bank-saturating"])
def test_the_shipped_jacobian_matches_finite_differences_of_one_day(name):
    web = osiris.load_ecosystem(name)
    growth_alone = {"community.capped": False, "nodes.*.sinking": 0}
    growth_alone |= {f"community.{rate}": 0 for rate in ("loss", "exchange", "germination")}
    mean = np.array([node.mean_abundance for node in web.nodes.values()])

    def log_growth(shift):
        start = mean * np.exp(shift)
        initial = {f"nodes.{taxon}.initial": n for taxon, n in zip(web.nodes, start, strict=True)}
        run = osiris.run(web, set=growth_alone | initial, years=1 / 365, engine="scipy")
        return np.log(run.state[0, -1, :-2:3] / start)

    directions = np.random.default_rng(0).normal(size=(2, len(mean)))
    differences = [(log_growth(h) - log_growth(-h)) / 2e-5 for h in 1e-5 * directions]
    np.testing.assert_allclose(directions @ np.transpose(osiris.mar(web)["mar"]), differences, rtol=0, atol=1e-8)


@settings(max_examples=25)
@given(st.lists(st.floats(-0.45, 0.45), min_size=4, max_size=4))
def test_mar_to_alpha_and_back_returns_the_matrix(entries):
    matrix = np.reshape(entries, (2, 2))
    np.testing.assert_allclose(osiris.mar(two_taxa(key="mar", matrix=matrix))["mar"], matrix, rtol=0, atol=1e-13)


def test_a_mar_table_in_any_order_becomes_the_links(tmp_path):
    (tmp_path / "b.csv").write_text("taxon,b,a\nb,0.7,0.05\na,0,0.6\n")
    osiris.mar(two_taxa(), tmp_path / "e.json", matrix=tmp_path / "b.csv", with_identity=True)
    np.testing.assert_allclose(osiris.mar(tmp_path / "e.json")["mar"], [[-0.4, 0], [0.05, -0.3]], atol=1e-14)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("taxon,a,b\na,-0.4,0\nc,0,-0.3\n", 'line 3: there is no taxon "c"'),
        ("taxon,a,b\na,-0.4,0\na,0,-0.3\n", "each of the 2 taxa once"),
        ("taxon,a,b\na,-0.4,\nb,0,-0.3\n", 'column "b": it is empty'),
        ("taxon,a,b\na,-1,0\nb,0,-0.3\n", r'(?s)links to "a" sum to -1,.*b\.csv'),
    ],
)
def test_a_bad_mar_table_is_refused_and_nothing_is_written(tmp_path, table, words):
    (tmp_path / "b.csv").write_text(table)
    with pytest.raises(InputError, match=words):
        osiris.mar(two_taxa(), tmp_path / "e.json", matrix=tmp_path / "b.csv")
    assert not (tmp_path / "e.json").exists()


def test_a_table_that_seems_to_include_the_identity_is_questioned(tmp_path):
    (tmp_path / "b.csv").write_text("taxon,a,b\na,0.6,0\nb,0,0.7\n")
    with pytest.warns(OsirisWarning, match="--with-identity"):
        osiris.mar(two_taxa(), matrix=tmp_path / "b.csv")
    with pytest.raises(InputError, match="describes the table of --matrix"):
        osiris.mar(two_taxa(), with_identity=True)


def test_interactions_that_give_growth_no_meaning_are_refused():
    with pytest.raises(InputError, match=r'links to "a" sum to -1\.2'):
        osiris.run(two_taxa(key="mar", matrix=[[-0.9, -0.3], [0, -0.2]]))
    with pytest.raises(InputError, match=r"nodes\.a: at the mean abundances, facilitation"):
        osiris.mar(two_taxa(matrix=[[1e-4, -1e-3], [0, 1e-4]]))


def test_without_interactions_the_saturating_form_is_the_linear_one():
    options = {"set": {"links.*.alpha": 0, "community.overyielding": 1}, "years": 3 / 365, "engine": "scipy"}
    assert np.array_equal(*(osiris.run(two_taxa(form), **options).state for form in ("linear", "common_maximum")))


def test_the_cap_keeps_facilitation_from_lifting_growth_above_that_alone():
    def after_a_day(alpha, capped):
        web = two_taxa(matrix=[[0, alpha], [0, 0]])
        return osiris.run(web, set={"community.capped": capped}, years=1 / 365, engine="scipy").state[0, -1, 0]

    assert after_a_day(-1e-4, True) == after_a_day(0, True) < after_a_day(-1e-4, False)


def test_the_command_prints_the_matrices(cli, tmp_path):
    (tmp_path / "two.json").write_text(json.dumps(two_taxa("common_half")))
    found = json.loads(cli("mar", "two.json", "--json").stdout)
    np.testing.assert_allclose([found["alpha"], found["half"]], [ALPHA, [[3000, 800], [3000, 3000]]])


def test_an_event_kills_living_cells_and_the_bank_restocks_them(engine):
    forcing = {"end": 1 / 365, "events": [{"time": 0, "node": "a", "multiply": 0}]}
    state = osiris.run(two_taxa(), forcing, engine=engine).state[0]
    assert state[0, :3].tolist() == [0, 0, 500]
    assert state[1, 0] == pytest.approx(500 * 0.95 * 0.1)


def test_all_taxa_persist_with_the_bank_and_four_without():
    def survivors(name):
        run = osiris.run(name, "auger")
        assert (run.state[0, -1, -2], run.solver[0]) == ((run.state[0, -1, 1:-2:3] > 0).sum(), 4)
        return [node[:3] for node, n in zip(run.nodes, run.state[0, -1], strict=True) if n and node.endswith(".ocean")]

    assert len(survivors("seed-bank")) == 11
    assert survivors("no-seed-bank") == ["CHA", "THP", "NIT", "PLE"]


@pytest.mark.parametrize(("name", "model"), [("seed-bank", "I"), ("seed-bank-saturating", "II")])
def test_both_forms_match_the_authors_stored_runs(shared, name, model):
    folder = shared / "data" / "seed-bank"
    kelvin = pd.read_csv(next(folder.glob("reconstructed_temperature*")), sep=";")["x"]
    points = [[day / 365, value - 273.15] for day, value in enumerate(kelvin)]
    signal = {"type": "points", "interpolation": "step", "points": points}
    run = osiris.run(name, {"end": 30, "stressors": {"temperature": {"mean": signal}}}, every=1 / 365)
    for ours, theirs in (("coast", "coast"), ("ocean", "ocean"), ("bank", "seed")):
        stored = pd.read_csv(folder / f"model{model}_out_{theirs}_first10_last365.csv", sep=";")
        columns = [run.nodes.index(f"{taxon}.{ours}") for taxon in stored]
        np.testing.assert_allclose(run.state[0][np.ix_(stored.index - 1, columns)], stored, rtol=1e-9)


def test_the_coefficients_are_the_authors(shared):
    def stored(name):
        return pd.read_csv(shared / "data" / "seed-bank" / f"{name}.csv", sep=";").to_numpy()

    linear, saturating = osiris.mar("seed-bank"), osiris.mar("seed-bank-saturating")
    np.testing.assert_allclose(linear["mar"], stored("community_matrix_B_Auger"), rtol=1e-9)
    np.testing.assert_allclose(linear["alpha"], stored("modelI_interaction_matrix_before_calibration"), rtol=1e-9)
    half = np.nan_to_num(np.array(saturating["half"], dtype=float))
    np.testing.assert_allclose(half, stored("modelII_interaction_matrix_after_calibration"), rtol=1e-9)
