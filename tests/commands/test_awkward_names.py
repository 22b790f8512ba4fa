"""Names that a spreadsheet, a browser or Matplotlib would like to interpret."""

import csv
from xml.etree import ElementTree

import pandas as pd
import pytest
import xarray
from tiny_webs import HOSTILE, held, stressed

import osiris

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

STRESSORS = ["@heat", "-$acid$", "+oil"]
WEB = {
    "name": HOSTILE[0],
    "stressors": {name: {"baseline": 0} for name in STRESSORS},
    "nodes": {name: stressed(dict.fromkeys(STRESSORS, -0.1)) for name in HOSTILE},
}
FORCING = held(*STRESSORS, name="=2+2")


def assert_all_text(path):
    with path.open(encoding="utf-8", newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {HOSTILE[0], "'=1+1", HOSTILE[2]} <= cells
    for cell in cells:
        if cell.startswith(("=", "+", "-", "@")):
            float(cell)


def test_names_stay_text_in_every_export(tmp_path):
    path = "nodes.=1+1.r"
    run = osiris.sweep(WEB, [FORCING, held(name="@calm")], set={path: [1, 2]})
    for index, options in enumerate([{}, {"members": True}, {"risk": True, "below": 0.5}, {"minus": "@calm"}]):
        osiris.export(run, tmp_path / f"{index}.csv", **options)
        assert_all_text(tmp_path / f"{index}.csv")
    osiris.export(run, tmp_path / "table.parquet")
    assert list(pd.read_parquet(tmp_path / "table.parquet").node[:3]) == HOSTILE
    osiris.export(run, tmp_path / "table.nc")
    with xarray.open_dataset(tmp_path / "table.nc") as data:
        assert (list(data.node.values), list(data[path].values)) == (HOSTILE, [1, 2, 1, 2])


@pytest.mark.parametrize("experiment", ["interactions", "critical_synergy", "perturb"])
def test_names_stay_text_in_an_experiments_table_figure_and_page(tmp_path, experiment):
    table, figure, page, more = (tmp_path / name for name in ("table.csv", "figure.svg", "page.html", "more.csv"))
    options = {"higher_order": more, "synergy": 0.5} if experiment == "interactions" else {}
    getattr(osiris, experiment)(WEB, FORCING, table, plot=figure, report=page, **options)
    assert_all_text(table)
    if options:
        assert_all_text(more)
    texts = [item.text or "" for item in ElementTree.parse(figure).iter("{http://www.w3.org/2000/svg}text")]
    assert all(any(name in text for text in texts) for name in HOSTILE)
    html = page.read_text(encoding="utf-8")
    assert HOSTILE[0] not in html
    assert "&lt;script&gt;alert(1)&lt;/script&gt;" in html
