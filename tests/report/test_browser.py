"""The page in a real browser, with names that try to be markup, mathematics and formulas."""

import json
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from testbed.bench.experiments.plan import EXPERIMENTS
from testbed.report.csv import write_tables
from testbed.report.load import load_report
from testbed.report.page import to_html
from tests.report.support import BUNDLED, invented, read_csv, saved

MARKUP = "</svg></script><img src=x onerror=alert(1)>\"'"
FORMULA = "=1+$x$,$(id) $\\no$ \udcff"
SHOWN_FORMULA = r"=1+$x$,$(id) $\no$ \xff"
UNDERSCORE = "_{{7*7}} &amp; \N{CJK UNIFIED IDEOGRAPH-6808}"


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    assert chromium and driver, "install chromium and chromium-driver, as `make test` does"
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # Chromium's sandbox does not start as root, which CI is. No name resolves.
    for flag in ("--headless", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def write_page(folder, document):
    report = load_report(saved(folder, document))
    write_tables(report, folder)
    (folder / "page.html").write_text(to_html(report), encoding="utf-8")
    return folder / "page.html"


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Every section, on a workload and tasks with hostile names."""
    document = invented(*EXPERIMENTS, names=[UNDERSCORE], tasks=[MARKUP, FORMULA])
    return write_page(tmp_path_factory.mktemp("hostile"), document)


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
    return browser.execute_script(script, selector)


def test_the_page_asks_for_nothing_and_logs_nothing(browser, hostile):
    browser.get_log("performance")
    browser.get(hostile.as_uri())
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
        and event["params"]["documentURL"] == hostile.as_uri()
    }
    assert asked - {"data:,"} == {hostile.as_uri()}
    assert browser.get_log("browser") == []  # A request that the policy blocked would be here.


def test_names_stay_text(browser, hostile):
    browser.get(hostile.as_uri())
    assert len(texts(browser, "script")) == 1
    assert texts(browser, "img") == []
    assert {MARKUP, SHOWN_FORMULA} <= set(texts(browser, "[data-name=loans] td"))
    assert {f"From {MARKUP}", SHOWN_FORMULA} <= set(texts(browser, "#trace svg text"))
    assert UNDERSCORE in texts(browser, "#scheduler svg text")
    [loans] = read_csv(hostile.with_name("loans.csv"))
    assert (loans["Borrower"], loans["Lender"]) == (f"'{SHOWN_FORMULA}", MARKUP)


def test_a_narrow_screen_does_not_scroll_sideways(browser, hostile):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.get(hostile.as_uri())
    width = browser.execute_script("return document.documentElement.scrollWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= phone["width"]


def export(browser, name, folder):
    browser.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)}
    )
    browser.find_element(By.CSS_SELECTOR, f"[data-name={name}] .export").click()
    path = folder / f"{name}.csv"
    WebDriverWait(browser, 60, 0.05).until(lambda _: path.exists() and path.stat().st_size)
    return path


def test_the_button_exports_what_the_option_writes(browser, hostile, tmp_path):
    browser.get(hostile.as_uri())
    exported = export(browser, "loans", tmp_path)
    assert exported.read_bytes() == hostile.with_name("loans.csv").read_bytes()


def test_sorting_is_by_value_and_keeps_gaps_and_means_last(browser, tmp_path):
    browser.get(write_page(tmp_path, invented("overhead", names=BUNDLED)).as_uri())
    thesis = browser.find_elements(By.CSS_SELECTOR, "[data-name=overhead] th button")[3]
    rising = ["automotive", "security", "mediabench", "network", "telecomm", "olden", "ptrdist"]
    for order in (rising, rising[::-1]):
        thesis.click()
        shown = texts(browser, "[data-name=overhead] tr:has(.words) > td:first-child")
        assert shown == [*order, "field", "mean of the seven"]
    exported = read_csv(export(browser, "overhead", tmp_path / "saved"))
    assert [row["Workload"] for row in exported] == shown


def test_the_functions_can_be_searched(browser, tmp_path):
    task = {"name": "t", "bound_bytes": 24, "chain": [], "obstacles": [], "stack_bytes": 16}
    calls = [("main", [], [MARKUP]), (MARKUP, ["main"], []), ("unused", [], [])]
    functions = [
        {"name": name, "address": 2, "frame_bytes": 8, "callers": callers, "callees": callees}
        for name, callers, callees in calls
    ]
    document = {"format": 1, "workload": "w", "scheme": "none", "tasks": [task]}
    browser.get(write_page(tmp_path, document | {"functions": functions}).as_uri())
    assert "needs 24 bytes, but has only 16" in texts(browser, "[data-name=bounds] td")
    browser.find_element(By.CSS_SELECTOR, "[data-name=functions] input").send_keys("MAIN")
    shown = texts(browser, "[data-name=functions] tbody tr:not([hidden]) td:first-child")
    assert shown == ["main", MARKUP]
