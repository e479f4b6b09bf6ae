"""Ordinary files that are easy to misread, and advice that must work as it is printed."""

import csv
import io
import itertools
import json
import re
import shlex
import struct

import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import assume, example, given
from hypothesis import strategies as st

from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.text.escaping import printable
from pfca_services.ingestion.joint.proposals import prepare_proposal
from pfca_tables.reading.parts import shared_scales
from pfca_tables.reading.reader import read, read_by_scales
from pfca_tables.scaling.cells import trimmed
from tests.common.reading.readings import counts, options_of
from tests.made_up_data import made_up_file


def test_every_listed_file_gives_its_attributes():
    with made_up_file("misread/EXPECTED.tsv").open(encoding="utf-8") as listing:
        _, *rows = csv.reader(listing, delimiter="\t")
    assert len(rows) >= 14
    for file, flags, objects, attributes in rows:
        path, expected = made_up_file(f"misread/{file}"), (each.rpartition(":") for each in attributes.split("|"))
        assert counts(path, **vars(options_of(flags))) == {name: int(count) for name, _, count in expected}, file
        assert len(read(path, options_of(flags)).context.objects) == int(objects), file


def test_an_error_cell_gets_a_note():
    assert "'#REF!' as missing" in " ".join(read(made_up_file("misread/error_cells.xlsx")).notices).replace(
        "', '#N/A", ""
    )


def test_a_heading_goes_before_a_number_with_a_note():
    reading = read(made_up_file("misread/numbered_headings.csv"), ReadOptions(columns="2"))
    assert (reading.context.attributes, reading.context.incidence.sum()) == (("2",), 1)
    assert reading.notices[0].endswith("--columns took the column headed '2'; column number 2 is another, '3'")


def advice_in(message):
    """Each run of flags, as a shell would take it."""
    word = r"""(?:'[^']*'|"[^"]*"|[^\s'"])+?"""
    return re.findall(rf"(?:--(?:missing|scale|drop|names) {word}(?=,? |;|$) ?)+", printable(message))


def refusal(source, options):
    with pytest.raises(InputError) as caught:
        read(source, options)
    return str(caught.value).partition("; correct it")[2]


def test_the_advice_on_a_long_heading_works():
    path = made_up_file("misread/long_headings.csv")
    both = advice_in(refusal(path, ReadOptions()))
    assert len(both) == 2
    assert [len(read(path, options_of(flags)).context.attributes) for flags in both] == [4, 15]


def as_csv(*rows):
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(rows)
    return text.getvalue().encode()


SIGNS = st.sampled_from(" ,=*-'\"\\$\n\t\x1b\u202e#2é") | st.characters(
    exclude_categories=["Cs"], exclude_characters="\0"
)
TEXTS = st.text(SIGNS, min_size=1, max_size=90).map(trimmed).filter(bool)


@given(TEXTS)
@example("none")
@example("2")
@example("long " * 90 + "é")
@example("*")
@example("x=nominal")
@example("--drop")
@example("a,b")
def test_advice_works_as_printed_with_any_heading_and_any_cell(text):
    assume(text not in ("id", "other") and not text.startswith("'"))
    stated, word = {"delimiter": ",", "header": True, "encoding": "utf-8"}, f"w{text}"

    def followed(flags):
        return ReadOptions(**vars(options_of(flags)) | stated)

    measures = as_csv(
        ["id", "other", text], *([f"p{n}", "NA" if n == 3 else n / 4, word if n == 5 else n] for n in range(14))
    )
    as_missing, as_nominal = advice_in(refusal(measures, followed("")))
    assert [scale.kind for scale in read(measures, followed(as_missing)).scales] == ["ordinal", "ordinal"]
    assert [scale.kind for scale in read(measures, followed(as_nominal)).scales] == ["ordinal", "nominal"]
    parts = [as_csv(["id", "other"], ["p", 1], ["q", 0]), as_csv(["id", "other", text], ["r", 1, 0], ["s", 0, 0])]
    with pytest.raises(InputError) as caught:
        shared_scales(parts, followed(""))
    dropping = str(caught.value).rpartition("has; pass ")[2]
    assert shlex.split(dropping)[0] == "--drop"
    scales = shared_scales(parts, followed(dropping))
    assert [read_by_scales(part, scales, followed(dropping)).context.attributes for part in parts] == [("other",)] * 2


def test_baskets_are_read_in_any_order_of_their_lines():
    lines = made_up_file("misread/basket_longest_first.csv").read_bytes().split()
    found = [counts(b"\n".join(order)) for order in itertools.islice(itertools.permutations(lines), 0, None, 997)]
    assert found == [{"figs": 4, "kale": 4, "milk": 4, "oats": 6, "plums": 2, "rice": 2}] * len(found)


@pytest.mark.parametrize(
    ("cells", "attributes"),
    [("1 1.0 2.00", "1 2"), ("250 250.0 250.00 250.1", "250 250.0 250.00 250.1"), ("2.50 3.00", "2.5 3")],
)
def test_nominal_numbers_stay_apart_only_where_they_are_codes(cells, attributes):
    table = as_csv(["id", "c"], *([f"p{n}", cell] for n, cell in enumerate(cells.split())))
    assert list(counts(table, scale="c=nominal")) == [f"c={name}" for name in attributes.split()]


def test_a_code_is_not_taken_for_another_of_the_same_number():
    with pytest.raises(InputError, match=r"'47\.3' is not among"):
        counts(b"id,c\np,47.3\n", scale="c=nominal:047.3,612.1")


@pytest.mark.parametrize(("record", "kind"), [(0x0160, 0x01C1), (0x000D, 0x020B)], ids=["engine", "index"])
def test_formulas_that_a_spreadsheet_computed_to_empty_text_are_blank(record, kind):
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("s")
    for top, row in enumerate([["id", "a", "late"], ["p", 1, xlwt.Formula('IF(B2>5;"x";"")')]]):
        for left, value in enumerate(row):
            sheet.write(top, left, value)
    book.save(saved)
    with pytest.raises(InputError, match="never computed"):
        read(data := saved.getvalue())
    # xlwt computes nothing, so a record of no weight is relabelled as one that spreadsheets write.
    assert data.count(unimportant := struct.pack("<HH", record, 2)) == 1
    assert counts(data.replace(unimportant, struct.pack("<HH", kind, 2))) == {"a": 1, "late": 0}


@pytest.mark.parametrize("packing", [{"compress": True}, {"row_compress": True}])
def test_a_compressed_spss_file_meets_the_limit_on_its_unpacked_size(tmp_path, packing):
    pyreadstat.write_sav(pd.DataFrame({"t": ["a" * 200] + ["b", "c"] * 4500}), path := tmp_path / "a.zsav", **packing)
    assert path.stat().st_size < 2**19
    with pytest.raises(LimitError, match=r"unzips to 1\.7 MB.*PFCA_MAX_UNZIPPED_MB"):
        read(path, limits=Limits(max_unzipped_mb=1))
    assert len(read(path, limits=Limits(max_unzipped_mb=2)).context.objects) == 9001


def test_a_zsav_whose_blocks_are_larger_than_its_rows_is_refused_too(tmp_path):
    pyreadstat.write_sav(pd.DataFrame({"n": [1, 0]}), path := tmp_path / "a.zsav", compress=True)
    data = path.read_bytes()
    with pytest.raises(LimitError, match=r"unzips to 1,024\.0 MB"):
        read(data[:-8] + struct.pack("<I", 2**30) + data[-4:], limits=Limits(max_unzipped_mb=1))


@pytest.mark.parametrize(
    "document", [[["a"] * 9] * 11, {"objects": [], "attributes": [], "incidence": [], "x": [[]] * 60}]
)
def test_json_with_too_many_values_is_refused_before_it_is_built(document, monkeypatch):
    text, limits = json.dumps(document).encode(), Limits(max_json_values=100)
    monkeypatch.setattr(json, "loads", lambda text: pytest.fail("it was built"))
    with pytest.raises(LimitError, match="PFCA_MAX_JSON_VALUES"):
        read(text, limits=limits)
    with pytest.raises(LimitError, match=r"the proposal has .* values"):
        next(prepare_proposal(text, Settings(limits=limits)))


def test_signs_in_a_json_text_are_no_values():
    text = json.dumps([["a,[{" * 50, 'b\\"' + "," * 200], ["c"]]).encode()
    assert len(read(text, limits=Limits(max_json_values=6)).context.attributes) == 3
    with pytest.raises(LimitError):
        read(text, limits=Limits(max_json_values=5))
