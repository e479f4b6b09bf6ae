"""What leaves the report, by the clipboard, a file or a printer, carries its caveats and says which rows it holds."""

import base64
import csv
import io
import json
import re
from collections import Counter
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.print_page_options import PrintOptions

import pfca
from pfca_common.text.escaping import printable
from tests.common.lattice.plain_lattices import HOSTILE, mine, text
from tests.common.lattice.report_cases import clinic, exact, many_rules, study
from tests.inline_joint import InlineJointJob
from tests.studies import study_file

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
ROUNDED = "rounded to multiples of 5"
SHAPES = {"svg", "g", "rect", "path", "text", "title", "line", "circle"}
CAMERA = "e.getAttribute('transform')"


def copied(page):
    """The clipboard as text and as HTML."""
    read = "['plain', 'html'].map((kind) => event.clipboardData.getData(`text/${kind}`))"
    page.run(f"addEventListener('copy', (event) => window.copied = {read})")
    page.one("#copy").click()
    return page.run("return copied")


def printed(page):
    options = PrintOptions()
    options.page_width, options.page_height, options.shrink_to_fit = 21.0, 29.7, False
    document = pypdfium2.PdfDocument(base64.b64decode(page.browser.print_page(options)))
    assert all(each.get_size() == pytest.approx((595, 842), abs=2) for each in document)
    return list(document)


def printed_words(page):
    return [" ".join(each.get_textpage().get_text_range().split()) for each in printed(page)]


def cells(table, delimiter=","):
    return list(csv.reader(io.StringIO(table), delimiter=delimiter))


def picture(page, button, name):
    """A saved picture, which has nothing but shapes and text."""
    root = ElementTree.fromstring(page.saved(button, name))
    assert {each.tag.split("}")[1] for each in root.iter()} <= SHAPES
    assert not [name for each in root.iter() for name in each.attrib if name.startswith("on") or "href" in name]
    return root


def words(root):
    return " ".join(each.text or "" for each in root.iterfind(".//{*}text"))


def test_a_copied_table_has_the_rows_that_are_shown_and_the_note_on_rounding(page):
    page.open(study())
    everything = len(page.exposures())
    page.one("#find").send_keys("pressure")
    plain, marked_up = copied(page)
    rows = cells(plain, "\t")
    assert rows[0] == ["Exposure", *page.texts("[data-key]")]
    assert [row[0] for row in rows if len(row) == len(rows[0]) and "among" not in row[0]][1:] == page.exposures()
    assert marked_up.count("<tr") == len(rows)
    for each in (plain, marked_up):
        assert ROUNDED in each
        assert f"Showing {len(page.exposures())} of {everything} rows: those with pressure" in each
        assert "pressure: Systolic, at rest" in each


def test_rows_still_open_after_a_copy_and_a_print_does_not_say_copied(page):
    page.open(study())
    page.one("#find").send_keys("male")
    copied(page)
    assert page.texts("#copied") == ["Copied."]
    on_paper = " ".join(printed_words(page))
    assert "Copied" not in on_paper
    assert "rows: those with sex=male." in on_paper
    assert ROUNDED in on_paper
    page.one(".entry:not([hidden]) .rule td").click()
    assert page.one(".details").is_displayed()


def test_the_saved_table_and_plot_follow_the_search_and_say_so(page):
    page.open(study())
    header, *whole = (row[:-1] for row in cells(text(study(), "associations-csv")))
    saved = cells(page.saved("#save-csv", "associations.csv").decode())
    assert ([row[:-1] for row in saved], f"Showing all {len(whole)} rows." in saved[1][-1]) == ([header, *whole], True)
    page.one("#find").send_keys("male")
    saved = cells(page.saved("#save-csv", "associations.csv").decode())
    wanted = [row for row in whole if "sex=male" in row[header.index("premise")]]
    assert [row[:-1] for row in saved[1:]] == wanted != []
    assert f"Showing {len(wanted)} of {len(whole)} rows: those with sex=male." in saved[1][-1]
    assert ROUNDED in saved[1][-1]
    plot = picture(page, "#save-svg", "associations.svg")
    assert [each.text for each in plot.iterfind(".//{*}g[@class='rule']/{*}title")] == page.exposures()
    assert page.texts("#row-count")[0] in words(plot)
    assert ROUNDED in words(plot)


def test_the_diagram_is_saved_whole_with_its_caveats_however_it_was_zoomed(page):
    page.open(study(), address="#view=lattice&intent=sex=male")
    page.one("#canvas").send_keys("+++")
    drawing = picture(page, "#save-diagram", "lattice.svg")
    assert [each.text for each in drawing.iterfind(".//{*}title")] == page.nodes()
    assert "The chosen concept has sex=male." in words(drawing)
    assert page.texts("#status")[0].partition(".")[0] in words(drawing)
    assert ROUNDED in words(drawing)


def test_a_printed_list_says_where_it_is_cut(page):
    page.open(exact(), address="#view=lattice&tab=rules&least=0")
    assert len(page.findings()) == 30
    assert re.search(r"These are the first 30 of [\d,]+\.", " ".join(printed_words(page)))
    assert not page.one(".printed").is_displayed()


def test_each_printed_page_of_the_plot_has_headings_an_axis_and_whole_rows(page):
    page.open(many_rules(), target="a0")
    figures = page.each(
        ".rule", "[...e.querySelectorAll('td')].map((each) => each.textContent).join(' ').split(/\\s+/)"
    )
    pages = printed_words(page)
    with_rows = [each for each in pages if re.search(r"\d of \d+ \(", each)]
    assert 1 < len(with_rows) <= len(figures) / 25 + 1
    for expected in ("Cases among", "(log scale)", " ".join(page.texts(".tick"))):
        assert all(expected in each for each in with_rows)
    assert all(any(" ".join(row) in each for each in with_rows) for row in figures)
    assert "Save" not in " ".join(pages)


def test_the_printed_lattice_is_whole_however_it_was_zoomed(page):
    page.open(clinic())
    page.one("#canvas").send_keys("+++", Keys.ARROW_LEFT * 5)
    camera, on_paper = page.each("#camera", CAMERA), printed(page)[0].get_textpage()
    drawn = on_paper.get_text_bounded(left=30, right=565).partition("whole lattice.")[2].partition("Showing every")[0]
    assert Counter(page.texts(".current .support")) <= Counter(re.findall(r"\b\d+\b", drawn))
    assert page.each("#camera", CAMERA) == camera


def assert_no_formulas(table, delimiters):
    found = [cell for each in delimiters for row in cells(table, each) for cell in row]
    assert not [cell for cell in found if cell.lstrip()[:1] in ("=", "@", "+")]
    return found


def test_users_names_stay_text_in_the_address_the_saved_files_and_the_copy(page):
    crosses = np.vstack([np.eye(len(HOSTILE)), np.zeros((5, len(HOSTILE)))])
    crosses[: len(HOSTILE), 0] = 1
    page.open(mine(pfca.Context((f"o{n}" for n in range(len(crosses))), HOSTILE, crosses)), target=HOSTILE[0])
    titles = picture(page, "#save-svg", "rules.svg").iterfind(".//{*}g[@class='rule']/{*}title")
    assert {each.text for each in titles} == set(map(printable, HOSTILE[1:]))
    plain, marked_up = copied(page)
    assert "<img" not in marked_up
    assert "'=1+1" in assert_no_formulas(page.saved("#save-csv", "rules.csv").decode(), ",;")
    assert "'=1+1" in assert_no_formulas(plain, "\t")
    page.one("#find").send_keys(HOSTILE[1])
    assert not re.search('[<>" ]', page.browser.current_url)
    page.visit(page.browser.current_url)
    assert (page.exposures(), page.texts("img")) == ([HOSTILE[1]], [])


ABOUT = '=HYPERLINK("http://localhost","x");@SUM(1);</script><img src=x onerror=alert(1)>'
OF_THE_COLUMN = '<b onclick="x">&amp;</b>;=1+1;]]></text><script>alert(1)</script>'


@cache
def described():
    terms = f"""
        description = {json.dumps(ABOUT)}
        join = "rows"
        max_rows = 80
        target = "ill"
        owners = {{ east = {{}}, west = {{}} }}
        columns = {{ smokes.description = {json.dumps(OF_THE_COLUMN)}, ill = {{}} }}
    """
    table = ("smokes,ill\n" + "1,1\n" * 30 + "1,0\n0,1\n" * 5 + "0,0\n" * 30).encode()
    return InlineJointJob(None, {"east": table, "west": table}, None, study=study_file(terms)).lattice()


def test_descriptions_with_markup_and_formulas_stay_text_in_the_page_the_clipboard_and_the_files(page):
    page.open(described())
    page.one(".rule td").click()
    assert ABOUT in page.texts("#answer > p")
    assert f"smokes: {OF_THE_COLUMN}" in page.texts(".details p")
    assert (len(page.texts("script")), page.texts("img, #answer b")) == (2, [])

    plain, marked_up = copied(page)
    assert not re.search("<(img|script|b )", marked_up)
    for table, delimiters in ((plain, "\t;"), (page.saved("#save-csv", "associations.csv").decode(), ",;")):
        assert_no_formulas(table, delimiters)
        assert all(each in table for each in ("'@SUM(1)", "<script>alert(1)</script>"))

    drawn = [picture(page, "#save-svg", "associations.svg")]
    page.one("[data-view=lattice]").click()
    assert (f"smokes: {OF_THE_COLUMN}" in page.texts("#panel p"), page.texts("#panel script")) == (True, [])
    for each in (*drawn, picture(page, "#save-diagram", "lattice.svg")):
        assert ABOUT in words(each)
        assert OF_THE_COLUMN in words(each)


@pytest.mark.parametrize("format", ["summary", "associations"])
def test_descriptions_travel_with_a_saved_result_into_its_text(tmp_path, format):
    described().save(tmp_path / "result.json")
    said = " ".join(text(pfca.load(tmp_path / "result.json"), format).split())
    assert f"About {ABOUT}" in said
    assert f"smokes {OF_THE_COLUMN}" in said
