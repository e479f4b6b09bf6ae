"""The report can be used on a phone, by keyboard and by mouse, and passes an accessibility checker."""

import sys
from pathlib import Path

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.common.lattice.browser import lacking
from tests.common.lattice.report_cases import address_of, clinic, exact, study

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
AXE = Path(sys.prefix, "node_modules/axe-core/axe.min.js")
PHONE = 390, 720


def test_a_phone_leaves_most_of_its_screen_to_the_diagram_and_the_panel(page):
    page.open(study(), screen=PHONE)
    assert page.each("html", "e.scrollWidth") <= [PHONE[0]]
    page.one("[data-view=lattice]").click()
    [diagram, panel] = page.each("#diagram, #panel", "e.getBoundingClientRect().toJSON()")
    assert diagram["top"] < 120
    assert min(diagram["height"], panel["height"]) > 210
    assert panel["bottom"] <= PHONE[1]
    page.one("#about summary").click()
    assert "rounded to multiples of 5" in page.one("#about").text


def test_a_phone_held_sideways_has_room_for_the_diagram_and_no_text_too_small_to_read(page):
    sizes = "parseFloat(getComputedStyle(e).fontSize) * (e.getScreenCTM?.().a ?? 1)"
    smallest = f"e.checkVisibility() && [...e.childNodes].some((each) => each.data?.trim()) ? {sizes} : 99"
    page.open(study(), screen=(740, 340))
    assert min(page.each("body *", smallest)) >= 12
    page.one("[data-view=lattice]").click()
    assert page.one("#diagram").rect["height"] > 240
    assert min(page.each("body :not(title)", smallest)) >= 11
    assert page.each("#tabs", "e.scrollWidth <= e.clientWidth") == [True]
    page.one("#fit").click()
    assert page.one(".current").rect["width"] <= page.one("#diagram").rect["width"]


def test_the_keyboard_reaches_the_nodes_moves_the_diagram_and_keeps_its_focus(page):
    page.open(clinic())
    before = page.each(".current", "e.getBoundingClientRect().x")
    page.one("#canvas").send_keys(Keys.ARROW_RIGHT)
    assert page.each(".current", "e.getBoundingClientRect().x") == pytest.approx([before[0] - 60], abs=1)
    page.press(Keys.TAB, Keys.TAB, Keys.ENTER)
    assert (page.nodes(".selected"), page.is_focused(".node.selected")) == (["cough (8 objects)"], True)
    page.one("#panel .row").send_keys(Keys.ENTER)
    assert (page.nodes(".selected"), page.is_focused("#panel")) == (["no attributes (14 objects)"], True)
    page.open(exact(), address=address_of(exact()[200]))
    page.run("document.querySelector('#close-up .above.node').focus()")
    page.press(Keys.ENTER)
    assert page.is_focused("#close-up .selected")


def test_a_resize_and_a_change_of_view_keep_the_zoom(page):
    def scale():
        return page.each("#camera", "e.transform.baseVal[1].matrix.a")[0]

    page.open(study(), screen=(1200, 720))
    page.one("[data-view=lattice]").click()
    fitted = scale()
    page.resize(900)
    assert 0.1 < scale() < fitted
    page.one("#zoom-in").click()
    zoomed = scale()
    page.resize(1100)
    for view in ("answer", "lattice"):
        page.one(f"[data-view={view}]").click()
    assert scale() == zoomed


@pytest.mark.parametrize("neighbour", ["#close-up .node.above rect", "#panel .row"])
def test_a_double_click_on_a_neighbour_moves_one_step(page, neighbour):
    page.open(exact(), address=address_of(exact()[200]))
    page.each(neighbour, "e.scrollIntoView({block: 'nearest'})")
    ActionChains(page.browser, duration=0).double_click(page.one(neighbour)).perform()
    opened = page.fragment.replace("&near=1", "")
    assert opened == address_of(exact()[200].upper_neighbours[0])


@pytest.mark.parametrize("page", ["light", "dark"], indirect=True)
def test_an_accessibility_checker_finds_no_violation(page):
    def faults():
        run = "axe.run({resultTypes: ['violations'], preload: false}).then((found) => arguments[0](found.violations))"
        found = page.browser.execute_async_script(run)
        return [(each["id"], each["nodes"][0]["html"]) for each in found]

    if not AXE.exists():
        lacking("axe-core is not installed")
    page.open(study("round_to = 5\nstratify = ['site']\nmin_support = '25%'"), address="#search=age nothing")
    page.run(AXE.read_text())
    assert faults() == []
    rows, lattice = [{"search": "age", "row": 0}], [{"view": "lattice"}, {"concept": 3}, {"tab": "rules", "finding": 0}]
    for place in (*rows, *lattice, {"tab": "", "near": 1}):
        page.run("go(arguments[0])", place)
        assert faults() == []
    page.run("document.querySelector('main').append(document.createElement('button'))")
    assert [name for name, _ in faults()] == ["button-name"]
