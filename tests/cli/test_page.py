"""The page in headless Chromium. Skipped where there is none."""

import shutil

import pytest

from benchmarks.town_weeks import EXAMPLES, burst, town_weeks
from leaklocus import locate, monitor, report
from tests.networks import TOWN, write

QUIET = "--disable-gpu --disable-quic --no-first-run"
QUIET += " --disable-background-networking --disable-component-update --disable-sync"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if not (program := next(found, None)):
        pytest.skip("no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET.split())


@pytest.fixture
def open_page(browser):
    """Opens a file, and afterwards holds that it made no error and no request."""
    page, trouble = browser.new_page(viewport={"width": 1400, "height": 1000}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on(
        "request", lambda request: request.is_navigation_request() or trouble.append(request.url)
    )

    def open_page(path):
        page.goto(path.as_uri())
        return page

    yield open_page
    page.close()
    assert trouble == []


def place_of(page, id):
    script = "id => { const [x, y] = placesOf([nodeOf.get(id)]); "
    script += "return {x: screenX(x), y: screenY(y)}; }"
    return page.evaluate(script, id)


def test_clicking_searching_zooming_and_sorting(run, tmp_path, open_page):
    options = [
        "--pressure",
        "16,25,30",
        "--demand-uncertainty",
        "1%",
        "--roughness-uncertainty",
        "0",
    ]
    found = run("report", "hanoi", *options, "--json", "-o", tmp_path / "r.html").json
    page = open_page(tmp_path / "r.html")
    assert "leaklocus report hanoi --pressure 16,25,30" in page.inner_text("footer")
    page.hover("#map", position=place_of(page, "12"))
    assert "search radius [m]" in page.inner_text("#tooltip")
    page.click("#map", position=place_of(page, "12"))
    assert "cannot be told from 10, 11, 13: nodes 10 to 13 reach" in page.inner_text("#details")
    for id, leak in found["leaks"].items():
        assert (
            page.evaluate("id => confusedWith(nodeOf.get(id)).map(k => data.ids[k])", id)
            == leak["confused_with"]
        )
    page.fill("#search", "27")
    assert page.inner_text("#details").startswith("Node 27")
    page.fill("#search", "nowhere")
    page.press("#search", "Enter")
    assert "No node" in page.inner_text("#details")
    before = place_of(page, "31")
    page.click("#zoom-in")
    assert place_of(page, "31")["x"] < before["x"]
    page.select_option("#layer", index=2)
    assert "in a group" in page.inner_text("#legend")
    page.click("#table th:has-text('smallest')")
    smallest = min(found["leaks"], key=lambda id: found["leaks"][id]["min_detectable_lps"])
    assert page.inner_text("#table tbody td") == smallest
    assert page.inner_text("#matrix table").count("■") == sum(len(g) ** 2 for g in found["groups"])


def test_ids_stay_text(tmp_path, open_page):
    text = (
        TOWN[: TOWN.index("[COORDINATES]")]
        .replace("Works", "<b>x</b>")
        .replace("Hill", "</script>")
    )
    report(write(tmp_path, text.replace("Low", "<!--"), "<i>.inp"), "Quay").save(
        tmp_path / "r.html"
    )
    page = open_page(tmp_path / "r.html")
    page.fill("#search", "</script>")
    assert page.inner_text("#details").startswith("Node </script>")
    assert page.inner_text("#table tbody td") == "<b>x</b>"
    assert page.locator("b, i").count() == 0
    assert "schematic" in page.inner_text("#legend")


def test_the_pages_of_locate_and_of_a_model_with_no_solution(run, tmp_path, open_page):
    run(
        "simulate",
        "hanoi",
        "--leak",
        "17=300",
        "--pressure",
        "13,16,22,30",
        "-o",
        tmp_path / "r.csv",
    )
    run("locate", "hanoi", tmp_path / "r.csv", "-o", tmp_path / "l.html")
    page = open_page(tmp_path / "l.html")
    page.click("#map", position=place_of(page, "17"))
    assert "flow [L/s]: 300" in page.inner_text("#details")
    assert page.locator("#warnings").bounding_box()["y"] < 100
    report(write(tmp_path, TOWN.replace("HEAD c1", "SPEED 1")), "Hill").save(tmp_path / "r.html")
    assert "Only the exact verdicts" in open_page(tmp_path / "r.html").inner_text("#summary")


@pytest.mark.slow
def test_locate_opens_on_the_search_area_and_shows_the_readings(tmp_path, open_page):
    result = locate("town", "example:town_readings.csv")
    result.save(tmp_path / "l.html")
    page = open_page(tmp_path / "l.html")
    assert page.locator("th:has-text('probability')").count() == 1
    for width in (1400, 390):
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_function("() => mapWidth === canvas.clientWidth")
        box = page.locator("#map").bounding_box()
        for place in (place_of(page, id) for id in result.region):
            assert 0 < place["x"] < box["width"] and 0 < place["y"] < box["height"]
        assert place_of(page, "J1")["x"] < 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.click("#zoom-all")
    assert place_of(page, "J1")["x"] > 0
    page.click("#means button:has-text('flow:Inlet')")
    assert "flow:Inlet [L/s]" in page.text_content("#charts")
    assert "NaN" not in page.inner_html("#readings")


def test_the_timeline_and_the_map_choose_the_same_event(tmp_path, open_page):
    readings = town_weeks(12, [burst("P73", 3, 8.25)])
    readings.loc["2026-03-11":, "pressure:J6"] += 1
    result = monitor(EXAMPLES / "town.inp", readings, leak_free="2026-03-02..2026-03-08")
    result.save(tmp_path / "m.html")
    page = open_page(tmp_path / "m.html")
    page.click("#map", position=place_of(page, "J6"))
    assert page.inner_text("#episodes [aria-pressed=true]") == "pressure sensor J6"
    page.click("#episodes button:has-text('burst')")
    assert "From 2026-03-10 06:00 and still runs" in page.inner_text("#details")
    [leak] = [event for event in result.events if event.kind == "leak"]
    assert page.evaluate("data.ringed.nodes.map(n => data.ids[n])") == list(leak.region_nodes)
