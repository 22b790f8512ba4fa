"""The page in headless Chromium."""

import shlex
import shutil

import numpy as np
import pytest
from page_labels import WIDTHS, faults
from report_pond import HOSTILE, heat, heated, pond

import osiris
from osiris.report import words


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("there is no Chromium on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a run's report. The test fails on any console message, error, dialog or request beyond the file."""
    troubles, pages, path = [], [], tmp_path / "page.html"

    def requested(request):
        if request.url != path.as_uri() and not request.url.startswith(("data:", "blob:")):
            troubles.append(request.url)

    def open_report(run, **settings):
        osiris.report(run, path)
        page = browser.new_page(offline=True, **settings)
        pages.append(page)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", requested)
        page.goto(path.as_uri())
        page.wait_for_selector("#explorer" if settings.get("java_script_enabled", True) else "#static")
        return page

    yield open_report
    for page in pages:
        page.close()
    assert troubles == []


def charted(page, section="fans"):
    return page.locator(f"#{section} figcaption").evaluate_all("all => all.map(item => item.firstChild.data)")


def column(page, heading):
    head, *rows = page.locator("#risks tr").evaluate_all("all => all.map(r => [...r.cells].map(c => c.textContent))")
    return {row[0]: row[head.index(heading)] for row in rows}


def test_a_reader_can_move_the_threshold_and_pick_nodes_and_units(visit, pond_run):
    page = visit(pond_run)
    assert charted(page) == charted(page, "finals") == ["trout", "perch", "carp"]
    assert column(page, "ends below 50%") == {"trout": "60%", "perch": "0%", "carp": "0%"}
    page.press("#threshold", "ArrowLeft")
    assert column(page, "ends below 49%")["trout"] == "58%"
    page.fill("#threshold", "64")
    assert column(page, "ends below 65%") == {"perch": "100%", "trout": "90%", "carp": "0%"}
    assert page.inner_text("#live").endswith("perch (100%), trout (90%).")

    page.click("#pick-none")
    assert charted(page) == []
    page.fill("#search", "TRO")
    page.locator("#chips button:visible").click()
    page.locator("#web .node", has_text="carp").click()
    assert charted(page) == ["trout", "carp"]
    page.locator("#web .node", has_text="trout").press("Enter")
    page.select_option("#units", "absolute")
    assert charted(page) == ["carp (t)"]
    assert page.inner_text("#fans small").startswith("median 10 ")

    page.click("#pick-all")
    drawings = set()
    for axes in ("own", "shared", "log"):
        page.select_option("#axes", axes)
        drawings.add(page.inner_html("#fans"))
    assert len(drawings) == 3
    assert "NaN" not in "".join(drawings)


def test_the_inputs_saved_from_the_page_repeat_the_run(visit, pond_run, cli, tmp_path):
    page = visit(pond_run)
    for kind in ("ecosystem", "forcing"):
        with page.expect_download() as download:
            page.click(f"[data-kind={kind}]")
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert cli(*shlex.split(page.inner_text("#downloads pre"))[1:]).returncode == 0
    with osiris.open_run(tmp_path / "again.h5") as again:
        np.testing.assert_array_equal(again.state, pond_run.state)


def test_a_reader_can_change_scenario_on_a_phone(visit, pond_sweep):
    page = visit(pond_sweep, viewport={"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert column(page, "points from reference")["carp"] == "+25"
    page.select_option("#scenario", label="heat 0.5")
    assert column(page, "median")["perch"] == "82%"
    assert "−18%" in page.locator("#web .node", has_text="perch").text_content()
    assert len(charted(page, "differences")) == 3
    page.select_option("#scenario", label="heat 0")
    assert charted(page, "differences") == []


def test_names_stay_text_in_the_page(visit, hostile_sweep):
    page = visit(hostile_sweep)
    page.click("#pick-all")
    assert page.locator("#chips button").all_text_contents() == HOSTILE
    assert page.locator("#web .node title").all_text_contents() == HOSTILE
    assert sorted(charted(page)) == sorted(column(page, "median")) == sorted(HOSTILE)
    assert page.locator("#scenario option").all_text_contents() == [HOSTILE[0], HOSTILE[2]]
    assert page.title().startswith(HOSTILE[3])
    assert all(name in page.inner_text(".headline") for name in HOSTILE)
    assert HOSTILE[0] in page.inner_text("#forcing table")
    assert (page.locator("script").count(), page.locator("img:not([src^='data:'])").count()) == (3, 0)


def test_every_label_of_a_large_web_fits_its_box(visit):
    page = visit(osiris.run("bering-sea", "intense", years=2))
    page.click("#pick-all")
    assert len(charted(page)) == 53
    spare = page.locator("#web .node").evaluate_all(
        "all => all.map(g => g.querySelector('rect').getBBox().width - g.querySelector('text').getBBox().width)"
    )
    assert min(spare) > 0


def test_the_script_rounds_as_the_findings_do(visit, pond_run):
    shares = [count / 400 for count in range(401)] + [1e-5, 0.00055, 0.9995, 1.234]
    written = visit(pond_run).evaluate("shares => shares.map(share => [percent(share), points(-share)])", shares)
    assert written == [[words.percent(share), words.points(-share)] for share in shares]


def test_a_viewer_without_scripts_still_gets_the_risks(visit, pond_run):
    page = visit(pond_run, java_script_enabled=False)
    assert page.locator("#static tbody tr").first.locator("td").all_inner_texts()[::3] == ["trout", "60%"]
    assert page.locator("#static img").is_visible()
    assert page.locator("#explorer").is_hidden()


LONG = ["Herbivorous & omnivorous zooplankton (copepods)", "Juvenile whiting and other gadoids (0-1, 0-20cm)"]


@pytest.mark.parametrize("section", ["#curves", "#grid"])
def test_no_label_of_a_sweep_overlaps_another_or_is_cut_off(visit, section):
    web = pond(**{LONG[0]: heated(-0.3), LONG[1]: {"type": "logistic", "r": 1}})
    forcings = [heat(level, name=f"Fossil-fuelled development with today's effort, {level}") for level in range(3)]
    along = {f"nodes.{LONG[0]}.responses.heat.slope": np.linspace(-0.4, 0.4, 8).round(3).tolist()}
    sweep = osiris.sweep(web, forcings, set=along if section == "#curves" else {}, years=2, engine="scipy")
    page = visit(sweep)
    assert page.locator(f"{section} img").count()
    assert column(page, "unassessed for") == {LONG[0]: "–", LONG[1] + "†": "heat"}
    assert LONG[1] + "†" in charted(page)
    assert {view: faults(page, view) for view in WIDTHS} == {view: [] for view in WIDTHS}
    page.route("**", lambda route: route.fulfill(body=CROWDED, content_type="text/html"))
    assert set(faults(page, "laptop")) == {"overlap: cod | ling", "cut off: haddock"}


CROWDED = """<svg id="explorer" width="99" height="99"><text y="20">cod</text><text x="9" y="21">ling</text>
<text x="80" y="60">haddock</text></svg>"""


def test_the_patches_follow_the_chosen_node_and_keep_their_names_as_text(visit):
    name = "<img src=x onerror=alert(1)>"
    nodes = {key: {"type": "logistic", "r": 1e-9, "dispersal": 1e-9} for key in ("cod", "ling")}
    patches = {name: {"x": 0, "y": 0, "set": {"nodes.ling.initial": 0.2}}, "bay": {"area": 4, "x": 1, "y": 0}}
    web = {"nodes": nodes, "patches": patches, "routes": [{"from": "bay", "to": name}]}
    page = visit(osiris.run(web, years=2, engine="scipy"))
    assert page.locator("#map circle title").all_text_contents() == ["bay: 0%", f"{name}: −80%"]
    large, small = (float(disc.get_attribute("r")) for disc in page.locator("#map circle").all())
    assert (large / small, page.locator("#map .head").count()) == (pytest.approx(2), 1)
    page.select_option("#patch-measure", "risk")
    assert page.locator("#patch-ends tbody tr").first.locator("td").all_inner_texts() == ["ling", "no", "yes", "no"]
    page.click("#patch-ends button:text('cod')")
    assert page.locator("#map circle title").last.text_content() == f"{name}: 0%"
