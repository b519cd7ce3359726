import itertools
import os
import shutil

import pytest

import uc
from tests.support.builders import calm_or_windy, gamble, two_buses

NAME = "</script><b>x"


@pytest.fixture(scope="module")
def open_page():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("UC_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("the report's browser tests need Chromium on PATH, or its path in UC_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)

        def open_offline(folder, width=1200):
            page = browser.new_page(offline=True, viewport={"width": width, "height": 900})
            trouble = []
            page.on(
                "console", lambda message: message.type == "error" and trouble.append(message.text)
            )
            page.on("pageerror", lambda error: trouble.append(str(error)))
            page.on(
                "request", lambda asked: asked.url.startswith("http") and trouble.append(asked.url)
            )
            page.goto((folder / "report.html").as_uri())
            page.wait_for_function(
                "[...document.querySelectorAll('.chart')].every(c => c.querySelector('svg'))"
            )
            return page, trouble

        yield open_offline
        browser.close()


@pytest.mark.parametrize("width", [1200, 390])
def test_the_report(open_page, tmp_path, width):
    case = two_buses(name=NAME)
    uc.solve(case.replace(units=case.units.rename({"dear": NAME}))).save(tmp_path)
    page, trouble = open_page(tmp_path, width)
    assert page.inner_text("h1") == NAME
    assert NAME in page.locator(".legendtext").all_text_contents()
    assert NAME in page.locator(".ytick text").all_text_contents()
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    grid = page.locator(".chart", has=page.locator(".slider-group"))
    assert grid.evaluate("c => c.data.at(-1).marker.color") == [10, 30]
    drawn = grid.locator(".scatterlayer").inner_html()
    grid.locator(".slider-rail-touch-rect").click(position={"x": 3, "y": 10}, force=True)
    page.wait_for_function("c => c.data.at(-1).marker.color[1] == 10", arg=grid.element_handle())
    assert grid.locator(".scatterlayer").inner_html() != drawn
    assert trouble == []


@pytest.mark.slow
def test_the_reports_of_studies(open_page, tmp_path, uc_command):
    uc_command(
        "sweep",
        "example",
        "--network",
        "dc",
        "--load",
        "1,9",
        "--workers",
        1,
        "--out",
        tmp_path / "sweep",
    )
    uc_command(
        "pareto",
        "deed6",
        "--against",
        "emission",
        "--demand-mw",
        900,
        "--points",
        3,
        "--out",
        tmp_path / "pareto",
    )
    for name, limit in (("a", 200), ("b", 100)):
        uc.solve(two_buses(limit_mva=limit)).save(tmp_path / name)
    uc_command("compare", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "compare")
    for name in ("sweep", "pareto", "compare"):
        page, trouble = open_page(tmp_path / name)
        assert page.locator(".chart").count() > 0
        assert "Cost" in page.inner_text(".uc-answer")
        assert trouble == []


@pytest.mark.slow
def test_the_reports_of_uncertain_wind(open_page, tmp_path):
    table = calm_or_windy(0.5).replace("calm", NAME)
    uc.solve(gamble(), scenarios=table, out=tmp_path / "plan")
    uc.compare_policies(gamble(), scenarios=table, unseen=table, workers=1, out=tmp_path / "study")
    for name, text in (("plan", "expected cost $1,200"), ("study", "Perfect foresight")):
        page, trouble = open_page(tmp_path / name, 390)
        assert text in page.inner_text(".uc-answer")
        assert NAME in page.locator("body").text_content()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert trouble == []


CUT_OFF = """[...document.querySelectorAll('td')]
    .some(cell => cell.getBoundingClientRect().right > innerWidth)"""
COVERED = """[...document.querySelectorAll('.chart')].some(chart => {
    const [bar, legend] = ['.modebar', '.legend']
        .map(name => chart.querySelector(name)?.getBoundingClientRect());
    return bar && legend && bar.bottom > legend.top;
})"""


@pytest.mark.slow
def test_upgrades_hosting_and_their_links(open_page, tmp_path):
    case = two_buses([150, 150])
    case = case.replace(branches=case.branches.rename({"L": NAME}))
    uc.upgrades(case, 10, workers=1, out=tmp_path / "upgrades")
    uc.hosting(case, like=[1, 0.5], workers=1, out=tmp_path / "hosting")
    uc.sweep(case, load=[0.5, 1], workers=1, out=tmp_path / "sweep")
    findings = {"hosting": "can take a farm", "sweep": "Cost runs", "upgrades": "saves $400"}
    for (name, finding), width in itertools.product(findings.items(), (390, 1200)):
        page, trouble = open_page(tmp_path / name, width)
        assert finding in page.locator(".uc-answer p").first.inner_text()
        assert "DC network" in page.inner_text(".uc-answer")
        assert NAME in "".join(page.locator(".data").all_inner_texts())
        assert page.locator(".chart").count() > 0
        assert (page.evaluate(CUT_OFF), page.evaluate(COVERED), trouble) == (False, False, [])
    page.click("text=points/1")
    page.wait_for_selector(".chart svg")
    assert "10 MVA more on branch" in page.inner_text(".uc-answer")
    assert (page.evaluate(COVERED), trouble) == (False, [])
