"""`series`: what it reports, what it refuses to guess, and published files."""

import json
import statistics
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import osiris
from osiris import InputError, OsirisWarning

pytestmark = pytest.mark.filterwarnings("error::osiris.OsirisWarning", "error::RuntimeWarning")
REGIONS = "year,EPU,x\n1990,GB,1\n1990,SS,2\n1991,GB,3\n1991,SS,4\n"


@pytest.fixture
def read(tmp_path):
    def series(text, column="x", **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return osiris.series(tmp_path / "a.csv", column, **options)

    return series


def yearly(*values):
    return "year,x\n" + "".join(f"{1990 + n},{value}\n" for n, value in enumerate(values))


def test_published_files_give_their_count_ends_and_mean(shared):
    warnings.simplefilter("ignore", OsirisWarning)
    folder = shared / "data" / "series"
    for known in json.loads((folder / "answers.json").read_text(encoding="utf-8")):
        options = {"where": known.get("filter"), "sheet": known.get("sheet")}
        result = osiris.series(folder / known["file"], known["column"], **options)
        assert len(result["value"]) == known["n_valid"], known["file"]
        assert statistics.mean(result["value"]) == pytest.approx(known["mean"], abs=1e-6)
        for end, index in (("first", 0), ("last", -1)):
            assert result["value"][index] == pytest.approx(known[f"{end}_value"], abs=1e-8)
            time = known[f"{end}_time"]
            if isinstance(time, int):
                time += 0.5
            elif isinstance(time, str) and len(time) == 7:
                time = int(time[:4]) + (int(time[5:]) - 0.5) / 12
            elif isinstance(time, str):
                t = pd.Timestamp(time)
                day = t.day_of_year - 1 + (t - t.normalize()) / pd.Timedelta(days=1)
                model = known["file"].endswith(".nc")
                time = t.year + ((30 * t.month + t.day - 31) / 360 if model else day / (365 + t.is_leap_year))
            assert result["time"][index] == pytest.approx(time, abs=1e-9, rel=0), known["file"]


def test_day_or_month_first_is_asked_for_only_when_no_row_settles_it(read):
    text = "date,x\n03/04/2011,1\n"
    with pytest.raises(InputError, match=r"03/04/2011 could be.*--day-first or --month-first"):
        read(text)
    assert read(text, day_first=True)["time"] == [2011 + 92 / 365]
    assert read(text, day_first=False)["time"] == [2011 + 62 / 365]
    assert read(text + "13/04/2011,2\n")["time"][0] == 2011 + 92 / 365
    with pytest.raises(InputError, match="cannot have the month first"):
        read(text + "13/04/2011,2\n", day_first=False)
    with pytest.raises(InputError, match="one order"):
        read(text + "13/04/2011,2\n04/14/2011,3\n")


def test_several_regions_in_one_column_must_be_chosen_from_or_pooled(read):
    with pytest.raises(InputError, match=r'--where EPU=GB.*"GB", "SS"'):
        read(REGIONS)
    assert read(REGIONS, where={"epu": "ss"})["value"] == [2, 4]
    with pytest.warns(OsirisWarning, match="repeated times: 2"):
        assert read(REGIONS, where={"EPU": "*"}, average="year")["value"] == [1.5, 3.5]
    with pytest.raises(InputError, match='no row has "GOM"'):
        read(REGIONS, where={"EPU": "GOM"})


def test_a_depth_is_matched_as_a_number(read):
    text = "year;Depth [m];x\n1990;2,5;1\n1990;25,0;2\n1991;2,5;3\n1991;25,0;4\n"
    with pytest.raises(InputError, match=r"Depth \[m\]"):
        read(text)
    assert read(text, where={"depth": 25})["value"] == [2, 4]
    assert read(text, where={"depth": 2.5})["value"] == [1, 3]


def test_two_tables_in_one_file_are_not_run_together(read):
    text = "ANOMALY\n" + yearly(1, 2) + "\nSTANDARDISED\n" + yearly(3, 4)
    with pytest.raises(InputError, match="--where table=1"):
        read(text)
    assert read(text, where={"table": 2})["value"] == [3, 4]
    with pytest.raises(InputError, match="line 4: another table"):
        read(yearly(1, 2) + "year,ph\n1992,8\n1993,8\n")


@pytest.mark.parametrize(
    ("text", "words", "values"),
    [
        (yearly(1, 2, "", 4, 5), "1 gap.*2 years, from 1991.5 to 1993.5", [1, 2, 4, 5]),
        ("year,x\n1991,2\n1990,1\n1992,3\n", "unsorted.*after 1991.5", [1, 2, 3]),
        ("year,x\n1990,1\n1991,2\n1991,3\n", "repeated times: 1, the first at 1991.5", [1, 2, 3]),
        (yearly(1, 2, -999), "-999, in 1 of its cells, was read as no value", [1, 2]),
        (yearly(1, 2, 99.9), "99.9, in 1 of its cells", [1, 2]),
        (yearly(1, 2, 99), "99 was kept", [1, 2, 99]),
        (yearly(1, "<0.01", "3*"), "line 3, was read as 0.01", [1, 0.01, 3]),
        (yearly("1 °C", "2 °C"), "a unit", [1, 2]),
        ("year,x\n199O,1\n1991,2\n1992,3\n", r'want of a date: line 2 \("199O"\)', [2, 3]),
        ("year,site,x\n1990,A,1\n1991,A,2\n1992,B,3\n1993,B,4\n", '"site" were joined', [1, 2, 3, 4]),
        ("time,x\n0,1\n1,2\n", "read as years", [1, 2]),
    ],
)
def test_whatever_is_doubtful_is_said_aloud(read, text, words, values):
    with pytest.warns(OsirisWarning, match=words):
        assert read(text)["value"] == values


@pytest.mark.parametrize("values", [(95, 97, 99, 99), (-99, -80, 20, 120), (0, 0, 300), (-5e22, 1e22, 2e22, 9e22)])
def test_real_values_are_not_taken_for_missing_marks(read, values):
    assert read(yearly(*values))["value"] == list(values)


def test_stated_marks_replace_the_ones_that_are_found(read):
    assert read(yearly(1, -999, 0), missing=[0])["value"] == [1, -999]


def test_a_stated_decimal_mark_settles_a_comma_before_three_digits(read):
    text = "year\tx\n1990\t1,234\n"
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert read(text, decimal=",")["value"] == [1.234]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,x\n2021-02-27,1\n2021-02-29,2\n2021-03-01,3\n", 'line 3.*"2021-02-29" is not a date'),
        (yearly(1, "warm", 3), 'line 3, column "x": "warm" is not a number'),
        (yearly("NA", "NA"), "every value is missing"),
        ("month,x\n1,5\n2,6\n", "no column holds dates or years.*--time"),
        ("time (days),x\n1,5\n2,6\n", "no stated date"),
        ("Year BP,x\n1950,5\n1960,6\n", "before the present"),
        ("year,Nov,Dec,Jan\n1990,1,2,3\n", "December to January"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_column_that_only_has_the_name_of_a_time_is_not_one(read):
    assert read("year,mm,T,x\n1990,640,9,1\n1991,702,8,2\n")["time"] == [1990.5, 1991.5]
    assert read("year,month,day,T,x\n1990,1,1,9,1\n")["time"] == [1990]


def test_another_column_of_times_can_be_named(read):
    text = "caught,released,x\n2021-01-01,2022-01-01,5\n"
    assert (read(text)["time"], read(text, time="released")["time"]) == ([2021], [2022])


def test_kelvin_against_a_celsius_baseline_is_reported_until_it_is_converted(read):
    with pytest.warns(OsirisWarning, match="look like kelvin.*-273.15"):
        read(yearly(283.15, 284.15), baseline=12)
    with pytest.warns(OsirisWarning, match="look like Celsius"):
        read(yearly(10, 11), baseline=285)
    assert read(yearly(283.15, 284.15), baseline=12, offset=-273.15)["value"] == pytest.approx([10, 11])


def test_monthly_averages_agree_with_pandas(read):
    days = pd.date_range("2019-12-01", "2020-03-31")
    frame = pd.DataFrame({"x": np.random.default_rng(1).normal(size=len(days))}, index=days)
    result, months = read(frame.to_csv(), average="month"), frame["x"].resample("MS")
    assert result["count"] == [31, 31, 29, 31]
    assert result["value"] == pytest.approx(months.mean().tolist())
    assert result["sd"] == pytest.approx(months.std().tolist())
    assert result["time"] == pytest.approx([2020 + n / 24 for n in (-1, 1, 3, 5)], abs=1e-9, rel=0)


@pytest.mark.parametrize("shape", [-0.3, 0, 0.2])
def test_the_shape_of_a_skewed_year_is_recovered(read, shape):
    y = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    values = (1 - np.exp(-shape * y)) / shape if shape else y
    text = "year,x\n" + "".join(f"{2000 + n / 4000},{value}\n" for n, value in enumerate(values))
    assert read(text, average="year")["shape"] == pytest.approx([shape], abs=0.006)


def test_a_year_without_its_winter_is_called_biased(read):
    rows = [f"{year},{month},1\n" for year in (1990, 1991) for month in range(1, 13)]
    with pytest.warns(OsirisWarning, match="only part of the year in 1990, so"):
        read("year,month,x\n" + "".join(rows[5:]), average="year")
    with pytest.raises(InputError, match="more than a month"):
        read(yearly(1, 2), average="month")


def test_the_plot_breaks_at_gaps_and_takes_names_as_plain_text(tmp_path):
    (tmp_path / "a.csv").write_text(yearly(1, 2, "", 4, 5).replace("x", r"$\nonsense$"))
    with pytest.warns(OsirisWarning, match="1 gap"):
        result = osiris.series(tmp_path / "a.csv")
    axes = osiris.plot_series(result)
    osiris.save_figure(axes, tmp_path / "a.svg")
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), [1, 2, np.nan, 4, 5])
    assert r">$\nonsense$<" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_the_command_line_prints_plots_and_overwrites_nothing(cli, tmp_path):
    (tmp_path / "a.csv").write_text(REGIONS)
    arguments = ["series", "a.csv", "--column", "x", "--where", "EPU=SS"]
    done = cli(*arguments, "--json", "--missing", "none")
    assert (json.loads(done.stdout)["time"], json.loads(done.stdout)["value"]) == ([1990.5, 1991.5], [2, 4])
    shown = cli(*arguments, "--average", "year", "--plot", "a.png")
    assert "1990.5000 to 1991.5000" in shown.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    again = cli(*arguments, "--plot", "a.png")
    assert (again.returncode, "--force" in again.stderr) == (2, True)
