"""Drives the HTML report as a reader does. Any error of its script or its policy fails the test that caused it."""

import numpy as np
import pytest
from selenium.webdriver import Keys

from pfca_common.context import Context
from pfca_common.text.escaping import printable
from tests.common.lattice.browser import BROWSER
from tests.common.lattice.plain_lattices import HOSTILE, animals, attribute_concepts, mine, mine_scaled, pets, table

PETS = mine_scaled(pets())


def test_a_click_on_an_implication_marks_its_concept(page):
    page.open(PETS)
    page.click_tab("implications")
    assert len(page.findings()) == 6
    assert page.nodes(".selected") == []
    page.click_finding("legs=4 ⇒ age>2")
    assert page.nodes(".selected") == ["age>2, legs=4 (3 objects)"]
    page.click_finding("age>9 ⇒ legs=4 tame support 2")
    assert page.nodes(".selected") == ["age>9, legs=4, tame (2 objects)"]
    assert page.texts("[aria-current=true] .name") == ["age>9", "legs=4", "tame"]
    page.click_tab("concepts")
    assert page.texts("#panel .chip") == ["age>9", "legs=4", "tame", "Di", "Ed"]


def test_the_list_of_implications_counts_those_that_it_leaves_out(page):
    page.open(mine_scaled(animals()))
    page.click_tab("implications")
    assert page.findings() == ["flies ⇒ legs=2 support 1"]
    assert "Left out: 3 implications that hold by the scales alone." in page.texts("#panel p")


def test_a_click_on_a_rule_marks_the_concept_of_the_objects_that_follow_it(page):
    page.open(PETS)
    page.click_tab("rules")
    assert page.findings()[0] == "any object → age>2 confidence 80% · lift 1.00 · support 4"
    page.click_finding("age>2 → age>5 tame confidence 75% · lift 1.25 · support 3")
    assert page.nodes(".selected") == ["age>5, tame (3 objects)"]
    page.one("body").send_keys(Keys.ESCAPE)
    assert page.nodes(".selected") == page.texts("[aria-current=true]") == []


def test_a_click_on_a_node_shows_its_strictest_conditions_and_its_neighbours(page):
    page.open(PETS)
    page.click_tab("rules")
    page.click_node(4)
    assert page.texts("#panel .chip.attribute") == ["age>9", "legs=4", "tame"]
    assert page.texts("#panel .row span") == [
        "− legs=4; age>9 loosens to age>5",
        "− tame; age>9 loosens to age>2",
        "all attributes",
    ]
    assert (len(page.nodes(".above")), page.nodes(".below")) == (4, ["all attributes (0 objects)"])
    page.click_node(7)
    assert "no object can have them all" in page.one("#panel").text
    assert page.texts("#panel .row span") == ["age>9, legs=4, tame", "age>5, legs=2, tame"]


def test_search_finds_concepts_and_implications_by_a_condition_that_is_implied_but_not_shown(page):
    page.open(PETS)
    page.one("#search").send_keys("age>5, legs=4")
    assert page.nodes(".match") == ["age>9, legs=4, tame (2 objects)", "all attributes (0 objects)"]
    assert page.texts("#panel .row span") == ["age>9, legs=4, tame", "all attributes"]
    page.click_tab("implications")
    assert page.findings() == ["age>5 legs=4 tame ⇒ age>9 support 2", "age>9 ⇒ legs=4 tame support 2"]
    page.click_finding("age>9")
    assert (page.nodes(".selected"), len(page.findings())) == (["age>9, legs=4, tame (2 objects)"], 2)


def test_the_filter_applies_to_the_drawing_and_the_lists_and_a_neighbour_still_leads_below_it(page):
    page.open(PETS)
    page.one("#least").send_keys(Keys.BACKSPACE, "4")
    assert page.nodes() == ["no attributes (5 objects)", "age>2 (4 objects)"]
    assert page.texts("#panel .row span") == ["no attributes", "age>2"]
    page.click_node(1)
    page.click("#panel .row span", "+ legs=4")
    assert page.texts("#close-up.current .selected > title") == ["age>2, legs=4"]
    page.click_tab("implications")
    page.click("#panel button", "Show those of all concepts")
    assert (page.findings(), page.texts("#panel p")[-1]) == ([], "The support filter hides 6 implications.")
    page.click("#panel button", "Show the largest")
    assert (len(page.findings()), page.each("#least", "e.value")) == (3, ["3"])
    page.click_tab("rules")
    assert min(int(each.split()[-1]) for each in page.findings()) == 3
    page.click_finding("any object → age>2")
    assert page.nodes(".selected") == ["age>2 (4 objects)"]


def test_hostile_names_stay_text(page):
    page.open(mine(Context(HOSTILE, HOSTILE, np.tri(len(HOSTILE)))))
    names = [printable(name) for name in HOSTILE]
    for tab in ("implications", "rules"):
        page.click_tab(tab)
        assert set(page.texts(".finding .name")) == set(names)
        assert set(page.each("#panel *", "e.localName")) <= {"p", "h2", "div", "button", "span", "b", "i", "small"}
    page.click_node(len(HOSTILE) - 1)
    assert page.texts("#panel .chip") == [*names, names[-1]]
    page.one("#search").send_keys("<img")
    assert page.texts("#panel .row span")[0] == HOSTILE[1]
    assert (len(page.texts("script")), page.texts("img")) == (2, [])


def test_a_granular_result_has_no_lists_and_says_why(page):
    page.open(attribute_concepts(pets()))
    assert not page.one("#tabs").is_displayed()
    assert "a granular result has none" in page.one("#panel").text


def test_a_result_without_concepts_opens(page):
    page.open(mine(table(["X."]), min_support=2))
    page.click_tab("implications")
    assert page.texts("#panel p")[1:] == [
        "It covers only the implications that apply to at least 2 objects, the job's minimum support.",
        "There are no implications to list.",
    ]


@pytest.mark.skipif(BROWSER != "chromium", reason="only Chromium gives its log")
def test_what_the_policy_blocks_shows_in_the_log_that_these_tests_watch(page):
    page.open(PETS)
    page.browser.execute_script(
        "document.body.append(Object.assign(document.createElement('script'), {text: 'document.title = 1'}))"
    )
    assert page.browser.title.startswith("Concept lattice")
    assert ["Content Security Policy" in entry["message"] for entry in page.browser.get_log("browser")] == [True]
