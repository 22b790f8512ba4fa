"""Long tables are refused by their length, and the shortcuts that read them give what the careful ways give."""

import csv
import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy.ndimage import gaussian_filter1d

import osiris
from osiris import InputError, _limits
from osiris.analysis.early_warnings.indicators import Rolling
from osiris.readers.series.dates import from_text
from osiris.readers.tables.cells import parse_number, plain_numbers
from osiris.readers.tables.splitting import records, words

SIX_YEARS = pd.DataFrame({"year": range(2001, 2007), "sst": [9.5, 9.7, 9.6, 9.9, 10.2, 10.1]})


def test_a_series_past_the_limit_is_refused_before_its_cells_are_read(tmp_path):
    (path := tmp_path / "logger.csv").write_text("year,sst\n" + "x,y\n" * 3_000_001)
    with pytest.raises(InputError, match=r"logger\.csv: .* limit of 3,000,000 rows\. Keep only"):
        osiris.series(path)


def test_any_other_table_has_a_lower_limit_to_which_empty_rows_do_not_count(tmp_path):
    (path := tmp_path / "web.csv").write_text("from,to,sign\n" + "hare,hare,-1\n" * 1_000_001)
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        osiris.loops(path)
    path.write_text("from,to,sign\nhare,hare,-1\n" + ",,\n" * 1_000_001)
    assert osiris.loops(path, draws=0)["signs"] == [["+"]]


@pytest.mark.parametrize("kind", ["text", "workbook", "frame"])
def test_the_limit_counts_the_rows_below_the_header(kind, tmp_path, monkeypatch):
    SIX_YEARS.to_csv(tmp_path / "sst.csv", index=False)
    book = openpyxl.Workbook()
    for row in [list(SIX_YEARS), *SIX_YEARS.itertuples(index=False)]:
        book.active.append(list(row))
    book.save(tmp_path / "sst.xlsx")
    source = {"text": tmp_path / "sst.csv", "workbook": tmp_path / "sst.xlsx", "frame": SIX_YEARS}[kind]
    monkeypatch.setattr(_limits, "SERIES_ROWS", 6)
    assert osiris.series(source)["value"] == SIX_YEARS["sst"].tolist()
    monkeypatch.setattr(_limits, "SERIES_ROWS", 5)
    with pytest.raises(InputError, match="limit of 5 rows"):
        osiris.series(source)


def test_a_sheet_too_long_for_a_workbook_is_sent_to_csv(tmp_path, monkeypatch):
    SIX_YEARS.to_excel(tmp_path / "sst.xlsx", sheet_name="North", index=False)
    monkeypatch.setattr(_limits, "SHEET_ROWS", 5)
    with pytest.raises(InputError, match=r'sheet "North" has 6 rows, and the limit is 5\. Save it as CSV'):
        osiris.series(tmp_path / "sst.xlsx")


def test_a_wide_table_counts_each_month_as_a_row(monkeypatch):
    monkeypatch.setattr(_limits, "SERIES_ROWS", 17)
    with pytest.raises(InputError, match="limit of 17 values under its months"):
        osiris.series(SIX_YEARS[["year"]].assign(Jan=1.5, Feb=2.5, Mar=3.5))


def test_a_record_too_long_for_surrogates_still_gets_its_trends(monkeypatch):
    monkeypatch.setattr(_limits, "SURROGATE_LENGTH", 99)
    record = pd.DataFrame({"step": range(100), "x": (-1.05) ** np.arange(100)})
    with pytest.raises(InputError, match=r"100 values, and the limit for p-values is 99\. Pass --surrogates 0"):
        osiris.warnings(record, column="x")
    assert osiris.warnings(record, column="x", surrogates=0, detrend="none")["kendall_tau"]["variance"] > 0.999


@pytest.mark.parametrize("bandwidth", [1500, 9000])
def test_a_wide_gaussian_trend_is_that_of_scipy(bandwidth):
    values = 1e4 + np.random.default_rng(1).normal(size=(3000, 2)).cumsum(axis=0)
    expected = values - gaussian_filter1d(values, bandwidth * 0.25 / 0.675, axis=0, mode="reflect")
    assert Rolling(100, "gaussian", bandwidth).residuals(values) == pytest.approx(expected, abs=1e-8)


@given(st.lists(st.text("0123456789+-.,eE _", max_size=7), min_size=20), st.sampled_from([None, ".", ","]))
def test_a_plain_number_is_what_the_careful_reading_gives(cells, decimal):
    for cell, value in zip(cells, plain_numbers(cells, decimal), strict=True):
        assert np.isnan(value) or value == parse_number(cell, decimal)


@given(st.lists(st.sampled_from(["9", "99", "-", ".5", "1.", " ", "\t", '"', "a"]), max_size=12).map("".join))
def test_a_line_of_words_is_split_alike_with_and_without_their_places(line):
    assert next(records([line], " "))[1] == [text for text, _, _ in words(line)]


@given(st.lists(st.text('a1,;" ', max_size=4).map(str.strip), min_size=2, max_size=4), st.sampled_from(",;|\t"))
def test_quoted_cells_are_read_as_the_csv_module_wrote_them(cells, separator):
    class Echo:
        write = str

    line = csv.writer(Echo, delimiter=separator, quoting=csv.QUOTE_ALL, lineterminator="").writerow(cells)
    assert next(records([line], separator))[1] == cells


@given(
    st.lists(st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2100, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%fZ", "%d.%m.%Y %H:%M:%S", "%Y/%m/%d %H:%M:%S+00:00"]),
)
def test_a_moment_is_the_share_of_its_year_that_has_passed(moments, form):
    def years(moment):
        begin, end = (datetime.datetime(moment.year + later, 1, 1) for later in (0, 1))
        return moment.year + (moment - begin) / (end - begin)

    read = from_text([moment.strftime(form) for moment in moments], "dates", None)
    assert read.time == pytest.approx([years(moment) for moment in moments], abs=4e-8)
