"""The samples that a `series` signal gives a run."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from osiris import InputError, OsirisWarning
from osiris.readers.series.samples import resolve_series
from osiris.schema.series import Series

pytestmark = pytest.mark.filterwarnings("error::osiris.OsirisWarning", "error::RuntimeWarning")
ANNUAL = "year,x\n1990,1\n1991,2\n1992,6\n"
MONTHLY = "year,month,x\n" + "".join(f"{y},{m},{m * k}\n" for y, k in ((1990, 1), (1991, 2)) for m in range(1, 13))


@pytest.fixture
def resolve(tmp_path):
    def run(text=ANNUAL, start=1990, end=1992, baseline=5, field="mean", **options):
        (tmp_path / "a.csv").write_text(text)
        signal = Series(type="series", file="a.csv", column="x", **options)
        return resolve_series(signal, tmp_path, start=start, end=end, baseline=baseline, field=field)

    return run


def stored(signal, tmp_path, start, end):
    (tmp_path / "a.csv").unlink(missing_ok=True)
    copy = Series.model_validate_json(signal.model_dump_json())
    return resolve_series(copy, tmp_path, start=start, end=end, baseline=5, field="mean")


def test_a_year_lies_at_its_middle_or_holds_from_its_start(resolve):
    assert resolve().samples.time == [1990.5, 1991.5, 1992.5]
    assert resolve(interpolation="step").samples.time == [1990, 1991, 1992]
    assert resolve(MONTHLY, interpolation="step").samples.time[::6] == [1990, 1990.5, 1991, 1991.5]


def test_an_anomaly_counts_both_of_its_years_in_full(resolve):
    assert resolve(anomaly=(1990, 1991)).samples.value == [-0.5, 0.5, 4.5]
    with pytest.warns(OsirisWarning, match="only part"):
        assert resolve(anomaly=(1980, 1990)).samples.value == [0, 1, 5]
    with pytest.raises(InputError, match="no values in the years"):
        resolve(anomaly=(1950, 1960))


def test_a_run_may_reach_one_interval_past_the_data_and_no_further(resolve):
    assert resolve(start=1989, end=1994).samples.value == [1, 2, 6]
    for start, end in ((1988.9, 1992), (1990, 1994.1), (0, 50)):
        with pytest.raises(InputError, match=r'\(1 year\) past the data, which cover 1990 to 1993.*"extend"'):
            resolve(start=start, end=end)
    assert resolve(end=2050, extend="hold").samples.value == [1, 2, 6]


def test_stored_samples_need_no_file_but_still_refuse_a_longer_run(resolve, tmp_path):
    signal = resolve()
    assert stored(signal, tmp_path, 1990, 1992) == signal
    with pytest.raises(InputError, match="past the data"):
        stored(signal, tmp_path, 1990, 2000)


@pytest.mark.parametrize(("interpolation", "shift"), [("linear", 0.5), ("step", 0)])
def test_repeating_goes_through_the_years_again_in_both_directions(resolve, tmp_path, interpolation, shift):
    options = {"extend": "repeat", "interpolation": interpolation}
    signal = resolve(start=1988, end=1998, **options)
    samples = signal.samples
    assert np.interp(np.arange(1988, 1998) + shift, samples.time, samples.value).tolist() == [2, 6, 1] * 3 + [2]
    assert stored(signal, tmp_path, 1988, 1998) == signal
    assert stored(signal, tmp_path, 1990, 2020) == resolve(end=2020, **options)


def test_repeating_keeps_the_seasons_in_place_when_the_last_year_is_not_whole(resolve):
    days = pd.date_range("1990-01-01", "1992-05-10")
    text = pd.DataFrame({"x": np.cos(2 * np.pi * days.day_of_year / 365.25)}, index=days).to_csv()
    samples = resolve(text, start=1985, end=2000, extend="repeat").samples
    time = np.linspace(1985, 2000, 500)
    assert np.all(np.diff(samples.time) > 0)
    assert np.interp(time, samples.time, samples.value) == pytest.approx(np.cos(2 * np.pi * time), abs=0.04)
    with pytest.raises(InputError, match="whole year"):
        resolve(MONTHLY[:60], extend="repeat")


def test_values_that_share_a_time_are_averaged(resolve):
    with pytest.warns(OsirisWarning, match="repeated"):
        assert resolve(ANNUAL + "1992,8\n").samples.value == [1, 2, 7]


def test_a_stressors_sd_is_derived_only_when_asked(resolve):
    # The sample variance of 1 to n is n(n + 1)/12.
    samples = resolve(MONTHLY, field="sd", average="year", statistic="sd").samples
    assert samples.value == pytest.approx([13**0.5, 2 * 13**0.5])
    assert resolve(MONTHLY, field="shape", average="year", statistic="shape").samples.value == [0, 0]
    with pytest.raises(InputError, match='Add "statistic": "sd"'):
        resolve(MONTHLY, field="sd", average="year")
    with pytest.raises(InputError, match="no year has the 2 values"):
        resolve(field="sd", average="year", statistic="sd")
    with pytest.raises(InputError, match="negative"):
        resolve(field="sd", offset=-2)


def test_kelvin_is_reported_unless_only_departures_are_used(resolve):
    with pytest.warns(OsirisWarning, match="kelvin"):
        resolve(offset=280)
    assert resolve(offset=280, anomaly=(1990, 1992)).samples.value == [-2, -1, 3]


def test_an_option_is_also_named_as_a_field_of_the_forcing(resolve):
    with pytest.raises(InputError, match='"day_first": true'):
        resolve("date,x\n03/04/1990,1\n")


@pytest.mark.parametrize(
    "fields",
    [
        {"statistic": "sd"},
        {"anomaly": [2000, 1990]},
        {"samples": {"time": [2, 1], "value": [0, 0]}},
        {"samples": {"time": [1, 2], "value": [0]}},
    ],
)
def test_fields_that_contradict_each_other_are_refused(fields):
    with pytest.raises(ValidationError):
        Series(type="series", file="a.csv", **fields)


@pytest.mark.parametrize(
    ("file", "column", "start", "end"),
    [
        ("bering/cold_pool_index.csv", "MEAN_GEAR_TEMPERATURE", 1982, 2023),
        ("bering/bristol_bay_pH_annual_values_2023.csv", "Bristol Bay mean", 1982, 2023),
        ("ipcc/tas_global_SSP5_8_5.csv", "Mean", 2015, 2100),
        ("ipcc/tas_global_Historical.csv", "95%", 1950, 2015),
    ],
)
def test_published_annual_series_agree_with_pandas(shared, file, column, start, end):
    warnings.simplefilter("ignore", OsirisWarning)
    signal = Series(type="series", file=file, column=column)
    samples = resolve_series(signal, shared / "data", start=start, end=end, baseline=3, field="mean").samples
    known = pd.read_csv(shared / "data" / file, index_col=0)[column].dropna()
    assert samples.time == (known.index + 0.5).tolist()
    assert samples.value == pytest.approx(known.tolist(), rel=1e-14)
