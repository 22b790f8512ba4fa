"""Wherever a table's path is accepted, so is a DataFrame."""

import io
import subprocess
import sys
import typing

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from small_pond import EWE, RPATH, assert_is_the_pond, write

import osiris
from osiris import InputError, OsirisWarning
from osiris.readers.frames import DataFrameLike, as_table
from osiris.readers.observations import read_observations

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

YEARS = pd.DataFrame({"year": range(2000, 2040), "sst": 10 + np.random.default_rng(1).normal(size=40)})
EDGES = pd.DataFrame({"from": ["007", "#2", "007"], "to": ["#2", "007", "007"], "sign": [1, -1, -1]})
COD = {
    "stressors": {"heat": {"baseline": 10}},
    "nodes": {"cod": {"type": "logistic", "r": 1, "responses": {"heat": {"type": "linear", "slope": -0.1}}}},
}


def frames_of(files):
    return {name: pd.read_csv(io.StringIO(text)) for name, text in files.items()}


def without(result, *keys):
    return {key: value for key, value in result.items() if key not in ("command", "notes", *keys)}


def heated(file):
    terms = [{"type": "series", "file": file}]
    return {"start": 2001, "end": 2005, "stressors": {"heat": {"mean": {"type": "sum", "terms": terms}}}}


@given(
    values=st.lists(st.floats(-1e18, 1e18) | st.sampled_from([1.234, 1.234e-05, np.nan]), max_size=20),
    index=st.sampled_from([pd.date_range, pd.period_range]),
    step=st.sampled_from(["D", "h"]),
    remark=st.sampled_from(["1,5", "a;b", '"', "# two\nlines", None]),
)
def test_a_frame_gives_its_own_numbers_and_the_result_of_its_csv(tmp_path_factory, values, index, step, remark):
    values = np.array([0.5, *values])
    frame = pd.DataFrame({"x": values, "remark": remark}, index("2011-04-03", periods=len(values), freq=step))
    path = tmp_path_factory.mktemp("csv") / "x.csv"
    frame[["x"]].to_csv(path)
    result = osiris.series(frame, "x", missing=[])
    assert result["value"] == values[~np.isnan(values)].tolist()
    assert without(result, "file") == without(osiris.series(path, "x", missing=[]), "file")
    assert (result["file"], result["command"]) == ("file", "")


@pytest.mark.parametrize("decimal", [None, ","])
@pytest.mark.parametrize("number", [1.234, 1.234e-05])
def test_a_decimal_comma_elsewhere_does_not_make_thousands_of_a_number(decimal, number):
    frame = pd.DataFrame({"year": [2000, 2001], "x": number, "typed": ["1,5", "2,5"]})
    assert osiris.series(frame, "x", decimal=decimal)["value"] == [number, number]


@pytest.mark.parametrize(
    "frame",
    [
        YEARS.set_index("year"),
        YEARS.set_index("year", drop=False),
        YEARS.set_index("year")["sst"],
        YEARS.set_index("year")["sst"].rename(None),
        YEARS.set_axis(range(100, 180, 2)),
        YEARS.set_axis([*range(39), 77]),
        YEARS[["sst"]].set_axis(pd.period_range("2000", periods=40, freq="Y")),
        YEARS.assign(site="north").set_index(["site", "year"]),
        YEARS.groupby("year").agg({"sst": ["mean"]}),
        YEARS.convert_dtypes(),
    ],
)
def test_an_index_is_a_column_unless_it_only_counts_the_rows(frame):
    result = osiris.series(frame)
    assert result["time"] == (YEARS["year"] + 0.5).tolist()
    assert result["value"] == YEARS["sst"].tolist()


@pytest.mark.parametrize("gap", [np.nan, None, pd.NA, pd.NaT])
def test_each_of_pandas_marks_is_a_missing_value(gap):
    result = osiris.series(pd.DataFrame({"year": [2000, 2001, 2002], "x": pd.Series([1.5, gap, 3], dtype=object)}))
    assert (result["value"], result["missing"]) == ([1.5, 3], 1)


def test_a_missing_value_keeps_its_place_in_a_record_without_times():
    result = osiris.warnings(YEARS["sst"].mask(YEARS.index == 5), surrogates=20)
    assert (result["time"], result["value"][5]) == (list(range(40)), None)


def test_warnings_of_a_frame_are_those_of_its_csv(tmp_path):
    YEARS.to_csv(tmp_path / "x.csv", index=False)
    frame, file = (osiris.warnings(source, surrogates=20) for source in (YEARS, tmp_path / "x.csv"))
    assert without(frame, "source") == without(file, "source")
    assert (frame["source"], frame["command"]) == ("source", "")


def test_a_graph_and_its_observations_keep_names_that_look_like_numbers_or_comments():
    seen = pd.DataFrame({"press": ["#2"], "node": ["007"], "sign": ["-"]})
    frame = osiris.loops(EDGES, observations=seen, draws=50)
    assert frame["nodes"] == ["007", "#2"]
    with pytest.raises(InputError, match=r'^observations, line 2: there is no node "7"'):
        osiris.loops(EDGES, observations=seen.assign(node=7))


def test_the_row_labels_of_a_matrix_name_the_taxa_that_respond(tmp_path):
    osiris.new(tmp_path / "bank.json", template="seed-bank")
    before = osiris.mar(tmp_path / "bank.json")
    matrix = pd.DataFrame(before["mar"], before["taxa"], before["taxa"]).iloc[::-1] / 2
    after = osiris.mar(tmp_path / "bank.json", matrix=matrix)
    np.testing.assert_allclose(after["mar"], np.array(before["mar"]) / 2, atol=1e-12)
    assert after["command"] == ""


def test_rpath_frames_mix_with_paths_and_are_named_by_their_place(tmp_path):
    model, diet = frames_of(RPATH).values()
    result = osiris.import_([model, diet.set_index("Group")])
    assert_is_the_pond(result)
    assert result["files"] == {"files[0]": "Rpath model", "files[1]": "Rpath diet"}
    assert (result["ecosystem"]["name"], result["command"]) == ("ecosystem", "")
    assert_is_the_pond(osiris.import_([write(tmp_path, RPATH) / "model.csv", diet]))


def test_the_keys_of_a_dictionary_tell_landings_from_discards():
    assert_is_the_pond(osiris.import_(frames_of(EWE)))
    with pytest.raises(InputError, match=r"^files\[2\], files\[3\]: .* keys of a dictionary"):
        osiris.import_(list(frames_of(EWE).values()))


def test_frames_merge_groups_and_attach_responses_as_their_csvs_do(tmp_path):
    tables = {
        "merge": pd.Series({"perch": "animals", "daphnia": "animals", "algae": None}, name="node").rename_axis("group"),
        "responses": pd.DataFrame(
            {"stressor": "heat", "baseline": 10, "type": "linear", "slope": -1 / 3, "unit": np.nan},
            pd.Index(["animals"], name="node"),
        ),
    }
    for name, table in tables.items():
        table.to_csv(tmp_path / name)
    pond = write(tmp_path / "pond", RPATH)
    files = osiris.import_(pond, **{name: tmp_path / name for name in tables})
    assert without(osiris.import_(pond, **tables)) == without(files)
    with pytest.warns(OsirisWarning, match='^responses: the column "colour"'):
        osiris.import_(pond, merge=tables["merge"], responses=tables["responses"].assign(colour="red"))


def test_a_run_keeps_the_samples_of_a_frame_and_is_repeated_without_it(tmp_path):
    YEARS.to_csv(tmp_path / "x.csv", index=False)
    forcing, options = heated(YEARS), {"engine": "scipy", "years": 3}
    file = osiris.run(COD, heated(str(tmp_path / "x.csv")), **options)
    with osiris.run(COD, forcing, tmp_path / "run.h5", **options) as frame:
        np.testing.assert_array_equal(frame.state, file.state)
    np.testing.assert_array_equal(osiris.repeat(tmp_path / "run.h5").state, file.state)
    np.testing.assert_array_equal(np.ravel(osiris.sweep(COD, [forcing], **options).state), np.ravel(file.state))
    assert forcing["stressors"]["heat"]["mean"]["terms"][0]["file"] is YEARS


def test_an_index_of_dates_gives_the_times_of_observations():
    frame = pd.DataFrame({"node": "cod", "value": [1, 2]}, pd.to_datetime(["2001-01-01", "2002-01-01"]))
    assert read_observations(as_table(frame, "data"), ["cod"], []).at["time"].tolist() == [2001, 2002]


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (osiris.series, "file"),
        (osiris.warnings, "source"),
        (osiris.loops, "graph"),
        (lambda frame: osiris.import_([frame]), r"files\[0\]"),
        (lambda frame: osiris.import_(list(frames_of(RPATH).values()), merge=frame), "merge"),
        (lambda frame: osiris.calibrate(COD, data=frame, sigma=1), "data"),
        (lambda frame: osiris.check(COD, heated(frame)), r"forcing\.stressors\.heat\.mean\.terms\[0\]\.file"),
    ],
)
@pytest.mark.parametrize("frame", [pd.DataFrame(), YEARS[:0], pd.DataFrame([["a", "b"]], columns=["x", "x"])])
def test_an_error_names_the_argument_even_beside_a_file_of_that_name(tmp_path, monkeypatch, call, name, frame):
    monkeypatch.chdir(write(tmp_path, dict.fromkeys(["file", "source", "data"], YEARS.to_csv(index=False))))
    with pytest.raises(InputError, match=f"^{name}[:,]"):
        call(frame)


def test_annotations_show_that_a_frame_is_accepted():
    tables = {"series": "file", "warnings": "source", "loops": "graph observations", "mar": "matrix"}
    for function, names in (tables | {"import_": "files merge responses", "calibrate": "data"}).items():
        hints = typing.get_type_hints(getattr(osiris, function))
        assert all(DataFrameLike in typing.get_args(hints[name]) for name in names.split())


def test_commands_that_take_frames_load_without_pandas():
    code = "import osiris, sys; osiris.series, osiris.import_, osiris.mar, osiris.loops; print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
