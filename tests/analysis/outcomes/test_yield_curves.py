import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sized_stocks import LENGTH, STEP, fish, fish_step, pond

import osiris

EFFORT = "forcing.fishing.mean"
FISHED = {"type": "influence", "source": "fishing", "target": "cod", "effect": {"type": "linear", "slope": -1}}


def schaefer(*links, **nodes):
    cod = {"type": "logistic", "r": 2, "biomass": 500}
    return {"stressors": {"fishing": {"baseline": 0}}, "nodes": {"cod": cod} | nodes, "links": [FISHED, *links]}


def swept(ecosystem, efforts, output=None, years=100, **options):
    changes = {EFFORT: list(efforts)} | options.pop("set", {})
    return osiris.sweep(ecosystem, None, output, set=changes, years=years, **{"engine": "scipy"} | options)


def catches(curve):
    return np.array([point["catch"] for point in curve["points"]])


def test_a_logistic_stock_yields_a_quarter_of_r_k_at_half_r():
    effort = np.array([0, 0.5, 1, 1.5])
    result = osiris.yields(swept(schaefer(), effort), node="cod", units="absolute")
    assert result["window"] == [80, 100]
    for curve in (result["curves"][0][model] for model in ("ecosystem", "single_species")):
        assert_allclose(catches(curve), 500 * effort * (1 - effort / 2), rtol=1e-5)
        assert (curve["yield"], curve["effort"], curve["at_edge"]) == (pytest.approx(250), 1, False)
        assert curve["effort_95"] == pytest.approx(0.9)  # 237.5, on the line from 187.5 to 250


def test_a_positive_feedback_puts_the_sustainable_yield_below_the_single_species_maximum():
    # At rest kelp = cod, and so cod = 1 − F/(2 − 1).
    links = [
        {"type": "influence", "source": source, "target": target, "effect": {"type": "linear", "slope": 1}}
        for source, target in (("cod", "kelp"), ("kelp", "cod"))
    ]
    run = swept(schaefer(*links, kelp={"type": "logistic", "r": 1}), [0.25, 0.5, 0.75, 1, 1.25], years=200)
    [found] = osiris.yields(run, node="cod")["curves"]
    tops = [(found[model]["yield"], found[model]["effort"]) for model in ("ecosystem", "single_species")]
    assert_allclose(tops, [(0.25, 0.5), (0.5, 1)], rtol=1e-5)


def test_a_stock_that_is_fished_at_baseline_counts_that_catch_too():
    effort = np.array([0.5, 1, 1.5, 2])
    run = swept(schaefer(), effort, set={"stressors.fishing.baseline": 0.5})
    [found] = osiris.yields(run, node="cod")["curves"]
    assert_allclose(catches(found["ecosystem"]), effort * (1 - (effort - 0.5) / 2), rtol=1e-5)


def test_a_size_structured_yield_is_that_of_the_fished_equilibrium():
    link = {"type": "harvest", "source": "fishing", "target": "fish", "min_size": 25}
    stock = pond({"fish": fish(mortality=0.5, recruitment={"rate": 8})}, [link], fishing=0)
    with pytest.warns(osiris.OsirisWarning, match="highest at the first or last effort"):
        [found] = osiris.yields(swept(stock, [0.2, 0.6], years=60), node="fish")["curves"]
    for effort, catch in zip([0.2, 0.6], catches(found["ecosystem"]), strict=True):
        fishing = effort * (LENGTH > 25)
        survival = np.exp(-STEP * (0.5 + fishing))
        rest = np.linalg.solve(np.eye(5) - fish_step() * survival, STEP * 8 * np.eye(5)[0])
        assert catch == pytest.approx(rest * (1 - survival) @ (fishing / (0.5 + fishing)) / STEP)


@pytest.mark.filterwarnings("ignore:.*highest at the first or last")
def test_the_single_species_has_the_same_draws_and_year_classes_but_a_whole_habitat():
    recruitment = {"rate": {"uniform": [5, 10]}, "sigma": 0.6, "habitat": {"node": "kelp", "without": 0.5}}
    nodes = {
        "kelp": {"type": "stock", "r": 0, "carrying_capacity": {"uniform": [1, 2]}, "initial": 0},
        "fish": fish(initial=0, mortality=0.3, recruitment=recruitment),
    }
    grazing = {"type": "grazing", "resource": "kelp", "grazer": "fish", "rate": {"uniform": [1, 2]}}
    harvest = {"type": "harvest", "source": "fishing", "target": "fish", "rate": {"uniform": [1, 2]}}
    run = swept(pond(nodes, [grazing, harvest], fishing=0), [0.2, 0.6], years=5, members=3, seed=7)
    [found] = osiris.yields(run, node="fish")["curves"]
    assert_allclose(catches(found["single_species"]), 2 * catches(found["ecosystem"]), rtol=1e-12)


def test_drawn_efforts_are_binned():
    run = osiris.run(schaefer(), members=500, years=100, set={EFFORT: {"uniform": [0, 1.6]}}, workers=1)
    curve = osiris.yields(run, node="cod", workers=1)["curves"][0]["ecosystem"]
    middle = np.linspace(0.04, 1.56, 20)
    assert [point["members"] for point in curve["points"]] == [25] * 20
    assert_allclose(catches(curve), middle * (1 - middle / 2), atol=1e-3)


def test_a_node_whose_formula_names_another_has_no_single_species_curve():
    nodes = {"cod": {"type": "formula", "rate": "2*n*(sprat - n)"}, "sprat": {"type": "logistic", "r": 1}}
    with pytest.warns(osiris.OsirisWarning, match="no single-species curve"):
        [found] = osiris.yields(swept(schaefer(**nodes), [0.5, 1, 1.5]), node="cod")["curves"]
    assert (found["single_species"], found["ecosystem"]["yield"]) == (None, pytest.approx(0.5))


def test_one_effort_makes_no_curve():
    with pytest.raises(osiris.InputError, match="needs several constant efforts"):
        osiris.yields(swept(schaefer(), [0.5]), node="cod")


def test_the_other_axes_of_a_sweep_each_get_a_curve_in_the_table_figure_and_page(cli, tmp_path):
    swept(schaefer(), [0.5, 1, 1.5, 2], tmp_path / "run.h5", set={"nodes.cod.r": [2, 3]}).close()
    done = cli("yields", "run.h5", "--node", "cod", "-o", "curves.csv", "--plot", "curves.svg", "--report", "page.html")
    assert "single species" in done.stdout
    best = pd.read_csv(tmp_path / "curves.csv").groupby(["scenario", "model"])["catch"].max()
    assert_allclose(best, [0.5, 0.5, 0.75, 0.75], rtol=1e-5)
    for name in ("curves.svg", "page.html"):
        assert "nodes.cod.r=3" in (tmp_path / name).read_text(encoding="utf-8")
