"""Patches, routes and each patch's series, from tables."""

import json
import warnings

import jsonschema
import numpy as np
import pandas as pd
import pytest
import xarray
from hypothesis import given, settings, strategies as st

import osiris
from osiris import InputError
from osiris.readers.models import as_written, load_ecosystem, load_experiment
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.json_schema import json_schema

WEB = {
    "stressors": {"temperature": {"baseline": 10}},
    "nodes": {"cod": {"type": "logistic", "r": 0.4, "dispersal": 0.2}},
    "patches": {"North Bank": {"area": 1}, "mid": {"area": 2}, "3": {"area": 3}},
}
CURRENTS = [
    {"from": "North Bank", "to": "mid", "rate": 0.5},
    {"from": "mid", "to": "North Bank", "rate": 0.1},
    {"from": "mid", "to": "3", "rate": 0.25},
]
MATRIX = ",North Bank,mid,3\nNorth Bank,0,0.5,\nmid,0.1,0,0.25\n3,0,NA,0\n"


@pytest.fixture
def routes(tmp_path):
    def read(text, **options):
        (tmp_path / "c.csv").write_text(text)
        (tmp_path / "web.json").write_text(json.dumps(WEB | {"routes": {"file": "c.csv", **options}}))
        return load_ecosystem(tmp_path / "web.json").to_dict()["routes"]

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (MATRIX, {"rows": "from"}),
        ("from\\to" + MATRIX, {}),
        ("Drifters of 2019\n\nSource" + MATRIX + "Made with a model\n", {}),
        ("to;North Bank;mid;3\nNorth Bank;0;0,1;0\nmid;0,5;0;0\n3;0;0,25;0\n", {}),
        ('"North.Bank" "mid" "X3"\n"North Bank" 0 0.5 0\n"mid" 0.1 0 0.25\n"3" 0 0 0\n', {"rows": "from"}),
        (",3,mid,North Bank\nNorth Bank,0,50,50\nmid,25,65,10\n3,100,0,0\n", {"rows": "from", "scale": 0.01}),
        ("from,North Bank,mid,3\nNorth Bank,-0.5,0.5,0\nmid,0.1,-0.35,0.25\n3,0,0,0\n", {}),
        ("from,to,rate\nNorth Bank,mid,0.5\nmid,north bank,0.1\nmid,3,25%\n", {}),
        ("Source,Sink,Rate\nNorth Bank,mid,0.5\nmid,mid,0.6\nmid,North Bank,0.1\nmid,3,0.25\n", {"scale": 1}),
    ],
)
def test_a_matrix_or_a_list_gives_the_same_currents(routes, text, options):
    with warnings.catch_warnings(action="error"):
        assert sorted(routes(text, **options), key=str) == sorted(CURRENTS, key=str)


@pytest.mark.parametrize("lower", ["mid,2,,\n3,,1 to 3,", "mid,2,,1 to 3\n3,,1 to 3,"])
def test_a_symmetric_or_half_filled_matrix_may_mix(routes, lower):
    upper = "2" if "2,,1" in lower else ""
    found = routes(f"between,North Bank,mid,3\nNorth Bank,,{upper},\n{lower}\n")
    assert {frozenset(route["between"]): route["rate"] for route in found} == {
        frozenset(["mid", "North Bank"]): 2,
        frozenset(["mid", "3"]): {"uniform": [1, 3]},
    }


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (MATRIX, {}, "must say what its rows are"),
        (",North Bank,mid,3\nNorth Bank,0,1,0\nmid,1,0,0\n3,0,0,0\n", {}, 'write "between" if the patches mix'),
        (MATRIX, {"rows": "between"}, 'line 2, column "mid": patches mix at one rate'),
        ("to" + MATRIX, {"rows": "from"}, "Correct one"),
        (MATRIX, {"rows": "sources"}, 'routes.rows: "sources" is not a choice'),
        (MATRIX.replace("0.25", "-2"), {"rows": "from"}, 'c.csv, line 3, column "3": this must be'),
        (MATRIX.replace("0.25", "high"), {"rows": "from"}, 'line 3, column "3": "high" is not a number'),
        (MATRIX.replace("\nmid", "\nmidd"), {"rows": "from"}, 'line 3.*no patch "midd". Did you mean "mid"'),
        (MATRIX + "mid,0,0,1\n", {"rows": "from"}, "comes twice"),
        ("North Bank,mid,3\n0,1,0\n0,0,1\n0,0,0\n", {"rows": "from"}, "no names down its side"),
        ("0,1,0\n0,0,1\n0,0,0\n", {"rows": "from"}, "neither a list"),
        ("from,to,probability\nmid,3,0.1\n", {}, 'If "probability" holds the rates'),
        ("from,to\nmid,3\nmid,3\n", {}, "line 3: this repeats line 2"),
        ("from,to\nmid,south\n", {}, 'line 2, column "to": there is no patch "south"'),
        ("from,to\nmid,3\n", {"rows": "to"}, "this is a list"),
        (MATRIX + "p,1,1,1\n" * 300, {"rows": "from"}, "the limit is 200"),
        ("p" + ",0.5" * 2000, {"rows": "from"}, "more than 200 patches"),
    ],
    ids=lambda item: str(item)[:30],
)
def test_a_doubtful_table_is_refused_with_its_place(routes, text, options, words):
    with pytest.raises(InputError, match=words):
        routes(text, **options)


def test_shares_for_one_event_are_not_silently_rates_nor_the_wrong_way_round(routes):
    shares = ",North Bank,mid,3\nNorth Bank,0.5,0.5,0\nmid,0,1,0\n3,0,0.9,0.1\n"
    with pytest.warns(UserWarning, match="read as rates a year"):
        assert len(routes(shares, rows="from")) == 2
    with pytest.warns(UserWarning, match='"mid" add up to 2.4.*wrong way round'):
        routes(shares, rows="to", scale=1)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([0, 0, 1e-9, 0.125, 1.234, 7]), min_size=9, max_size=9))
def test_a_frame_and_its_transpose_hold_the_same_currents(numbers):
    names = list(WEB["patches"])
    frame = pd.DataFrame(np.reshape(numbers, (3, 3)) * (1 - np.eye(3)), names, names)
    for table in ({"file": frame, "rows": "from"}, {"file": frame.T, "rows": "to"}):
        read = load_ecosystem(WEB | {"routes": table}).routes
        assert {route._ends: route.rate for route in read} == {k: v for k, v in frame.stack().items() if v}


def test_patches_come_from_a_table_beside_a_file_that_extends_another(tmp_path):
    (tmp_path / "p.csv").write_text("Site,Area (km2),Lon,Lat,nodes.cod.r\nfile,2,-3,56,\nsouth,6,-2,54.5,0.3 ± 0.1\n")
    (tmp_path / "base.json").write_text(json.dumps(WEB))
    (tmp_path / "web.json").write_text(json.dumps(given := {"extends": "base.json", "patches": {"file": "p.csv"}}))
    jsonschema.validate(given | {"routes": {"file": "c.csv", "rows": "to"}}, json_schema(Ecosystem))
    written = as_written(load_ecosystem(tmp_path / "web.json"))
    assert written["patches"] == {
        "file": {"area": 2, "longitude": -3, "latitude": 56},
        "south": {"area": 6, "longitude": -2, "latitude": 54.5, "set": {"nodes.cod.r": {"normal": [0.3, 0.1]}}},
    }
    assert list(load_ecosystem(written).patches) == ["file", "south"]
    with pytest.raises(InputError, match="input"):
        osiris.run(tmp_path / "web.json", output=tmp_path / "p.csv", force=True)
    (tmp_path / "p.csv").write_text("patch,nodes.cod.rr\nnorth,1\n")
    with pytest.raises(InputError, match=r'p.csv, line 2, column "nodes.cod.rr": no number .* "nodes.cod.r"'):
        load_ecosystem(tmp_path / "web.json")


@pytest.mark.parametrize("form", ["web.xlsx", "web/"])
def test_convert_keeps_patches_and_routes(tmp_path, form):
    patches = {
        "=reserve": {"share": 0.1, "set": {"*.r": 0.2, "nodes.cod.r": {"uniform": [0.1, 0.3]}}, "x": 0, "y": 1},
        "from": {"set": {"nodes.cod.r": 0.5, "*.r": 0.2}, "x": 1, "y": 1, "source": "a chart"},
        "to": {"x": 1 / 3, "y": 0},
    }
    ways = [{"between": ["from", "to"], "source": "tags"}, {"from": "to", "to": "=reserve", "rate": 0}]
    web = WEB | {"name": "web", "patches": patches, "routes": ways}
    web["nodes"] = {"cod": WEB["nodes"]["cod"] | {"habitat_seeking": 2}}
    osiris.convert(web, f"{tmp_path}/{form}")
    if form == "web/":
        assert "nodes.cod.r" in pd.read_csv(tmp_path / "web/patches.csv").columns
    with warnings.catch_warnings(action="error"):
        after = load_ecosystem(tmp_path / form).to_dict()
    assert after == load_ecosystem(web).to_dict()
    assert list(after["patches"]["from"]["set"]) == ["nodes.cod.r", "*.r"]


def test_a_blank_area_and_a_row_of_totals_are_doubted():
    table = pd.DataFrame({"patch": ["a", "b", "Total"], "area": [None, 300, 300]})
    with pytest.warns(UserWarning, match="so the area is 1|one more patch") as caught:
        load_ecosystem(WEB | {"patches": {"file": table}})
    assert len(caught) == 2


def test_a_folder_may_hold_a_matrix_and_its_catches_are_no_slip_for_patches(tmp_path):
    (tmp_path / "nodes.csv").write_text("node,type,r\ncod,logistic,1\n")
    (tmp_path / "catches.csv").write_text("year,cod\n2000,1\n")
    assert load_ecosystem(tmp_path).patches is None
    (tmp_path / "patches.csv").write_text("patch\nNorth Bank\nmid\n3\n")
    (tmp_path / "connectivity.csv").write_text("from" + MATRIX)
    assert load_ecosystem(tmp_path).to_dict()["routes"] == CURRENTS


@pytest.mark.parametrize("form", ["columns", "rows", "grid"])
def test_one_entry_gives_each_patch_its_own_series(tmp_path, form):
    web = WEB | {"patches": {name: {"longitude": 1, "latitude": at} for at, name in enumerate(["a", "b", "c"])}}
    wide = pd.DataFrame({"year": [2000, 2001, 2002], "a": [1.5, 2.5, 3.5], "b": [5.5, 5.5, 9.5], "c": [0.5] * 3})
    series = {"type": "series", "file": wide, "column": "{patch}", "anomaly": [2000, 2000]}
    if form == "rows":
        series |= {"file": wide.melt("year", var_name="site"), "column": "value", "where": {"site": "{patch}"}}
    elif form == "grid":
        axes = {"time": pd.to_datetime(["2000-07-01", "2001-07-01", "2002-07-01"]), "lat": [0.0, 1, 2]}
        xarray.Dataset({"sst": (("time", "lat"), wide[["a", "b", "c"]])}, axes).to_netcdf(tmp_path / "sst.nc")
        series |= {"file": str(tmp_path / "sst.nc"), "column": "sst", "where": {"lat": "{latitude}"}}
    stressors = {"temperature": {"mean": series, "sd": {"uniform": [0, 1]}}, "temperature@c": {"mean": 4}}
    experiment = load_experiment(web, {"start": 2000.5, "end": 2002.4, "stressors": stressors})
    drivers = experiment.forcing.stressors
    assert [drivers[f"temperature@{name}"].mean.samples.value for name in "ab"] == [[0, 1, 2], [0, 0, 4]]
    assert (drivers["temperature@c"].mean, "temperature" in drivers) == (4, False)
    assert [law.draw for law in experiment.uncertain.values()] == ["forcing.temperature.sd"] * 2
