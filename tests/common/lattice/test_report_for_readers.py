"""The report as a page to read and cite: what it says of each kind of result, and its address."""

import json
import re
from pathlib import Path

import pytest
from selenium.webdriver import Keys

import pfca
from tests.cluster import until
from tests.common.associations.by_definition import cells_of
from tests.common.lattice.plain_lattices import attribute_concepts, mine, pets, text
from tests.common.lattice.report_cases import MEN, clinic, exact, many_rules, study

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_a_studys_page_describes_the_study_in_a_clinicians_words(page):
    page.open(study())
    said = " ".join(page.one("#answer").text.split())
    for expected in (
        "Sites: east, west.",
        "pressure>140 pressure: over 140 mmHg",
        "Left out 20 rows where 'stroke' is missing",
        "Missing 175 of pressure",
        "All counts are rounded to multiples of 5",
        "make that comparison within each stratum, while the counts and the risk ratio pool the strata",
        "Adjusted risk ratio (log scale)",
        "Mantel–Haenszel",
    ):
        assert expected in said
    assert not re.search("premise|extent|stability|object|attribute", said, re.IGNORECASE)
    assert "pressure>140 mmHg" in page.exposures()
    assert all(re.fullmatch(r"[\d,]+ of [\d,]+ \(\d+%\)", each) for each in page.texts(".rule > td:nth-of-type(-n+2)"))
    page.one("[data-view=lattice]").click()
    page.click_node(1)
    for explained in ("The objects that have the whole intent.", "Delta stability is the fewest objects whose"):
        assert explained in page.one("#panel").text
    page.click_tab("implications")
    assert "the premise, which is before the arrow" in page.one("#panel").text
    assert [each for each in page.texts("#views button, #tabs button") if "ules" in each] == []


def test_a_users_own_word_is_not_reworded():
    lattice = mine(pfca.Context("abc", ["An object", "x"], [[1, 1], [0, 1], [0, 0]]))
    assert "An object: 1 of 3 records have it" in text(lattice, "svg", target="An object")


def test_a_study_without_a_target_still_describes_itself(page):
    page.open(study(), target="")
    page.one("[data-view=study]").click()
    assert all(each in page.one("#study").text for each in ("east, west", "over 140 mmHg"))


def test_a_copied_address_a_reload_and_back_keep_the_place(page):
    page.open(clinic())
    page.click_node(1)
    first = page.intent()
    page.one("#panel h2 ~ div:last-of-type .row").click()
    second, url = page.intent(), page.browser.current_url
    assert set(first) < set(second)
    page.browser.refresh()
    assert page.intent() == second
    page.back()
    assert page.intent() == first
    page.back()
    assert (page.nodes(".selected"), page.browser.title) == ([], "Concept lattice")
    page.visit(url)
    assert (page.intent(), len(page.nodes(".selected"))) == (second, 1)


def test_the_view_search_sort_and_filter_are_in_the_address(page):
    page.open(study())
    page.one("#find").send_keys("male")
    page.one("[data-key=rate] button").click()
    page.one("[data-view=lattice]").click()
    page.click_tab("rules")
    page.retype("#least", "300")
    page.one("#search").send_keys(" age > 55")
    findings, nodes = page.findings(), page.nodes()
    assert page.address == {
        "view": "lattice",
        "sort": "-rate",
        "tab": "rules",
        "least": "300",
        "search": "male age > 55",
    }
    page.visit(page.browser.current_url)
    assert (page.findings(), page.nodes(), page.each("#search", "e.value")) == (findings, nodes, ["male age > 55"])
    page.one("[data-view=answer]").click()
    assert (MEN in page.exposures(), "sex=male" in page.exposures()) == (True, False)
    page.one("#find").send_keys(Keys.BACKSPACE * len(" age > 55"))
    rates = [int(each[-4:-2].strip("(")) for each in page.texts(".entry:not([hidden]) > .rule > td:first-of-type")]
    assert (rates[0], page.each("[aria-sort=descending]", "e.dataset.key")) == (max(rates), ["rate"])


def test_a_long_table_ends_up_sorted(page):
    page.open(many_rules(), target="a0")
    page.one("[data-key=others] button").click()
    until(lambda: page.exposures() == [f"a{number}" for number in range(1, 91)], 10)


def test_no_objects_name_gets_into_the_address(page):
    page.open(mine(pfca.Context(["Ann Lee", "cough", "Bo"], ["cough", "fever"], [[1, 0], [1, 1], [0, 1]])))
    for name in ("Ann Lee", "fever bo", "cough"):
        page.retype("#search", name)
        assert page.address == {}
    page.browser.refresh()
    assert page.each("#search", "e.value") == ["cough"]
    page.one("#search").send_keys(Keys.ENTER)
    assert (list(page.address), page.intent()) == (["intent"], ["cough", "fever"])


@pytest.mark.parametrize(
    "address", ["#intent=length&tab=x&view=<b>&least=-1&exposure=__proto__", "#tab=constructor&if=x&sort=zz&row=9999"]
)
def test_an_address_that_makes_no_sense_opens_the_start(page, address):
    page.open(study(), address=address)
    assert page.exposures()
    assert page.texts(".details, .selected, [aria-sort]") == []


@pytest.mark.parametrize("by_keyboard", [False, True])
def test_a_row_opens_its_details_and_leads_to_its_concept(page, by_keyboard):
    page.open(exact())
    [found] = [each for each in exact().associations() if ", ".join(each.premise) == MEN]
    row = page.run("return document.querySelectorAll('.rule')[arguments[0]]", page.exposures().index(MEN))
    if by_keyboard:
        row.find_element("css selector", "button").send_keys(Keys.ENTER)
    else:
        row.find_element("css selector", ".plot").click()
    a, b, c, d = cells_of(found)
    assert page.texts(".details td td")[1:] == [f"{each:,}" for each in (a, b, a + b, c, d, c + d)]
    assert page.texts(".details dd") == ["age: over 55", "sex: male"]
    assert "This association holds" in page.one(".details").text
    assert f"{MEN}, with a support of {a + b}." in page.one(".details").text
    page.press(Keys.TAB, Keys.ENTER) if by_keyboard else page.one(".details button").click()
    assert (page.intent(), page.is_focused("#panel")) == (MEN.split(", "), True)
    page.back()
    assert page.one(".details").is_displayed()
    assert page.is_focused("[aria-expanded=true]")


def test_the_page_to_publish_has_the_answer_and_no_lattice(page):
    page.open(study(), format="associations")
    published = page.exposures()
    page.one(".rule td").click()
    assert "This association holds" in page.one(".details").text
    assert not {"concepts", "objects", "columns", "implications"} & json.loads(page.texts("#data")[0]).keys()
    assert page.texts("#lattice, .node") == []
    page.open(study())
    assert page.exposures() == published


def test_a_neighbour_whose_cut_only_loosens_says_so(page):
    page.open(exact(), address="#view=lattice")
    page.one("#search").send_keys("age>55 male pain=none", Keys.ENTER)
    assert "age>55 loosens to age>45" in page.texts("#panel .row span")
    assert "age>55 loosens to age>45" in " ".join(page.texts("#close-up .above .attribute"))
    page.click("#panel .row span", "age>55 loosens to age>45")
    assert page.intent() == ["age>45", "sex=male", "pain=none"]


def test_the_plot_stands_beside_the_ratios_that_it_shows_and_untested_rows_say_so(page):
    page.open(study("stratify = ['sex']\nmin_support = '25%'"))
    assert page.each("th.plot, th.plot + th", "e.textContent.split(' ')[0]") == ["Adjusted", "Adjusted"]
    for _ in ("descending", "ascending"):
        page.one("[data-key=adjusted] button").click()
        for _ in page.exposures()[::5]:  # the page moves ten rows in a frame
            page.await_frame()
        assert set(page.exposures()[-2:]) == {"sex=female", "sex=male"}
    assert page.texts(".rule > :last-child")[-2:] == ["not tested"] * 2
    page.click(".rule button", "sex=male")
    assert "This factor was not tested" in page.one(".details").text


def test_a_page_on_which_no_association_holds_says_so_and_shows_the_factors(page):
    page.open(study(has_effect=False))
    assert "No association holds" in page.one("#scope").text
    assert page.texts(".part") == ["All single factors, whether they hold or not"]
    page.one(".rule td").click()
    assert "does not hold" in page.one(".details").text


@pytest.mark.parametrize("rounding", ["", "round_to = 5"])
def test_the_page_of_a_bounded_job_says_what_it_lacks(page, rounding):
    page.open(study(f"search = 'bounded'\n{rounding}"))
    assert "only the concepts that up to 2 factors generate" in page.one("#answer").text
    page.click(".rule button", "age>55 sex=male")
    page.one(".details button").click()
    assert (page.intent(), len(page.texts(".figures b"))) == (MEN.split(", "), 2)
    page.one("#search").send_keys("male 55 mild")
    assert "The search was bounded" in page.one("#panel").text
    page.click_tab("implications")
    assert ("has no implications" in page.one("#panel").text) == bool(rounding)


def test_the_page_of_a_granular_job_can_be_searched(page):
    page.open(attribute_concepts(pets()))
    assert page.texts("#status") == ["Showing every concept of the granular result."]
    page.one("#search").send_keys("tame", Keys.ENTER)
    assert (page.intent(), len(page.texts(".figures b"))) == (["age>2", "age>5", "tame"], 2)


@pytest.mark.parametrize(
    "file", sorted(FIXTURES.glob("*/*result.json")), ids=lambda file: f"{file.parent.name}-{file.stem}"
)
def test_the_results_of_each_release_make_a_page(page, file):
    page.open(lattice := pfca.load(file))
    if page.texts(".rule"):
        is_untested = '"associations"' not in file.read_text()
        assert ("read off the lattice" in page.one("#answer").text) == is_untested
        page.one(".rule td").click()
        assert ("was not tested" in page.one(".details").text) == is_untested
    if page.texts("#answer"):
        page.one("[data-view=lattice]").click()
        page.press(Keys.ESCAPE)
    page.click_node(0)
    assert page.texts(".figures b")[0] == f"{lattice[0].support:,}"
