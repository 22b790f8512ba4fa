"""Any file gives a result or a clear error, and any ordinary one gives back what was written."""

import csv
import datetime
import io
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings, strategies as st

import osiris
from osiris import InputError
from osiris.readers.tables.table import read_table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::osiris.OsirisWarning")

PIECES = """year month day hour mm date time doy x x Jan Feb Mar DJF depth unit 1990 1991 1992 1990.5 1 2 12 13 31 0
-999 99 1,5 1.234 1,234 1e308 -1e308 NA *** 2020-02-30 2020-01 03/04/11 13/01/2020 1/13/2020 12:30 25:99 199001
20200229 <0.1 # % /* */ " "" ' - degC Total 2000/01 ٣ ² 99999999999999999999"""
cells = st.sampled_from([*PIECES.split(), "", "", "days since 1-1-1", "a b"]) | st.text(max_size=4)
separators = st.sampled_from([",", ";", "\t", " ", "   ", "|"])


@st.composite
def jumbles(draw):
    """Columns of a few kinds of cell, so that they often come near to making sense."""
    kinds = draw(st.lists(st.lists(cells, min_size=1, max_size=3), min_size=1, max_size=5))
    rows = draw(st.lists(st.tuples(*map(st.sampled_from, kinds)), max_size=6))
    header = draw(st.lists(st.sampled_from(PIECES.split()[:16]), min_size=len(kinds) - 1, max_size=len(kinds)))
    above, below = (draw(st.lists(st.lists(cells, max_size=5), max_size=2)) for _ in range(2))
    separator = draw(separators)
    return "\n".join(separator.join(row) for row in [*above, header, *rows, *below]).encode(errors="replace")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "a.csv"


@settings(max_examples=250)
@given(jumbles() | st.binary(max_size=60), st.sampled_from([None, "x", "2"]), st.sampled_from([None, "year"]))
def test_any_file_gives_a_result_or_an_error_that_names_it(path, content, column, average):
    path.write_bytes(content)
    for expect in ((), ("x",)):
        with suppress(InputError):
            table = read_table(path, expect=expect)
            assert len(set(table.columns)) == len(table.columns)
            for name in table.columns:
                assert len(table.numbers(name)) == len(table.lines)
    try:
        result = osiris.series(path, column, average=average)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        json.dumps(result, allow_nan=False)
        assert result["time"] == sorted(result["time"])
        assert len(result["time"]) == len(result["value"]) > 0


@settings(max_examples=120)
@given(
    values=st.lists(st.integers(-8000, 8000).map(lambda n: n / 100), min_size=1, max_size=12),
    start=st.dates(datetime.date(1850, 1, 1), datetime.date(2100, 1, 1)),
    form=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", "%Y/%m/%d"]),
    separator=st.sampled_from(",;\t "),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    preamble=st.sampled_from([[], [["Pier 4"], []], [["# made 2020-01-01"]], [["Latitude", "54.5"], []]]),
    units=st.sampled_from([[], [["UTC", "text", "°C"]]]),
    footer=st.sampled_from([[], [[], ["Source: a buoy"]]]),
)
def test_a_series_comes_back_however_it_was_saved(
    path, values, start, form, separator, decimal, encoding, newline, preamble, units, footer
):
    days = [start + datetime.timedelta(11 * n) for n in range(len(values))]
    rows = [[f"{d:{form}}", "Kiel, Förde", f"{v:.2f}".replace(".", decimal)] for d, v in zip(days, values, strict=True)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=newline)
    writer.writerows([*preamble, ["date", "site", "temp °C"], *units, *rows, *footer])
    path.write_bytes(text.getvalue().encode(encoding))
    result = osiris.series(path, "temp °C", day_first={"%d/%m/%Y": True, "%m/%d/%Y": False}.get(form), missing=[])
    assert result["value"] == values
    lengths = [datetime.date(day.year, 12, 31).timetuple().tm_yday for day in days]
    expected = [day.year + (day.timetuple().tm_yday - 1) / n for day, n in zip(days, lengths, strict=True)]
    assert result["time"] == pytest.approx(expected, abs=1e-9, rel=0)
