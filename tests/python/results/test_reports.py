"""The reports, in a real browser."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
import tare_rl
from models import CarRental, Machine
from playwright.sync_api import sync_playwright

FLAGS = [
    "--disable-quic",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
PHONE, DESKTOP = 390, 1200


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "these tests need Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def opened(browser, request):
    """Opens a folder's report. With SCREENSHOTS set to a folder, it leaves pictures there."""
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda asked: asked.url.startswith("file:") or faults.append(asked.url))

    def open_report(folder="run"):
        page.goto(Path(folder, "report.html").resolve().as_uri())
        for width in (PHONE, DESKTOP):
            page.set_viewport_size({"width": width, "height": 1500})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            if "SCREENSHOTS" in os.environ:
                page.screenshot(path=Path(os.environ["SCREENSHOTS"], f"{request.node.name}-{width}.png"))
        return page

    yield open_report
    page.close()
    assert not faults


def column(page, number):
    return page.locator(f".finder td:nth-child({number})").all_text_contents()


def test_the_car_rental_is_a_heat_map_with_a_table_to_search_and_sort(opened):
    result = tare_rl.train(CarRental(), gamma=0.9, samples=400_000, out="run")
    page = opened()
    assert "95% sure" in page.inner_text(".lead") and page.inner_text("h2") == "The policy"
    assert page.locator(".picture svg").count() == 2 and "second" in page.text_content(".picture svg")
    assert column(page, 1)[9:11] == ["Lots(first=0, second=9)", "Lots(first=0, second=10)"]
    page.click(".finder th:nth-child(3)")
    page.click(".finder th:nth-child(3)")
    assert float(column(page, 3)[0]) == pytest.approx(result.values.max(), rel=1e-5)
    page.fill(".finder input", "first=20")
    assert len(column(page, 1)) == 21 and "<svg" in result._repr_html_()


def test_a_horizon_has_a_selector_for_the_step(opened):
    tare_rl.train(Machine(), horizon=12, out="run")
    page = opened()
    first = page.inner_html("[data-slice]:visible")
    page.select_option("select", label="11")
    assert (
        page.locator("[data-slice]:visible").count() == 1 and page.inner_html("[data-slice]:visible") != first
    )


def test_a_board_game_is_a_table(opened):
    tare_rl.train("tic-tac-toe", out="run")
    page = opened()
    page.fill(".finder input", "X...O....")
    assert column(page, 1) == ["X...O...."]


def test_a_map_is_drawn(opened):
    tare_rl.train("gridworld:slip=0.2", out="run")
    assert "↓" in opened().text_content("svg.grid")


def test_a_million_states_make_a_small_file(opened):
    tare_rl.solve("garnet:states=1000000,actions=2,branch=1", gamma=0.1, tolerance=1e-4, out="run")
    page = opened()
    page.fill(".finder input", "99999")
    assert column(page, 1) == ["99999"] and Path("run/report.html").stat().st_size < 5e6


def test_a_benchmark_is_drawn(opened, tare):
    subprocess.run([tare, "bench", "quick", "--seeds", "5", "--out", "bench"], check=True)
    page = opened("bench").content()
    assert page.count("<svg") == 4 and "<polygon" in page and "q-learning-tuned" in page


@pytest.mark.parametrize(
    "states",
    [["</script><script>document.title='ran'</script>", "<!--<script>"], ["1", "2"]],
    ids=["text", "numbers"],
)
def test_labels_that_are_html_stay_text(opened, tare, states):
    actions = ["</svg><img src=x onerror=document.title='ran'>", "</option><b>"]
    rows = [
        f"{state},{action},{to},1,{len(action) * (state == to)}"
        for state in states
        for action, to in zip(actions, states, strict=True)
    ]
    Path("<b>m.csv").write_text("\n".join(["state,action,next_state,probability,reward", *rows]))
    subprocess.run([tare, "train", "<b>m.csv", "--out", "run"], check=True)
    page = opened()
    page.click(".finder th:nth-child(2)")
    assert sorted(column(page, 1)) == sorted(states) and page.title().startswith("<b>m.csv")
    assert page.locator("img, b").count() == 0
