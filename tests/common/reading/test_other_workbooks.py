"""Workbooks in .xls and .ods."""

import datetime

import pytest

from pfca_common.context import Context
from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from tests.common.reading.other_workbooks import FORMULA, PETS, ods_cell, ods_row, xls, zipped

EXPECTED = Context(["cat", "7"], ["furry", "2024"], [[1, 1], [0, 0]])


def ods(**sheets):
    return zipped(
        **{title: "".join(ods_row("".join(map(ods_cell, row))) for row in rows) for title, rows in sheets.items()}
    )


both = pytest.mark.parametrize("workbook", [xls, ods])


@both
def test_a_workbook_is_known_by_its_content_and_its_hidden_sheets_are_passed_over(workbook):
    got = read(workbook(hidden=[["a", "b"], [1, 0]], pets=PETS), filename="pets.csv")
    assert (got.context, got.notices, got.findings["format"]) == (EXPECTED, (), workbook.__name__)


@both
def test_two_tables_need_a_choice(workbook):
    data = workbook(other=[["a", "b"], [1, 0]], pets=[["My pets"], [], *PETS])
    with pytest.raises(InputError, match="--sheet with one of 'other', 'pets'"):
        read(data)
    assert read(data, ReadOptions(sheet=2)).context == EXPECTED


@both
def test_merged_cells_numbers_and_dates_are_read_as_in_xlsx(workbook):
    rows = [["id", "kind", "kg", "day"], [1, ("cat", None), 1.234, datetime.date(2024, 2, 1)], [2, None, 2.5]]
    context = read(workbook(pets=rows), ReadOptions(decimal="comma")).context
    assert context == Context(["1", "2"], ["kind=cat", "kg>1.234", "day=2024-02-01"], [[1, 0, 1], [1, 1, 0]])


@both
def test_a_formula_that_was_never_computed_is_refused(workbook):
    with pytest.raises(InputError, match="the formula in B2 has no saved value"):
        read(workbook(pets=[PETS[0], ["cat", FORMULA, "x"], PETS[2]]))


def test_a_computed_formula_in_xls_counts_by_its_value():
    data = xls(pets=[PETS[0], ["cat", FORMULA, "x"], PETS[2]])
    assert read(data.replace(b"\x03\0\0\0\0\0\xff\xff", b"\0\0\0\0\0\0\xf0\x3f")).context == EXPECTED


@both
def test_a_workbook_that_is_cut_short_or_too_large_is_refused(workbook):
    with pytest.raises(InputError, match=r"not a readable \.\w+ workbook"):
        read(workbook(pets=PETS)[:1500])
    with pytest.raises(LimitError, match="PFCA_MAX_OBJECTS"):
        read(workbook(pets=PETS), limits=Limits(max_objects=1))


def test_ods_unfolds_repeats_and_spaces_and_leaves_out_comments():
    comment = "<office:annotation><text:p>check</text:p></office:annotation><text:p>"
    header = ods_cell("a<text:s/><text:span>b</text:span>c").replace("<text:p>", comment) + ods_cell("d")
    ones = ods_cell(1).replace(">", ' table:number-columns-repeated="2">', 1)
    context = read(zipped(pets=ods_row(header) + ods_row(ones, 2))).context
    assert context == Context(["o1", "o2"], ["a bc", "d"], [[1, 1], [1, 1]])


def test_ods_is_checked_against_the_limits_before_it_is_unfolded():
    ones = ods_cell(1).replace(">", ' table:number-columns-repeated="9000">', 1)
    with pytest.raises(LimitError, match="PFCA_MAX_CELLS"):
        read(zipped(pets=ods_row(ones, 1_000_000)))
    with pytest.raises(LimitError, match="PFCA_MAX_UNZIPPED_MB"):
        read(zipped(pets=" " * 2**21), limits=Limits(max_unzipped_mb=1))
