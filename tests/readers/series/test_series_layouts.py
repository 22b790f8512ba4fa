"""Small invented files in the layouts that publishers, loggers and spreadsheets use."""

import datetime
import warnings

import pytest

import osiris

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def at(*parts):
    moment = datetime.datetime(*parts)
    start, end = datetime.datetime(moment.year, 1, 1), datetime.datetime(moment.year + 1, 1, 1)
    return moment.year + (moment - start) / (end - start)


def month(year, number):
    return year + (number - 0.5) / 12


def across(values, form="{:7.2f}"):
    return "".join(form.format(value) for value in values)


YEARS = [1990.5, 1991.5, 1992.5]
WINTER = [month(1990, 11), month(1990, 12), month(1991, 1)]
DAYS = [at(2020, 2, 28), at(2020, 2, 29), at(2020, 3, 1)]
HOURS = [at(2020, 2, 29, 11, 30), at(2020, 2, 29, 12, 30), at(2020, 3, 1, 0, 30)]

# Each holds the values 1.5, -2.25 and 3 in its column "sst".
LONG = {
    "plain": ("year,sst\n1990,1.5\n1991,-2.25\n1992,3\n", YEARS),
    "german": ("Jahr;sst\n1990;1,5\n1991;-2,25\n1992;3\n", YEARS),
    "decimal commas between spaces": ("Année sst\n1990 1,5\n1991 -2,25\n1992 3\n", YEARS),
    "quoted decimal commas": ('year,sst\n1990,"1,5"\n1991,"-2,25"\n1992,3\n', YEARS),
    "R write.table": ('"year" "sst"\n"1" 1990 1.5\n"2" 1991 -2.25\n"3" 1992 3\n', YEARS),
    "R write.table, unquoted": ("year\tsst\n1\t1990\t1.5\n2\t1991\t-2.25\n3\t1992\t3\n", YEARS),
    "R write.table of a subset": ("year sst\n4 1990 1.5\n9 1991 -2.25\n11 1992 3\n", YEARS),
    "R row names that are years": ('"sst" "ph"\n"1990" 1.5 8\n"1991" -2.25 8\n"1992" 3 8\n', YEARS),
    "R write.csv": ('"","year","sst"\n"1",1990,1.5\n"2",1991,-2.25\n"3",1992,3\n"4",1993,NA\n', YEARS),
    "pandas index": (",sst\n2020-02-28,1.5\n2020-02-29,-2.25\n2020-03-01,3\n", DAYS),
    "markdown": ("| year | sst |\n|---|---|\n| 1990 | 1.5 |\n| 1991 | -2.25 |\n| 1992 | 3 |\n", YEARS),
    "ruled": ("Buoy 7\n\nyear    sst\n----  -----\n1990    1.5\n1991  -2.25\n1992      3\n-----------\n", YEARS),
    "numbers in the preamble": (
        "Station,12\nLatitude,54.5\nStart,1990\nDate,2024-05-06\n\nyear,sst\n1990,1.5\n1991,-2.25\n1992,3\n",
        YEARS,
    ),
    "preamble as wide as the data": (
        "Depth,5,\nPosition,54.5,10.1\nsite,year,sst\nA,1990,1.5\nA,1991,-2.25\nA,1992,3\n",
        YEARS,
    ),
    "footer with commas and numbers": (
        "year,sst\n1990,1.5\n1991,-2.25\n1992,3\nMean,0.75\n\nSource: Smith, Jones, and Li, 2020\n",
        YEARS,
    ),
    "total": ("year,sst\n1990,1.5\n1991,-2.25\n1992,3\nTotal,2.25\n", YEARS),
    "declared mark": ("Title: Index\nMissing: -88\nDate,sst\n1989,-88\n1990,1.5\n1991,-2.25\n1992,3\n", YEARS),
    "packed months": ("Units: C\nDate,sst\n199011,1.5\n199012,-2.25\n199101,3\n", WINTER),
    "iso months": ("Time,sst,Lower (2.5%)\n1990-11,1.5,1\n1990-12,-2.25,1\n1991-01,3,1\n", WINTER),
    "year/month": ("month sst\n1990/11 1.5\n1990/12 -2.25\n1991/01 3\n", WINTER),
    "month and short year": ("Month,sst\nNov-90,1.5\nDec-90,-2.25\nJan-91,3\n", WINTER),
    "month names": ("Year,Month,sst\n1990,November,1.5\n1990,Dezember,-2.25\n1991,janv.,3\n", WINTER),
    "seasons": (" SEAS  YR   sst\n  OND 1990   1.5\n  NDJ 1990 -2.25\n  DJF 1991     3\n", WINTER),
    "month before year": ("MON YR sst\n11 1990 1.5\n12 1990 -2.25\n1 1991 3\n", WINTER),
    "percent comments": (
        "% Some words, and 3 more\n%\n% Year, Month,  sst, Unc.\n \n1990  11   1.5  0.1\n"
        "1990  12 -2.25  0.1\n1991   1     3  NaN\n",
        WINTER,
    ),
    "blank fixed-width cells": (
        "year mon   air    sst\n1990  11   4.0   1.50\n1990  12        -2.25\n1991   1   5.0   3.00\n"
        "1991   2   6.0\n1991   3   6.0 -99.99\n",
        WINTER,
    ),
    "remarks after the cells": (
        "yyyy  mm  sst\n         degC\n1990  11  1.5\n1990  12  -2.25\n1991   1  3  Provisional\n",
        WINTER,
    ),
    "quarters": ("when,sst\n1990-Q1,1.5\n1990-Q2,-2.25\n1990-Q3,3\n", [1990.125, 1990.375, 1990.625]),
    "fishing seasons": ("season,sst\n2000/01,1.5\n2001/02,-2.25\n2002/03,3\n", [2000.5, 2001.5, 2002.5]),
    "run-together weeks": (
        " Weekly data start in 2020\n\n        Box1\n Week       raw  sst\n 28FEB2020  23.4 1.50\n"
        " 29FEB2020  23.4-2.25\n 01MAR2020  23.4 3.00\n",
        DAYS,
    ),
    "packed days": ("STN;MESS_DATUM;sst;eor\n44;20200228;1.5;eor\n44;20200229;-2.25;eor\n44;20200301;3;eor\n", DAYS),
    "day of year": ("-BEGIN-\nA note\n-END-\nYEAR,DOY,sst\n2020,59,1.5\n2020,60,-2.25\n2020,61,3\n", DAYS),
    "split days": ("day,month,year,sst\n28,2,2020,1.5\n29,2,2020,-2.25\n1,3,2020,3\n", DAYS),
    "dotted": ("Datum;sst\n28.02.2020;1,5\n29.02.2020;-2,25\n01.03.2020;3\n", DAYS),
    "spelt out": ('date,sst\n"Feb 28, 2020",1.5\n"February 29th, 2020",-2.25\n1 March 2020,3\n', DAYS),
    "short year first": ("date,sst\n20/02/28,1.5\n20/02/29,-2.25\n20/03/01,3\n", DAYS),
    "spreadsheet serials": ("date,sst\n43889,1.5\n43890,-2.25\n43891,3\n", DAYS),
    "days since": ("time,sst\ndays since 2020-01-01,degC\n58,1.5\n59,-2.25\n60,3\n", DAYS),
    "field widths": (
        "# A gauge\n#\nagency\tsite\tdatetime\tsst\tcd\n5s\t15s\t20d\t14n\t10s\nUS\t0101\t2020-02-28\t1.5\tA\n"
        "US\t0101\t2020-02-29\t-2.25\tA\nUS\t0101\t2020-03-01\t3\tP\n",
        DAYS,
    ),
    "a date of export beside the years": (
        "updated,year,sst\n2024-01-05,1990,1.5\n2024-01-05,1991,-2.25\n2024-01-05,1992,3\n",
        YEARS,
    ),
    "four header rows": (
        '"TOA5","Pier","CR1","77"\n"TIMESTAMP","RECORD","sst","V"\n"TS","RN","Deg C","Volts"\n"","","Avg","Min"\n'
        '"2020-02-29 11:30:00",0,1.5,12\n"2020-02-29 12:30:00",1,-2.25,12\n"2020-03-01 00:30:00",2,3,"NAN"\n',
        HOURS,
    ),
    "twelve-hour clock": (
        '"Plot Title: 9"\n"#","Date Time, GMT-00:00","sst"\n1,02/29/20 11:30:00 AM,1.5\n'
        "2,02/29/20 12:30:00 PM,-2.25\n3,03/01/20 12:30:00 AM,3\n",
        HOURS,
    ),
    "date and clock apart": (
        "Date,Time,sst\n29/02/2020,11:30,1.5\n29/02/2020,12:30,-2.25\n01/03/2020,00:30,3\n",
        HOURS,
    ),
    "one name for date and clock": (
        "datetime sst\n2020-02-29 11:30 1.5\n2020-02-29 12:30 -2.25\n2020-03-01 00:30 3\n",
        HOURS,
    ),
    "packed clock": ("Date Time sst\n20200229 1130 1.5\n20200229 1230 -2.25\n20200301 0030 3\n", HOURS),
    "offsets": (
        "t,sst\n2020-02-29T17:00+05:30,1.5\n2020-02-29T07:30:00-0500,-2.25\n2020-03-01T00:30:00.000Z,3\n",
        HOURS,
    ),
    "seconds since 1970": ("time,sst\n1582975800,1.5\n1582979400,-2.25\n1583022600,3\n", HOURS),
    "a logger's count beside its dates": (
        "Time (sec),UTC_Date_&_Time,sst\n(Second),(none),(deg C)\n0, 2020-02-29 11:30:00, 1.5\n"
        "3600, 2020-02-29 12:30:00, -2.25\n46800, 2020-03-01 00:30:00, 3\n",
        HOURS,
    ),
    "nines in a buoy's file": (
        "#YY  MM DD hh mm  sst\n#yr  mo dy hr mn degC\n2020 02 29 11 30  1.5\n2020 02 29 12 00 999.0\n"
        "2020 02 29 12 30 -2.25\n2020 03 01 00 30  3.0\n",
        HOURS,
    ),
    "years across": ("Source,Bank,,,\n\nName,Code,1990,1991,1992\nair,A,7,8,9\nsst,S,1.5,-2.25,3\n", YEARS),
    "footnotes on years": ("year sst\n1990 1.5\n1991** -2.25\n1992** 3\n\n** Provisional\n", YEARS),
    "each year given once": ("Year,Month,sst\n1990,Nov,1.5\n,Dec,-2.25\n1991,Jan,3\n", WINTER),
    "annual rows among months": ("Year,Month,sst\n1990,11,1.5\n1990,12,-2.25\n1990,Annual,9\n1991,1,3\n", WINTER),
    "year.month": (
        "time,sst\n1990.10,\n1990.11,1.5\n1990.12,-2.25\n1991.01,3\n",
        WINTER,
    ),
    "Fortran exponents": ("year sst\n1990 0.15D+01\n1991 -.225E+01\n1992 3.\n", YEARS),
}


@pytest.mark.parametrize("layout", LONG)
def test_every_layout_gives_the_same_values_at_their_times(layout, tmp_path):
    text, times = LONG[layout]
    (tmp_path / "a.txt").write_text(text, encoding="utf-8")
    result = osiris.series(tmp_path / "a.txt", "sst")
    assert result["value"] == [1.5, -2.25, 3]
    assert result["time"] == pytest.approx(times, abs=1e-9, rel=0)


FIRST, SECOND = range(1, 13), range(13, 16)
NAMES = across(MONTHS, "{:>7}")
# Each holds the values 1 to 15, from January 1990.
WIDE = {
    "span and mark": f" 1990 1991\n 1990{across(FIRST)}\n 1991{across([*SECOND] + [-9.9] * 9)}\n -9.9\n Index 3\n",
    "unfinished year": f"Year{NAMES}\n1990{across(FIRST)}\n1991{across(SECOND)}\n",
    "no name over the years": f"    {NAMES}\n1990{across(FIRST)}\n1991{across(SECOND)}\n",
    "annual mean": f"Mean temperature\n1974 on, by Smith et al. 1992\n\n\n    {NAMES}   YEAR\n"
    f"1990{across(FIRST)}   6.50\n1991{across([*SECOND] + [-99.9] * 10)}\n",
    "marks that run together": f"YEAR{NAMES}\n1990{across(FIRST, '{:6.1f}')}\n"
    f"1991{across([*SECOND] + [-999.9] * 9, '{:6.1f}')}\n",
    "numbered months": f"year{across(FIRST, ',{}')}\n1990{across(FIRST, ',{}')}\n1991,13,14,15,,,,,,,,,\n",
    "title and stars": f"Global Means\nYear,{','.join(MONTHS)},J-D,DJF,MAM\n1990{across(FIRST, ',{}')},6,***,4\n"
    f"1991,13,14,15{',***' * 12}\n",
    "no names, with an annual mean": f"1990{across(FIRST)} 6.5\n1991{across([*SECOND] + [-99.99] * 10)}\n",
    "French": "Année;janv.;févr.;mars;avr.;mai;juin;juil.;août;sept.;oct.;nov.;déc.\n"
    f"1990{across(FIRST, ';{},0')}\n1991;13,0;14,0;15,0\n",
}


@pytest.mark.parametrize("layout", WIDE)
def test_a_table_of_years_by_months_is_one_monthly_series(layout, tmp_path):
    (tmp_path / "a.txt").write_text(WIDE[layout], encoding="utf-8")
    result = osiris.series(tmp_path / "a.txt")
    assert result["value"] == list(range(1, 16))
    assert result["time"] == pytest.approx([month(1990, n) for n in range(1, 16)], abs=1e-9, rel=0)


def test_a_wide_table_gives_one_month_or_its_annual_column_by_name(tmp_path):
    (tmp_path / "a.csv").write_text(WIDE["title and stars"])
    assert osiris.series(tmp_path / "a.csv", "Feb")["time"] == pytest.approx([month(1990, 2), month(1991, 2)])
    annual = osiris.series(tmp_path / "a.csv", "J-D")
    assert (annual["time"], annual["value"]) == ([1990.5], [6])


def test_rows_of_coverage_between_the_years_are_a_second_table(tmp_path):
    rows = [f"{year}{across(FIRST)}   6.50\n{year}{across([22] * 12, '{:7}')}\n" for year in (1990, 1991)]
    (tmp_path / "a.txt").write_text("".join(rows))
    with pytest.raises(osiris.InputError, match="--where table=1"):
        osiris.series(tmp_path / "a.txt")
    assert osiris.series(tmp_path / "a.txt", where={"table": 1})["value"] == [*FIRST, *FIRST]


def test_names_on_two_comment_lines_go_to_the_columns_under_them(tmp_path):
    (tmp_path / "a.txt").write_text(
        "# Notes on the data\n#\n#          bottom    surface\n#          oxygen    oxygen\n"
        " 1990  11    1.50      9.00\n 1990  12    2.50      8.00\n"
    )
    result = osiris.series(tmp_path / "a.txt", "surface oxygen")
    assert (result["value"], result["time"]) == ([9, 8], pytest.approx(WINTER[:2]))


def test_a_file_without_names_is_read_by_column_number(tmp_path):
    (tmp_path / "a.txt").write_text("2020 2 28 1.5 7\n2020 2 29 2.5 8\n2020 3 1 3.5 9\n")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = osiris.series(tmp_path / "a.txt", "5")
    assert (result["value"], result["time"]) == ([7, 8, 9], pytest.approx(DAYS, abs=1e-9, rel=0))


def test_a_model_table_with_thirty_days_in_february_keeps_its_calendar(tmp_path):
    rows = [f"2001-{m:02}-{d},{m}" for m in (1, 2, 3) for d in (16, 30)]
    (tmp_path / "a.csv").write_text("\n".join(["date,x", *rows]))
    expected = [2001 + day / 360 for day in (15, 29, 45, 59, 75, 89)]
    assert osiris.series(tmp_path / "a.csv")["time"] == pytest.approx(expected, abs=1e-9, rel=0)
