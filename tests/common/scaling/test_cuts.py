"""Numbers that are known by a bound, cuts that include their bound, and cuts on dates."""

import tomllib
from datetime import date

import pytest

import pfca
from pfca.study.draft import drafted
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_common.storage.stored import StoredContext
from tests.studies import reading, study_of

MEASURES = " ".join(map(str, range(10, 30)))


def table(cells):
    """A column `x`. Spaces part the cells, and `_` stands for a space within one."""
    rows = (f"p{row};{cell.replace('_', ' ')}\n" for row, cell in enumerate(cells.split()))
    return ("id;x\n" + "".join(rows)).encode()


def crosses(context):
    return {
        name: "".join("01"[has] for has in column.tolist())
        for name, column in zip(context.attributes, context.incidence.T, strict=True)
    }


@pytest.mark.parametrize(
    ("cells", "cuts", "expected"),
    [
        ("<5 5 6 >_89", "5,89", {"x>5": "0011", "x>89": "0001"}),
        ("<5 5 ≥60 60+ 59", ">=5,>=60", {"x>=5": "01111", "x>=60": "00110"}),
        ("<=5 ≤5 =>6", "5", {"x>5": "001"}),
        ("<-2 -1", "-2", {"x>-2": "01"}),
        ("<5_mg 7_mg >9_mg", "6", {"x>6": "011"}),
        ("90+_years 7_years", "65", {"x>65": "10"}),
        ("<5% 7%", "6", {"x>6": "01"}),
        ("<0,5 0,7 2", "0.6", {"x>0.6": "011"}),
        ("<0,5 1,250 3", "2", {"x>2": "001"}),
        (">1,000 0.5 700", "900", {"x>900": "100"}),
        ("29.9 30 30.1", "interordinal:>=30", {"x<30": "100", "x>=30": "011"}),
        ("29 30 31", "30,>=30", {"x>=30": "011", "x>30": "001"}),
        ("0 1 2 3+", "ordinal", {"x>0": "0111", "x>1": "0011", "x>2": "0001"}),
        (">200 >300", "ordinal:>200,>300", {"x>=>300": "01"}),
        ("2020-02-29 2020-03-01_14:00 2020-03-02", "2020-03-01", {"x>2020-03-01": "001"}),
        (
            "29feb2020 1_Mar_2020 2_Sept_2020",
            "interordinal:>=2020-03-01",
            {"x<2020-03-01": "100", "x>=2020-03-01": "011"},
        ),
        ("01/04/2020 13/01/2020", "2020-03-01", {"x>2020-03-01": "10"}),
        ("01/04/2020 01/13/2020", "2020-03-01", {"x>2020-03-01": "00"}),
    ],
)
def test_cells_fall_on_the_right_side_of_each_cut(cells, cuts, expected):
    context = pfca.read(table(cells), scale=f"x={cuts}")
    assert crosses(context) == expected
    assert not context.missing.any()


@pytest.mark.parametrize(
    ("cells", "cuts", "refusal"),
    [
        ("<5 7", "3", "'<5' does not decide the cut 'x>3'"),
        ("≥60 7", "60", "'≥60' does not decide the cut 'x>60'"),
        ("≤5 7", ">=5", "'≤5' does not decide the cut 'x>=5'"),
        (">1,000 7", "500", "can be a fraction or a number of thousands"),
        (f">1,000 {MEASURES}", None, "can be a fraction or a number of thousands"),
        ("<LOD 7", "5", "'<LOD' is not a number or a bound"),
        (f"<5_mg {MEASURES}", None, "'<5 mg' is not a number or a bound"),
        (f"<25 >12 {MEASURES}", None, "no cut is decided by all bounds"),
        ("01/04/2020 02/01/2020", "2020-03-01", "can have its day or its month first"),
    ],
)
def test_an_undecided_cell_is_refused_and_never_called_missing(cells, cuts, refusal):
    with pytest.raises(pfca.InputError, match=refusal) as error:
        pfca.read(table(cells), scale=[f"x={cuts}"] if cuts else [])
    assert "--missing" not in str(error.value)


@pytest.mark.parametrize("cell", ["1/3/20", "44103", "2020-02-30", "1_marraskuu_2020"])
def test_what_is_no_whole_date_is_refused(cell):
    with pytest.raises(pfca.InputError, match="is not a date"):
        pfca.read(table(cell), scale="x=2020-03-01")


def test_bounds_among_words_stay_categories():
    context = pfca.read(table("<25,000 >75,000 25,000-75,000"))
    assert context.attributes == ("x=25,000-75,000", "x=<25,000", "x=>75,000")


def test_a_study_checks_the_unit_and_the_range_of_a_bound():
    study = "columns.x = { cuts = [50], unit = 'kg', range = [20, 200] }"
    assert crosses(reading(table("<40_kg >150 60_KG 90+_kg"), study).context) == {"x>50": "0111"}
    for cell, refusal in {"<10": "outside the range", ">200": "outside the range", "<40_lb": "not a number or"}.items():
        with pytest.raises(pfca.InputError, match=refusal):
            reading(table(cell), study)


@pytest.mark.parametrize(
    "keys",
    [
        "cuts = ['>=30', '>=25']",
        "cuts = ['>30', '>=30']",
        "cuts = ['<30']",
        "cuts = ['30']",
        "cuts = ['>=2,500']",
        "cuts = [30, 2020-03-01]",
        "cuts = [2020-03-01T10:00:00]",
        "cuts = [2020-03-01], unit = 'kg'",
    ],
)
def test_a_study_refuses_unclear_cuts(keys):
    with pytest.raises(pfca.InputError, match=r"columns\.x\."):
        study_of(f"columns.x = {{ {keys} }}")


@pytest.mark.parametrize(
    ("cells", "cuts", "version"),
    [("24 25 31", [">=25", 30], 4), ("2020-03-01 2020-03-02", [date(2020, 3, 1)], 4), ("24 25 31", [25], 1)],
)
def test_cuts_are_the_same_in_python_in_a_draft_and_in_its_study(tmp_path, cells, cuts, version):
    (file := tmp_path / "a.csv").write_bytes(table(cells))
    context = pfca.read(file, scale={"x": cuts})
    text, _ = drafted([str(file)], ReadOptions(scale={"x": cuts}), Limits())
    assert reading(file, text).context == context
    assert context.incidence[-1].all()
    assert StoredContext.of(context).format_version == version


def test_a_draft_goes_past_columns_that_cannot_be_read(tmp_path):
    rows = (f"p{row};{'V57' if row == 3 else row};1,00{row % 10};{row % 2}\n" for row in range(20))
    (file := tmp_path / "a.csv").write_text("id;weight;dose;ill\n" + "".join(rows))
    text, whole = drafted([str(file)], ReadOptions(), Limits())
    assert list(tomllib.loads(text)["columns"]) == ["ill"]
    assert all(f'# Left out, since it could not be read: "{name}"' in text for name in ("weight", "dose"))
    assert "V57" not in text
    assert any("'V57' is not a number" in notice for notice in whole.notices)
    with pytest.raises(pfca.InputError, match="thousands"):
        drafted([str(file)], ReadOptions(scale="dose=5"), Limits())
