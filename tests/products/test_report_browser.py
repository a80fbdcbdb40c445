"""The report in Chromium, with the network off."""

import base64
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import genextreme
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

import jlsgev

pytestmark = pytest.mark.slow

MARKUP = '</script><img src=x onerror="alert(1)">'
UNITS = "<b>m/s</b>"
DURATIONS = {"rain_1h": 1, "rain_24h": 24}
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --window-size=1200,1500"""
PATIENCE = 60  # seconds
ROUNDED, IN_A_CELL = 0.006, 0.015  # by the table's three digits, and by how cells are computed


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Synthetic rain in France. Every third station records the day's total alone."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("report")
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.linspace(1, 4, 6), np.linspace(45, 47, 5)))
    stations = pd.DataFrame({"station": [f"SYNTH{index:06d}" for index in range(30)], "lon": lon, "lat": lat})
    stations = stations.assign(name=MARKUP, elevation=rng.uniform(150, 900, 30).round())
    table = stations.merge(pd.DataFrame({"year": range(1981, 2021)}), how="cross")
    index = (12 + 3 * table["lon"] + table["elevation"] / 300) * genextreme.rvs(
        -0.1, 1, 0.3, 1200, random_state=rng
    )
    table = table.assign(
        **{name: index * hours**0.35 * rng.uniform(0.9, 1.1, 1200) for name, hours in DURATIONS.items()}
    )
    table = table.melt([*stations, "year"]).assign(units="mm")
    table = table[(table["variable"] == "rain_24h") | ~table["station"].isin(stations["station"][::3])]
    table.to_csv(folder / "rain.csv", index=False)
    run("fit", folder / "rain.csv", "--out", folder / "fit", "--engine", "laplace")
    return folder / "fit"


def run(*arguments):
    command = Path(sys.executable).with_name("jlsgev")
    return subprocess.run([command, *arguments], capture_output=True, check=True).stdout


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in [
        *FLAGS.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        yield browser


def load(browser, out):
    browser.get((out / "report.html").as_uri())
    WebDriverWait(browser, PATIENCE).until(lambda _: find(browser, "#place-name").text)
    return browser


@pytest.fixture
def page(browser, out):
    yield load(browser, out)
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def find(page, selector):
    return page.find_element("css selector", selector)


def choose(page, control, text):
    Select(find(page, control)).select_by_visible_text(text)


def click_map(page, east, south):
    """At pixels from the centre of the map."""
    ActionChains(page).move_to_element_with_offset(
        find(page, "#map"), round(east), round(south)
    ).click().perform()


def shown(page):
    """Rows of the period and its levels."""
    rows = page.execute_script(
        "return [...document.querySelectorAll('#levels tbody tr')].map((row) => row.innerText)"
    )
    return np.array([row.replace("†", "").replace(",", "").split() for row in rows], float)


def saved(page, folder):
    page.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
    find(page, "#save").click()
    return pd.read_csv(WebDriverWait(page, PATIENCE).until(lambda _: next(folder.glob("levels_*.csv"), None)))


def assert_agrees_with_predict(page, out, folder, points, variable):
    table, csv = shown(page), saved(page, folder)
    (csv[:1][["lon", "lat", "elevation"]] if points is None else points).to_csv(
        folder / "points.csv", index=False
    )
    periods = ",".join(f"{period:g}" for period in table[:, 0])
    predicted = pd.read_csv(io.BytesIO(run("predict", out, folder / "points.csv", "--periods", periods)))
    columns = ["period", "estimate", "lower", "upper", "predictive"]
    tolerance = IN_A_CELL if points is None else 0.001
    predicted = csv[["variable", "period"]].merge(predicted)
    np.testing.assert_allclose(
        table, predicted.query("variable == @variable")[columns], rtol=tolerance + ROUNDED
    )
    np.testing.assert_allclose(csv[columns], predicted[columns], rtol=tolerance)
    np.testing.assert_allclose(csv["estimate"], predicted["estimate"], rtol=0.003)
    return csv


def test_a_click_on_a_cell_gives_what_predict_does(page, out, tmp_path):
    before = find(page, "#surface").get_attribute("href")
    choose(page, "#variable", "rain_24h")
    choose(page, "#period", "20 years")
    assert find(page, "#legend-title").text == "rain_24h: 20-year level (mm)"
    assert find(page, "#levels .chosen th").text == "20"
    assert find(page, "#surface").get_attribute("href") != before
    width = find(page, "#map").size["width"]
    click_map(page, width / 4.5, -width / 12)
    assert "Centre of a cell" in find(page, "#place-about").text
    csv = assert_agrees_with_predict(page, out, tmp_path, None, "rain_24h")
    # The stations span 3 degrees, and the map 14% more.
    assert csv["lon"][0] == pytest.approx(2.5 + 3 * 1.14 / 4.5, abs=0.08)
    assert 46.1 < csv["lat"][0] < 46.3


def test_a_click_on_a_station_gives_its_levels_and_its_records(page, out, tmp_path):
    choose(page, "#variable", "rain_1h")
    find(page, "#sought").send_keys("SYNTH000010", Keys.ENTER)
    ring, frame = find(page, ".leaflet-marker-pane path").rect, find(page, "#map").rect
    offset = [ring[a] + ring[b] / 2 - frame[a] - frame[b] / 2 for a, b in (("x", "width"), ("y", "height"))]
    click_map(page, -40, 40)
    assert "Station" not in find(page, "#place-name").text
    click_map(page, *offset)
    assert find(page, "#place-name").text == f"Station SYNTH000010 {MARKUP}"
    records = pd.read_csv(out.with_name("rain.csv")).query("station == 'SYNTH000010'")
    assert_agrees_with_predict(
        page, out, tmp_path, records[:1][["station", "lon", "lat", "elevation"]], "rain_1h"
    )

    def observed(chart):
        return sorted(page.execute_script(f"return document.getElementById('{chart}').data.at(-1).y"))

    np.testing.assert_allclose(
        observed("curve"), sorted(records.query("variable == 'rain_1h'")["value"]), atol=1e-3
    )
    np.testing.assert_allclose(
        observed("idf"), sorted(records["value"] / records["variable"].map(DURATIONS)), atol=1e-3
    )
    assert (
        page.execute_script("const {xaxis, yaxis} = idf.layout; return [xaxis.type, yaxis.type]")
        == ["log"] * 2
    )


def test_the_idf_table_has_every_duration_at_every_station(out):
    idf = pd.read_csv(out / "idf.csv")
    assert len(idf) == 30 * 2 * 2 and (~idf["recorded"]).sum() == 10 * 2
    for end in ("", "_lower", "_upper"):
        np.testing.assert_allclose(
            idf[f"intensity{end}"] * idf["variable"].map(DURATIONS), idf[f"depth{end}"], rtol=1e-6
        )
    both = idf.merge(pd.read_csv(out / "return_levels.csv"), on=["station", "variable", "period"])
    assert len(both) == idf["recorded"].sum()
    np.testing.assert_allclose(both["depth"], both["estimate"], rtol=1e-5)


def test_the_keyboard_moves_zooms_and_picks(page):
    def view():
        return page.execute_script("return explorer.map.map.getBounds().toBBoxString()")

    def place_after(key):
        before = view()
        find(page, "#map").send_keys(key)
        moving = ".leaflet-pan-anim, .leaflet-zoom-anim"
        WebDriverWait(page, PATIENCE).until(
            lambda _: view() != before and not page.find_elements("css selector", moving)
        )
        find(page, "#map").send_keys(Keys.ENTER)
        return page.execute_script("return explorer.levels.about(explorer.place).coordinates")

    lon, lat = place_after("+")
    assert (lon, lat) == pytest.approx((2.5, 46), abs=0.06)
    assert place_after(Keys.ARROW_RIGHT)[0] > lon + 0.1
    find(page, "#sought").send_keys("45.3, 1.9", Keys.ENTER)
    assert page.execute_script("return explorer.levels.about(explorer.place).coordinates") == pytest.approx(
        [1.9, 45.3], abs=0.04
    )
    find(page, "#sought").send_keys("9", Keys.HOME, "-", Keys.ENTER)
    assert "no levels at -45.3, 1.99" in find(page, "#message").text


def test_it_fits_a_phone_and_prints_and_names_its_command(page):
    assert "--engine laplace" in find(page, "pre").text
    assert base64.b64decode(page.print_page()).count(b"/Subtype /Image") >= 20
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        WebDriverWait(page, PATIENCE).until(
            lambda _: page.execute_script("return document.documentElement.scrollWidth <= 360")
        )
        assert find(page, "#map").size["width"] > 300
    finally:
        page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_without_scripts_it_shows_its_static_maps(browser, out):
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.get((out / "report.html").as_uri())
        assert not find(browser, "#explorer").is_displayed()
        assert find(browser, "#static-maps img").is_displayed()
        assert find(browser, "#static-maps img").get_property("naturalWidth") > 500
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})


def test_markup_in_names_stays_text_on_a_plain_plane_without_a_surface(browser, out, tmp_path):
    table = pd.read_csv(out.with_name("rain.csv")).query("variable == 'rain_1h'")
    table = table.rename(columns={"lon": "x", "lat": "y"}).assign(variable=f"={MARKUP}", units=UNITS)
    settings = jlsgev.ProductSettings(surface="none")
    jlsgev.fit(
        table, tmp_path, sampler=jlsgev.SamplerSettings(engine="laplace", draws=100), products=settings
    )
    page = load(browser, tmp_path)
    for selector in ("#levels caption", "#curve .ytitle"):
        assert find(page, selector).get_property("textContent") == f"={MARKUP} ({UNITS})"
    assert saved(page, tmp_path)["variable"][0] == f"'={MARKUP}"
    assert not page.find_elements("css selector", "img[src=x]")
    assert page.get_log("browser") == []
