import numpy as np
import pytest
from scipy import stats

import osiris


def with_r(r):
    return {"nodes": {"a": {"type": "logistic", "r": r}}}


@pytest.mark.parametrize(
    ("written", "reference"),
    [
        ({"uniform": [-1, 3]}, stats.uniform(-1, 4)),
        ({"normal": [0.5, 1]}, stats.norm(0.5, 1)),
        ({"normal": [-3, 1]}, stats.norm(-3, 1)),
        ({"lognormal": [2, 0.4]}, stats.lognorm(0.4, scale=2)),
        ({"triangular": [-1, 1, 4]}, stats.triang(0.4, -1, 5)),
    ],
)
def test_each_stratum_of_the_truncated_distribution_has_exactly_one_member(written, reference):
    def share(x):
        return (reference.cdf(x) - reference.cdf(0)) / reference.sf(0)

    draws = osiris.run(with_r(written), members=200, years=1).parameters[:, 0]
    assert sorted((200 * share(draws)).astype(int)) == list(range(200))
    assert share(osiris.run(with_r(written), years=1).parameters[0, 0]) == pytest.approx(0.5)


def test_a_parameters_draws_do_not_depend_on_which_others_are_uncertain():
    alone = osiris.run(osiris.new(), members=50, years=1)
    among = osiris.run(osiris.new(), members=50, years=1, spread=0.1)
    column = among.parameter_paths.index("nodes.herring.r")
    np.testing.assert_array_equal(alone.parameters[:, 0], among.parameters[:, column])
    assert not np.array_equal(alone.parameters, osiris.run(osiris.new(), members=50, years=1, seed=1).parameters)


def test_spread_covers_links_and_responses_and_a_position_by_its_distance_from_baseline():
    found = osiris.parameters(osiris.new(), spread=0.05, uncertain=True)["parameters"]
    ranges = {path: item["distribution"]["uniform"] for path, item in found.items()}
    assert len(ranges) == 1 + 2 * 3 + 5
    assert ranges["nodes.cod.responses.temperature.optimum"] == pytest.approx([9.9, 10.1])
    assert ranges["links.herring->cod.gain"] == pytest.approx([0.38, 0.42])
    assert ranges["links.fishing->cod.effect.slope"] == pytest.approx([-0.21, -0.19])
    assert ranges["nodes.herring.r"] == [0.4, 0.7]


def test_set_reaches_globs_absent_fields_and_undriven_stressors():
    settings = {"nodes.*.r_max": "2", "nodes.cod.r": '{"normal": [1, 0.1]}', "forcing.ph.mean": 7.9}
    found = osiris.parameters(osiris.new(), set=settings)["parameters"]
    assert [found[f"nodes.{name}.r_max"]["value"] for name in ("plankton", "herring", "cod")] == [2, 2, 2]
    assert found["nodes.cod.r"]["distribution"] == {"normal": [1, 0.1]}
    assert found["forcing.ph.mean"]["value"] == 7.9


def test_the_synergy_option_overrides_every_pair():
    ecosystem = osiris.new()
    ecosystem["nodes"]["cod"]["synergy"] = {"pairs": [{"between": ["ph", "temperature"], "chi": 5}]}
    plain = osiris.run(osiris.new() | {"synergy": {"chi": 0.3}}, "mild")
    np.testing.assert_array_equal(osiris.run(ecosystem, "mild", synergy=0.3).state, plain.state)


def test_lists_of_samples_stay_joint():
    settings = {"nodes.cod.r": {"samples": [1, 9, 2]}, "nodes.herring.r": {"samples": [10, 5, 30]}}
    run = osiris.run(osiris.new(), set=settings, members=6, years=1)
    assert sorted(run.parameters.tolist()) == [[5, 9]] * 2 + [[10, 1]] * 2 + [[30, 2]] * 2
    assert osiris.run(osiris.new(), set=settings, years=1).parameters.tolist() == [[10, 2]]


def test_a_draw_that_the_schema_forbids_is_flagged_and_not_run():
    node = {"type": "energy_sigmoid", "model": "linear", "energy": "e", "r": 1, "initial": 0.5}
    node |= {"compensation": {"uniform": [1, 2]}, "saturation": {"uniform": [1, 2]}}
    with pytest.warns(osiris.OsirisWarning, match="forbidden order"):
        run = osiris.run({"stressors": {"e": {"baseline": 3}}, "nodes": {"a": node}}, members=40, years=1)
    forbidden = run.parameters[:, 1] <= run.parameters[:, 0]
    np.testing.assert_array_equal(run.status, 2 * forbidden)
    np.testing.assert_array_equal(np.isnan(run.state).all(axis=(1, 2)), forbidden)
