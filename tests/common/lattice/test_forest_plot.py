"""The forest plot in the picture and in the report, as a browser lays it out, and the wording of rounded results."""

import math
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from selenium.webdriver import Keys

from pfca_common.context import Context
from pfca_common.lattice.outputs import forest_svg, report_study
from pfca_common.lattice.outputs.ratio_table import NO_RATIO
from pfca_common.lattice.outputs.target_sentences import CAUTION
from pfca_common.options.read_options import ReadOptions
from pfca_common.text.escaping import printable
from pfca_tables.reading.reader import read
from tests.common.lattice.plain_lattices import HOSTILE, mine, mine_scaled, table, text
from tests.inline import one_owners_answer
from tests.studies import study_file

# Age, smokes, how many are ill, and how many are not.
GROUPS = [(30, "no", 4, 56), (30, "yes", 6, 24), (50, "no", 8, 22), (50, "yes", 12, 8), (70, "no", 5, 5)]
GROUPS += [(70, "yes", 9, 1)]
ROWS = [f"{age},{smokes},{ill}" for age, smokes, yes, no in GROUPS for ill in ["yes"] * yes + ["no"] * no]
CSV = "\n".join(["id,age,smokes,ill", *(f"p{number},{row}" for number, row in enumerate(ROWS))])
STUDY = mine_scaled(read(CSV.encode(), ReadOptions(scale=("age=40,60",))).context)
# Of 160 objects, 44 are ill. For each premise: the ill among those who have it, and all who have it.
COUNTS = {
    "age>40": (34, 70),
    "age>60": (14, 20),
    "smokes": (27, 60),
    "age>40, smokes": (21, 30),
    "age>60, smokes": (9, 10),
}
ALL_HAVE_A1 = one_owners_answer(
    b"a0,a1,a2\n1,1,1\n1,1,0\n0,1,1\n0,1,0\n", study_file("target = 'a0'\n[columns]\na0 = {}\na1 = {}\na2 = {}")
)
CENTRE = "e.getBoundingClientRect().x + e.getBoundingClientRect().width / 2"


def figures(premise):
    both, having = COUNTS[premise]
    ratio = both / having / ((44 - both) / (160 - having))
    spread = math.exp(1.96 * math.sqrt(1 / both - 1 / having + 1 / (44 - both) - 1 / (160 - having)))
    return {
        "others": (44 - both) / (160 - having),
        "rate": both / having,
        "ratio": ratio,
        "low": ratio / spread,
        "high": ratio * spread,
    }


def ranked(key):
    return sorted(COUNTS, key=lambda premise: (-figures(premise)[key], -figures(premise)["ratio"]))


def words(lattice, **question):
    """The visible text of the picture."""
    root = ElementTree.fromstring(text(lattice, "svg", **question))
    return " ".join(each.text for each in root.iterfind(".//{*}text"))


def assert_marks_lie_at_their_ratios(page):
    ticks = dict(zip(map(float, page.texts(".tick")), page.each(".tick", CENTRE), strict=True))
    unit = (ticks[max(ticks)] - ticks[1]) / math.log(max(ticks))

    def places(ratios):
        return pytest.approx([ticks[1] + unit * math.log(ratio) for ratio in ratios], abs=1.2)

    assert unit > 50
    assert len(ticks) > 2
    assert list(ticks.values()) == places(ticks)
    assert page.each(".one", CENTRE)[:1] == places([1])
    for selector, place, key in [
        (".marker", CENTRE, "ratio"),
        (".interval", "e.getBoundingClientRect().left", "low"),
        (".interval", "e.getBoundingClientRect().right", "high"),
    ]:
        assert page.each(selector, place) == places(figures(premise)[key] for premise in ranked("ratio"))


@pytest.mark.parametrize("suffix", [".html", ".svg"])
def test_markers_and_intervals_lie_where_the_ratios_say(page, suffix):
    page.open(STUDY, suffix, target="ill")
    assert_marks_lie_at_their_ratios(page)


def test_the_report_leads_with_the_answer_and_the_lattice_is_one_click_away(page):
    page.open(STUDY, target="ill")
    assert page.one("#answer").text.startswith("ill: 44 of 160 records have it, which is 27.5%.\n5 rules")
    assert page.texts(".rule > *")[:5] == ["age>40", "34 of 70 (48.6%)", "10 of 90 (11.1%)", "", "4.37 (2.32 to 8.23)"]
    assert page.one("#answer").text.count(CAUTION) == 1
    assert page.each("#canvas", "e.checkVisibility()") == [False]
    page.one("[data-view=lattice]").click()
    assert page.one(".current").rect["height"] > 300
    assert page.exposures() == []
    page.click_node(0)
    assert page.nodes(".selected") == ["no attributes (160 objects)"]
    page.one("[data-view=answer]").click()
    assert page.exposures() == ranked("ratio")


def test_the_rules_sort_by_mouse_and_keyboard_and_a_search_knows_stricter_conditions(page):
    page.open(STUDY, target="ill")
    order = "[e.dataset.key, e.getAttribute('aria-sort')]"
    for key in ("others", "rate", "ratio"):
        page.one(f"[data-key={key}] button").send_keys(Keys.ENTER)
        assert (page.exposures(), page.each("[aria-sort]", order)) == (ranked(key), [[key, "descending"]])
    page.one("[data-key=ratio] button").click()
    assert (page.exposures(), page.each("[aria-sort]", order)) == (ranked("ratio")[::-1], [["ratio", "ascending"]])
    page.one("[data-key=rate] button").send_keys(Keys.SPACE, "/", "AGE>40, smo")
    assert page.exposures() == ["age>60, smokes", "age>40, smokes"]
    assert page.texts("#row-count") == ["Showing 2 of 5 rows: those with age>40, and smokes."]
    page.one("#find").send_keys("x")
    assert (page.exposures(), page.texts("#row-count")) == ([], ["Nothing matches."])


@pytest.mark.parametrize("page", ["dark"], indirect=True)
def test_the_report_fits_a_narrow_dark_screen(page):
    page.open(STUDY, target="ill", screen=(360, 700))
    assert page.each("html", "e.scrollWidth")[0] <= 360
    assert_marks_lie_at_their_ratios(page)
    assert set(page.each(".marker", "getComputedStyle(e).fill")) == {"rgb(138, 180, 255)"}


def test_a_premise_without_a_ratio_has_no_marker_and_no_ratio_to_rank_by(page):
    page.open(ALL_HAVE_A1)
    assert (page.exposures(), page.texts(".rule .plot")) == (["a1", "a2"], ["no ratio", ""])
    assert page.each(".rule", "e.querySelectorAll('.marker, .interval').length") == [0, 2]
    page.one("[data-key=ratio] button").click()
    assert page.exposures() == ["a2", "a1"]
    assert NO_RATIO in page.one("#answer").text
    assert NO_RATIO in words(ALL_HAVE_A1)
    assert NO_RATIO not in words(STUDY, target="ill")


# Rounded to 5, no case has "rare", and every case has "needed".
NO_ESTIMATES = one_owners_answer(
    b"ill,rare,needed,usual\n"
    + b"1,1,1,1\n" * 2
    + b"1,0,1,1\n" * 18
    + b"1,0,1,0\n" * 10
    + b"0,1,1,0\n" * 20
    + b"0,0,0,1\n" * 40
    + b"0,0,0,0\n" * 40,
    study_file(
        "target = 'ill'\nround_to = 5\nmax_premise = 1\n[columns]\nill = {}\nrare = {}\nneeded = {}\nusual = {}"
    ),
)


@pytest.mark.parametrize("suffix", [".html", ".svg"])
def test_a_ratio_without_a_point_estimate_has_its_interval_and_no_marker(page, suffix):
    page.open(NO_ESTIMATES, suffix)
    marks = "['.interval', '.marker', '.no-ratio'].map((mark) => e.querySelectorAll(mark).length)"
    assert page.each(".rule", marks) == [[1, 0, 0], [1, 0, 0], [1, 0, 0], [1, 1, 0]]  # "needed" also holds
    [one] = set(page.each(".one", CENTRE))
    needed, rare, *_ = page.each(".interval", "e.getBoundingClientRect().toJSON()")
    assert rare["left"] < one < rare["right"]
    assert one < needed["left"] < needed["right"]


def test_a_ratio_without_a_point_estimate_sorts_by_its_interval_and_is_no_formula_in_a_spreadsheet(page):
    page.open(NO_ESTIMATES)
    page.one("[data-key=ratio] button").click()
    assert page.exposures()[1:] == ["needed", "usual", "rare"]
    assert [each[0] for each in page.texts(".rule td") if " to " in each] == ["–", "–", "2", "~"]


def test_without_rules_there_is_the_rate_and_no_plot(page):
    question = {"target": "ill", "min_confidence": 1}
    page.open(STUDY, **question)
    assert page.texts("#forest") == []
    for said in (" ".join(page.one("#answer").text.split()), words(STUDY, **question)):
        assert said.startswith(
            "ill: 44 of 160 records have it, which is 27.5%. "
            "0 rules of up to 3 factors raise that rate, to 100%, each beyond every more general rule. These figures"
        )


def test_both_say_where_they_stop_and_carry_the_caveats(page, monkeypatch):
    monkeypatch.setattr(forest_svg, "_STRONGEST", 2)
    monkeypatch.setattr(report_study, "_MAX_RULES", 2)
    page.open(STUDY.rounded(2), target="ill")
    assert len(page.exposures()) == text(STUDY, "svg", target="ill").count('class="marker"') == 2
    for said in (page.one("#answer").text, words(STUDY.rounded(2), target="ill")):
        assert "the 2 with the highest risk ratio" in said
        assert "rounded to multiples of 2" in said
        assert said.count(CAUTION) == 1


def with_names(names):
    """The first is the target, and each other one gives a rule."""
    crosses = np.vstack([np.eye(len(names)), np.zeros((5, len(names)))])
    crosses[: len(names), 0] = 1
    return mine(Context(map(str, range(len(crosses))), names, crosses))


def test_hostile_names_stay_text(page):
    lattice, names = with_names(HOSTILE), {printable(name) for name in HOSTILE[1:]}
    page.open(lattice, target=HOSTILE[0])
    assert set(page.exposures()) == names
    assert page.texts("h1") == [f"Rules for {HOSTILE[0]}"]
    assert page.one("#lead").text.startswith(HOSTILE[0])
    assert (len(page.texts("script")), page.texts("img")) == (2, [])
    page.one("#find").send_keys("<img")
    assert page.exposures() == [HOSTILE[1]]
    page.open(lattice, ".svg", target=HOSTILE[0])
    assert set(page.texts(".rule > text:first-of-type")) == names
    assert page.texts("script, img, parsererror") == []


def test_long_names_wrap_in_the_picture_and_touch_nothing(page):
    names = ["was admitted again " * 9, "days in hospital before the first operation " * 2, "W" * 500, "猫" * 60]
    page.open(with_names(names), ".svg", target=names[0])
    [[width, height]] = page.each("svg", "[e.width.baseVal.value, e.height.baseVal.value]")
    boxes = page.each("text, .interval", "e.getBoundingClientRect().toJSON()")
    assert width < 1200
    for position, box in enumerate(boxes):
        assert 0 < box["left"] < box["right"] < width
        assert box["bottom"] < height
        for other in boxes[:position]:
            across = min(box["right"], other["right"]) - max(box["left"], other["left"])
            assert across <= 0 or min(box["bottom"], other["bottom"]) - max(box["top"], other["top"]) <= 2
    assert "猫" * 60 in "".join(page.texts("text"))


def test_the_ticks_of_a_very_wide_axis_stay_apart(page):
    page.open(mine(table(["XX."] * 3 + ["X.X"] + ["..X"] * 300 + ["..."] * 30_000)), ".svg", target="a0")
    spans = page.each(".tick", "[e.getBoundingClientRect().left, e.getBoundingClientRect().right]")
    assert page.texts(".tick")[-1] == "300k"
    assert all(left[1] < right[0] for left, right in pairwise(spans))


# Nearly all have a0, and one has everything.
NEARLY = mine(table(["X.."] * 10 + ["XX."] * 19 + ["XXX"] + ["..."] * 4))


def test_the_report_of_a_rounded_result_claims_nothing_exact(page):
    page.open(NEARLY.rounded(5))
    assert page.nodes() == [
        "a0 (about 30 objects)",
        "a0, a1 (about 20 objects)",
        "a0, a1, a2 (too few objects to count)",
    ]
    for said in (page.one("#panel").text, words(NEARLY.rounded(5))):
        assert "The top concept leaves out the objects that lack" in said
        assert "A support of 0 means too few" in said
    page.click_tab("implications")
    assert "rounding can hide exceptions" in page.one("#panel").text
    assert page.findings()[-1] == "a0 a2 ⇒ too few objects have these support 0"
    page.click_node(0)
    assert "This result has no extents." in page.texts("#panel p")


def test_a_cut_off_stability_of_a_rounded_result_is_bounded_by_the_step_alone(page):
    # The top's true stability is 5. The concepts below it merge, 4 objects at a time, into one that is cut off.
    stairs = ["." * 9] * 5 + [("X" * held).ljust(9, ".") for held in range(1, 10) for _ in range(4)]
    page.open(mine(table(stairs), min_support=2).rounded(5))
    page.click_node(0)
    assert page.texts(".figures b") == ["40", "100%", "≥ 5"]


@pytest.mark.parametrize("question", [{}, {"target": "a0"}])
def test_every_picture_is_written_for_a_rounded_result_that_is_empty_or_counts_nobody(page, question):
    empty, nobody = mine(table(["X.", "XX", ".X"]), min_support=2).rounded(5), mine(table(["X.", "XX"])).rounded(5)
    assert (len(empty), nobody.object_count) == (0, 0)
    for lattice in (nobody, empty):
        assert "rounded to multiples of 5" in words(lattice, **question)
        assert "rounded to multiples of 5" in text(lattice, "dot")
        page.open(lattice, **question)
        assert "rounded to multiples of 5" in page.one("body").text
    assert page.texts("#status") == ["After rounding, no concept reaches the minimum support."]
