import inspect
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from report_pond import HOSTILE, POND, heated, pond, texts_of

import osiris
from osiris import InputError
from osiris.report import words
from osiris.report.run import web_layout
from osiris.report.run.reading import thin


@pytest.mark.parametrize("name", [name for name in osiris.__all__ if name.startswith("plot_")])
def test_every_plot_needs_only_a_result_and_takes_axes(name):
    first, *others = inspect.signature(getattr(osiris, name)).parameters.values()
    assert first.name in ("result", "run")
    assert all(other.default is not other.empty for other in others)
    assert {other.name: other.default for other in others}["ax"] is None


def test_a_fan_holds_the_median_the_bands_and_the_central_run_in_the_chosen_units(pond_run):
    ax = osiris.plot_fan(pond_run.path, "trout", units="absolute")
    central, median = (line.get_ydata() for line in ax.lines)
    assert central[-1] == pytest.approx(2 * 0.45, rel=1e-5)
    np.testing.assert_allclose(median, 2 * np.median(pond_run.state[..., 1], axis=0))
    assert ax.collections[0].get_paths()[0].vertices[:, 1].min() == pytest.approx(2 * 0.225, abs=0.01)
    assert ax.get_ylabel() == "biomass, t"


@pytest.mark.parametrize("plot", ["plot_fan", "plot_final", "plot_forcing", "plot_web"])
def test_a_plot_draws_on_axes_that_have_a_format_of_their_own(pond_run, plot):
    ax = Figure().add_subplot()
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    assert getattr(osiris, plot)(pond_run, ax=ax) is ax
    assert ax.has_data()


def test_final_distributions_give_the_share_below_the_threshold(pond_run):
    ax = osiris.plot_final(pond_run, below=0.5)
    shown = {label.get_text(): text.get_text() for label, text in zip(ax.get_yticklabels(), ax.texts, strict=True)}
    assert shown == {"trout": "60%", "perch": "0%", "carp": "0%"}


def test_outputs_in_their_own_units_are_drawn_only_when_asked_for():
    run = osiris.run(pond(perch=heated(0), gauge={"type": "formula", "rate": "1000", "initial": 0}), years=1)
    assert [label.get_text() for label in osiris.plot_final(run).get_yticklabels()] == ["perch"]
    assert osiris.plot_fan(run, "gauge").lines[0].get_ydata()[-1] == pytest.approx(1000)


@pytest.mark.parametrize("own", [False, True])
def test_the_grids_bars_are_the_changes_on_one_scale(pond_sweep, own):
    given = Figure().subplots(1, 3) if own else None
    panels = osiris.plot_grid(pond_sweep, ["carp", "perch"], ax=given)
    assert panels.shape == (1, 3)
    assert not own or list(panels[0]) == list(given)
    widths = [[bar.get_width() for bar in ax.patches] for ax in panels[0]]
    np.testing.assert_allclose(widths, np.outer([0, 0.5, 1], [0.25, -0.356]), atol=1e-5)
    assert len({ax.get_xlim() for ax in panels[0]}) == 1


def test_the_forcing_is_drawn_as_the_file_states_it():
    run = osiris.run(POND, {"end": 10, "stressors": {"heat": {"mean": {"type": "ramp", "change": 0.5, "from": 5}}}})
    time, level = osiris.plot_forcing(run, "heat").lines[0].get_data()
    np.testing.assert_allclose(level, np.interp(time, [5, 10], [0, 0.5]), atol=1e-9)


def test_the_web_puts_a_predator_above_its_prey_with_its_change(pond_run):
    heights = {text.get_text(): -text.get_position()[1] for text in osiris.plot_web(pond_run).texts}
    assert heights["perch\n−36%"] > heights["carp\n+25%"]


def test_a_series_of_means_is_drawn_over_its_periods_with_their_sd(tmp_path):
    rows = [f"{2000 + at // 12}-{at % 12 + 1:02},{at}" for at in range(24)]
    (tmp_path / "a.csv").write_text("\n".join(["date,x", *rows]))
    ax = osiris.plot_series(osiris.series(tmp_path / "a.csv", average="year"))
    expected = [[(2000, 5.5), (2001, 5.5)], [(2001, 17.5), (2002, 17.5)]]
    np.testing.assert_allclose(ax.collections[0].get_segments(), expected)
    np.testing.assert_allclose([bar.get_height() for bar in ax.patches], 2 * np.sqrt(13))


@pytest.mark.parametrize("plot", ["plot_fan", "plot_final", "plot_web", "plot_grid"])
def test_names_stay_text_in_figures(hostile_sweep, tmp_path, plot):
    options = ({} if plot == "plot_web" else {"nodes": HOSTILE}) | ({} if plot == "plot_grid" else {"scenario": 1})
    texts = texts_of(osiris.save_figure(getattr(osiris, plot)(hostile_sweep, **options), tmp_path / "a.svg"))
    assert {*HOSTILE[:3], "\N{ZERO WIDTH SPACE}" + HOSTILE[4]} <= texts


def test_stressors_units_and_forcings_stay_text_in_figures(hostile_sweep, tmp_path):
    texts = texts_of(osiris.save_figure(osiris.plot_forcing(hostile_sweep), tmp_path / "a.svg"))
    assert {"$heat_$", "$<b>$", HOSTILE[0], HOSTILE[2]} <= texts


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_a_figure_is_saved_by_its_suffix_and_replaces_nothing(pond_run, tmp_path, suffix, start):
    ax, path = osiris.plot_fan(pond_run), tmp_path / f"fan.{suffix}"
    assert osiris.save_figure(ax, path).read_bytes().startswith(start)
    with pytest.raises(InputError, match="--force"):
        osiris.save_figure(ax, path)


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        ("plot_fan", {}, "3 scenarios fit"),
        ("plot_fan", {"scenario": 3}, "from 0 to 2"),
        ("plot_fan", {"scenario": 0, "nodes": "trot"}, '"trout"'),
        ("plot_fan", {"scenario": 0, "units": "tonnes"}, "units"),
        ("plot_final", {"scenario": 0, "nodes": []}, "at least one"),
        ("plot_forcing", {"stressor": "hea"}, '"heat"'),
        ("plot_grid", {"where": {"forcing": "cold"}}, "no forcing of cold"),
        ("plot_grid", {"ax": Figure().add_subplot()}, "1 × 3 panels"),
    ],
)
def test_a_plot_says_what_is_wrong_with_a_request(pond_sweep, plot, options, message):
    with pytest.raises(InputError, match=message):
        getattr(osiris, plot)(pond_sweep, **options)


def web(names, meals):
    links = [{"type": "predation", "prey": names[a], "predator": names[b], "gain": g, "loss": 1} for a, b, g in meals]
    return osiris.load_ecosystem({"nodes": {name: {"type": "logistic", "r": 1} for name in names}, "links": links})


def test_an_omnivores_level_is_one_more_than_the_mean_of_its_diet():
    levels = web_layout.trophic_levels(web("abc", [(0, 1, 1), (0, 2, 3), (1, 2, 1), (2, 2, 5)]))
    np.testing.assert_allclose(levels, [1, 2, 2.25])


@given(st.lists(st.integers(1, 60), min_size=1, max_size=90), st.data())
def test_no_box_of_any_web_covers_another_or_leaves_the_page(lengths, data):
    names = [f"{at}".ljust(length, "x") for at, length in enumerate(lengths)]
    node = st.integers(0, len(names) - 1)
    meals = [(a, b, 1) for a, b in data.draw(st.sets(st.tuples(node, node), max_size=40))]
    layout = web_layout.lay_out(web(names, meals))
    for box in layout.boxes:
        assert box.width / 2 <= box.x <= web_layout.WIDTH - box.width / 2
        assert 0 < box.y < layout.height
    for a, b in combinations(layout.boxes, 2):
        assert abs(a.y - b.y) >= web_layout.BOX_HEIGHT or abs(a.x - b.x) >= (a.width + b.width) / 2


@given(arrays(float, st.integers(2, 200), elements=st.floats(-9, 9)), st.integers(4, 40))
def test_thinning_a_course_keeps_its_ends_and_extremes(course, most):
    time, (kept,) = thin(np.arange(len(course)), course[np.newaxis], most, [0])
    assert len(time) == len(kept) <= most
    assert (np.diff(time) >= 0).all()
    assert (kept[0], kept[-1], kept.min(), kept.max()) == (course[0], course[-1], course.min(), course.max())


@given(st.floats(0, 1, exclude_min=True, exclude_max=True))
def test_an_uncertain_outcome_is_never_rounded_to_a_certain_one(share):
    assert words.percent(share) not in ("0%", "100%")
