"""Excel workbooks."""

import datetime
import io
import zipfile

import openpyxl
import pytest

from pfca_common.context import Context
from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read

PETS = [["name", "furry", 2024], ["cat", True, "x"], [7, False, None]]
EXPECTED = Context(["cat", "7"], ["furry", "2024"], [[1, 1], [0, 0]])


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def patched(data, old, new):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(saved, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return saved.getvalue()


def test_a_workbook_is_known_by_its_content():
    got = read(workbook(pets=PETS, unused=[]), filename="pets.csv")
    assert (got.context, got.notices) == (EXPECTED, ())


def test_a_table_is_found_below_a_merged_title_and_inside_a_margin():
    rows = [[None, "My pets"], [], *([None, *row] for row in PETS)]
    assert read(workbook(merged=["B1:D1"], pets=rows)).context == EXPECTED


def test_a_merged_cell_counts_for_all_its_rows_but_a_group_heading_is_skipped():
    rows = [["who", "what"], ["id", "kind", "a", "b"], [1, "cat", 1, 0], [2, None, 0, 0], [3, "owl", 0, 1]]
    context = read(workbook(merged=["B1:D1", "B3:B4"], pets=rows)).context
    assert context.attributes == ("kind=cat", "kind=owl", "a", "b")
    assert context.incidence[:, 0].tolist() == [True, True, False]


def test_a_cover_sheet_is_passed_over_but_two_tables_need_a_choice():
    assert read(workbook(about=[["Read me"]], pets=PETS)).context == EXPECTED
    data = workbook(other=[["a", "b"], [1, 0]], pets=PETS)
    with pytest.raises(InputError, match="--sheet with one of 'other', 'pets'"):
        read(data)
    assert read(data, ReadOptions(sheet="pets")).context == read(data, ReadOptions(sheet=2)).context == EXPECTED
    with pytest.raises(InputError, match="no sheet 'cats'"):
        read(data, ReadOptions(sheet="cats"))


def test_a_formula_is_read_by_its_saved_value_and_refused_without_one():
    data = workbook(pets=[PETS[0], ["cat", "=2-1", "x"], PETS[2]])
    with pytest.raises(InputError, match="the formula in B2 has no saved value"):
        read(data)
    assert read(patched(data, b"<v />", b"<v>1</v>")).context == EXPECTED


def test_rows_beyond_a_wrongly_declared_size_are_read():
    assert read(patched(workbook(pets=PETS), b'ref="A1:C3"', b'ref="A1:A1"')).context == EXPECTED


def test_numbers_and_dates_do_not_depend_on_the_decimal_mark():
    rows = [["id", "kg", "day"], [1, 1.234, datetime.date(2024, 2, 1)], [2, "2,5", None]]
    assert read(workbook(pets=rows), ReadOptions(decimal="comma")).context.attributes == ("kg>1.234", "day=2024-02-01")


def test_a_stray_cell_is_named_by_its_row():
    with pytest.raises(InputError, match=r"b.xlsx, row 4, column 'furry': '#N/B'"):
        read(workbook(pets=[*PETS, ["owl", "#N/B"]]), filename="b.xlsx")


def rewritten(data, *changes):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(saved, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            for old, new in changes:
                part = part.replace(old, new)
            target.writestr(name, part)
    return saved.getvalue()


def test_zeros_are_refused_only_in_a_workbook_that_awaits_its_calculation():
    data = patched(workbook(pets=[["name", "old"], ["cat", "=2-1"], ["owl", "=1-1"]]), b"<v />", b"<v>0</v>")
    with pytest.raises(InputError, match=r"the formula in B2 .* never computed"):
        read(data)
    computed = rewritten(data, (b' fullCalcOnLoad="1"', b""))
    assert read(computed).context == Context(["cat", "owl"], ["old"], [[0], [0]])


def test_escaped_characters_are_restored_once():
    rows = [["name", "a_x0020_b", "c_x005F_x0020_d"], ["cat_x000D_", "red_x000D_", 1], ["_xD83E__xDD89_", "red", 0]]
    assert read(workbook(pets=rows)).context == Context(["cat", "🦉"], ["a b=red", "c_x0020_d"], [[1, 1], [1, 0]])


def test_strict_ooxml_is_read():
    strict = [
        (b"schemas.openxmlformats.org/%s/2006" % part, b"purl.oclc.org/ooxml/%s" % part)
        for part in (b"spreadsheetml", b"officeDocument")
    ]
    assert read(rewritten(workbook(pets=PETS), *strict)).context == EXPECTED


def test_a_workbook_that_unzips_too_far_is_refused():
    with pytest.raises(LimitError, match="PFCA_MAX_UNZIPPED_MB"):
        read(
            patched(workbook(pets=PETS), b"<sheetData>", b" " * 2**21 + b"<sheetData>"),
            limits=Limits(max_unzipped_mb=1),
        )


def test_a_damaged_or_locked_workbook_is_refused():
    with pytest.raises(InputError, match=r"not a readable \.xlsx workbook"):
        read(workbook(pets=PETS)[:-100])
    with pytest.raises(InputError, match=r"not a readable \.xls workbook .* without a password"):
        read(b"\xd0\xcf\x11\xe0" + bytes(100))
