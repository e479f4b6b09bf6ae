"""The report's search resolves what is typed into attributes, and its links name what they point to."""

import json
import random
from functools import cache

import pytest
from selenium.webdriver import Keys

import pfca
from tests.cluster import until
from tests.common.lattice.plain_lattices import mine, mine_scaled, pets
from tests.common.lattice.report_cases import MEN, clinic, exact, study
from tests.inline_joint import InlineJointJob
from tests.public_data import public_file
from tests.studies import study_file

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")


def understood(page, box, query):
    page.retype(box, query)
    return page.texts(f"{box}-suggestions .understood .name")


def with_one_object_each(*names):
    return mine(pfca.Context(map("o{}".format, range(len(names))), names, [[a == b for a in names] for b in names]))


def test_a_search_shows_the_attributes_that_it_understood(page):
    page.open(study())
    for query in ("male age > 55", "male and age>55", "MALE + age >55", "sex = male, age>55"):
        assert understood(page, "#find", query) == ["sex=male", "age>55"]
        assert {each.partition(", pressure")[0] for each in page.exposures()} == {MEN, "age>65, sex=male"}
    assert understood(page, "#find", "pressure>140 mmHg") == ["pressure>140 mmHg"]
    for query in ("mmHg", "systolic"):
        assert understood(page, "#find", query) == ["pressure>120 mmHg or pressure>140 mmHg"]
        assert {"pressure" in each for each in page.exposures()} == {True}


def test_accents_may_be_left_out_and_a_number_or_phrase_matches_only_whole(page):
    page.open(
        with_one_object_each("type=1", "type=4", "legs=4", "age>49", "Größe", "café crème", "high rate", "low sugar")
    )
    for query, meant in {"type 4": "type=4", "grosse": "Größe", "cafe creme": "café crème"}.items():
        assert understood(page, "#search", query) == [meant]
    for query, unknown in {"age>4": "age>4", "type 9": "type 9", "high sugar": "high"}.items():
        understood(page, "#search", query)
        assert (page.texts(".unknown"), page.nodes(".match")) == ([f"Not found: “{unknown}”"], [])
    understood(page, "#search", "age>4")
    assert page.texts(".offers .chip") == ["age>49"]


def test_one_search_serves_all_tabs(page):
    page.open(exact())
    page.one("#find").send_keys("male pressure>140")
    page.one("[data-view=lattice]").click()
    assert page.texts("#search-suggestions .understood .name") == ["sex=male", "pressure>140 mmHg"]
    page.retype("#least", "1")
    page.click_tab("rules")
    assert {"sex=male" in each and "pressure>140" in each for each in page.findings()} == {True}


@pytest.mark.parametrize(
    ("query", "best"),
    [
        ("male", "sex=male"),
        ("fem", "sex=female"),
        ("male 55", MEN),
        ("sex=male age>55", MEN),
        ("age > 55", "age>55"),
        ("chest pain, MALE", "sex=male, chest pain"),
    ],
)
def test_search_takes_whole_words_first_and_spaces_as_separators(page, query, best):
    page.open(exact(), address="#view=lattice")
    page.one("#search").send_keys(query, Keys.ENTER)
    assert ", ".join(page.intent()) == best


def test_the_rows_are_searched_alike_and_attributes_are_suggested(page):
    page.open(exact())
    page.one("#find").send_keys("male")
    assert "sex=male" in page.exposures()
    assert "sex=female" not in page.exposures()
    page.one("#find").send_keys(" age>50")
    assert (page.exposures(), page.texts("#find-suggestions .chip")) == ([], ["age>55"])
    page.one("#find-suggestions .chip").click()
    assert MEN in page.exposures()
    assert (page.is_focused("#find"), page.texts("#find-suggestions .chip")) == (True, [])
    page.open(clinic())
    page.one("#search").send_keys("fever cough")
    assert "fever, cough, fatigue (6 objects)" in page.nodes(".match")


def test_a_match_below_the_filter_is_announced_and_offered(page):
    page.open(mine_scaled(pfca.read(public_file("tables/zoo.data"))))
    page.one("#search").send_keys("feathers")
    assert page.texts("#status") == ["Nothing is lit, since every match is below the support filter."]
    assert page.nodes(".faded") == []
    page.click("#panel button", "Show the largest")
    assert ["feathers" in each for each in page.nodes(".match")] == [True]
    page.click("#panel button", "Show all")
    until(lambda: (len(page.nodes()), len(page.texts(".current [data-edge]"))) == (379, 1133), 10)


def test_enter_opens_a_match_also_after_a_click_on_an_implication(page):
    page.open(mine_scaled(pets()))
    page.one("#search").send_keys("legs=4")
    page.click_tab("implications")
    page.click_finding("age>9")
    page.click_tab("concepts")
    page.one("#search").send_keys(Keys.ENTER)
    assert page.intent() == ["age>2", "legs=4"]


WORDS = [
    "age",
    "Age group",
    "ST",
    "ST-T",
    "größe",
    "café",
    "cafe au lait",
    "type",
    "β",
    "and",
    "a+b",
    "rate (max)",
    "4",
]
VALUES = ["1", "4", "49", "-1", "<5", "≥65", "18–25", "yes please", "Émile", "emile B", "A+", "A", "A-", "n/a, other"]
UNITS = [None, "mg/dl", "mmHg", "°C", "µg/l", "kg/m²", "%", "10^9/l", "per day"]
CUTS = [-4, -0.5, 0, 0.5, 4, 4.9, 49, 490, 1200]


def random_study(seed):
    """The lattice of a study whose names resemble each other. Its one row has no value."""
    draw, columns = random.Random(seed), {}
    for name in draw.sample([*WORDS, *(f"{draw.choice(WORDS)} {each}" for each in draw.sample(WORDS, 5))], 7):
        cuts = [f"{draw.choice(['>', '>='])}{cut}" for cut in sorted(draw.sample(CUTS, 3))]
        unit = f", unit = {json.dumps(unit)}" if (unit := draw.choice(UNITS)) else ""
        kinds = ["", f"cuts = {json.dumps(cuts)}{unit}", f"categories = {json.dumps(draw.sample(VALUES, 4))}"]
        columns[name] = draw.choice(kinds)
    terms = "join = 'rows'\nmax_rows = 1\nowners = { a = {}, b = {} }\nsearch = 'bounded'\nmax_premise = 1\n[columns]\n"
    terms += "".join(f"{json.dumps(name)} = {{ {keys} }}\n" for name, keys in columns.items())
    table = f"{','.join(columns)}\n{','.join('?' * len(columns))}\n".encode()
    return InlineJointJob(None, {"a": table, "b": table}, None, study=study_file(terms)).lattice()


@pytest.mark.parametrize("seed", range(8))
def test_each_label_of_a_random_study_finds_exactly_its_own_attribute(page, seed):
    page.open(lattice := random_study(seed), address="#view=lattice")
    hits = "return arguments[0].map((query) => termsOf(query).map((term) => term.hits))"
    places = range(len(lattice.attributes))
    with_units = page.run("return arguments[0].map((place) => withUnit(place))", list(places))
    for labels in (list(lattice.attributes), with_units, [f" {each.upper()} " for each in with_units]):
        assert dict(zip(labels, page.run(hits, labels), strict=True)) == {labels[at]: [[at]] for at in places}
    pairs = [random.Random(place).sample(places, 2) for place in places]
    queries = [", ".join(with_units[place] for place in pair) for pair in pairs]
    assert page.run(hits, queries) == [[[one], [other]] for one, other in pairs]


@cache
def run_again():
    """With another minimum support and rounding, so that concepts have other positions, and some are gone."""
    return study("min_support = '10%'\nround_to = 10")


def test_a_link_opens_the_same_concept_after_another_run_or_says_that_it_is_gone(page):
    links = []
    for query in ("male age>55", "male age>65 pressure>140"):
        page.open(exact(), address="#view=lattice")
        page.one("#search").send_keys(query, Keys.ENTER)
        links.append(page.fragment)
    page.open(run_again(), address=links[0])
    assert (page.intent(), page.texts("#gone")) == (MEN.split(", "), [""])
    page.open(run_again(), address=links[1])
    assert "the concept of age>65, sex=male, pressure>140, which this page does not have" in page.one("#gone").text
    assert page.nodes(".selected") == []
    page.open(run_again(), address="#view=lattice&concept=3")
    assert ("by a position" in page.one("#gone").text, page.nodes(".selected")) == (True, [])


def test_a_link_to_an_implication_far_down_its_list_shows_it(page):
    page.open(exact(), address="#view=lattice&tab=rules&least=0")
    page.run("document.querySelector('#panel .printed + button').click()")
    page.one(".finding:nth-child(90)").click()
    marked = page.texts("[aria-current=true]")
    page.visit(page.browser.current_url)
    [finding, panel] = (page.one(each).rect for each in ("[aria-current=true]", "#panel"))
    assert page.texts("[aria-current=true]") == marked
    assert panel["y"] <= finding["y"] <= panel["y"] + panel["height"] - finding["height"] + 1


def test_the_implications_are_those_that_apply_to_the_chosen_concept(page):
    page.open(mine_scaled(pets()), address="#intent=age>2&intent=legs=4")
    page.click_tab("implications")
    assert page.findings() == ["legs=4 ⇒ age>2 support 3"]
    page.click("#panel button", "Show those of all concepts")
    assert len(page.findings()) == 6


def test_zoom_centres_on_the_chosen_concept(page):
    page.open(mine_scaled(pets()), address="#intent=age>2&intent=legs=4")
    page.one("#zoom-in").click()
    canvas, node = page.each("#canvas, .selected rect", "e.getBoundingClientRect().toJSON()")
    for start, length in (("x", "width"), ("y", "height")):
        assert node[start] + node[length] / 2 == pytest.approx(canvas[start] + canvas[length] / 2, abs=2)
