import csv
import io
import re

import pytest

from pfca_common.lattice.outputs import FORMATS
from pfca_common.text.escaping import from_spreadsheet_safe, printable
from tests.common.lattice.plain_lattices import HOSTILE, attribute_concepts, hostile_table, mine, table, text
from tests.tables import asking

SMALL = table(["X..", ".XX", "..X"])


def rows(lattice, format, **options):
    return list(csv.DictReader(io.StringIO(text(lattice, format, **options))))


def names(cell):
    [guarded] = csv.reader([cell], delimiter=";", skipinitialspace=True)
    return list(map(from_spreadsheet_safe, guarded))


def test_csv_has_a_row_for_each_concept():
    assert [list(row.values()) for row in rows(mine(SMALL), "csv")] == [
        ["0", "3", "1", "", "", "o0; o1; o2"],
        ["1", "2", "1", "0", "a2", "o1; o2"],
        ["2", "1", "1", "0", "a0", "o0"],
        ["3", "1", "1", "1", "a1; a2", "o1"],
        ["4", "0", "0", "2; 3", "a0; a1; a2", ""],
    ]
    assert "extent" not in rows(mine(SMALL, extents=False), "csv")[0]


def test_a_list_in_a_cell_splits_back_into_its_names():
    top, *_, bottom = rows(mine(hostile_table()), "csv")
    assert names(top["extent"]) == names(bottom["intent"]) == [printable(name) for name in HOSTILE]


@pytest.mark.parametrize("format", ["csv", "implications-csv", "rules-csv"])
@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_cell_is_a_formula_whichever_delimiter_the_spreadsheet_expects(format, delimiter):
    written = text(mine(hostile_table()), format, min_confidence=0)
    cells = [cell.strip() for row in csv.reader(io.StringIO(written), delimiter=delimiter) for cell in row]
    assert "'=1+1" in written
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


@pytest.mark.parametrize("format", FORMATS)
def test_no_format_passes_a_control_character_to_the_terminal(format):
    lattice = mine(hostile_table(), job={"search": "\x1b[2J", "seconds": {"\x07": 1}})
    written = text(lattice, format, min_confidence=0, **asking(format, lattice.attributes[0]))
    assert "gnp.exe" in written
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]", written)


def test_dot_has_reduced_labels_and_every_edge():
    written = text(mine(SMALL), "dot")
    assert re.findall(r'c\d \[label="(.*)"\]', written) == [
        "(3)",
        r"a2\n(2)\no2",
        r"a0\n(1)\no0",
        r"a1\n(1)\no1",
        "(0)",
    ]
    assert re.findall(r"c(\d) -> c(\d)", written) == [("0", "1"), ("0", "2"), ("1", "3"), ("2", "4"), ("3", "4")]


def test_dot_keeps_each_name_inside_its_string():
    written = text(mine(hostile_table()), "dot")
    assert len(re.findall(r'^  c\d+ \[label="(?:[^"\\]|\\.)*"\];$', written, re.MULTILINE)) == len(HOSTILE) + 2
    assert r"a\"b\\N&amp;amp;\\" in written


def test_implications_and_rules_read_as_text():
    assert text(mine(SMALL), "implications").splitlines()[3:] == [
        "      1  {a1} => {a2}",
        "      0  {a0, a2} => all attributes (no object has these)",
        "",
        "2 implications",
    ]
    assert text(mine(SMALL), "rules", min_confidence=0.6).splitlines()[4:] == [
        "      2       66.7%     1.00  {} -> {a2}",
        "",
        "1 rule",
    ]


def test_implications_and_rules_come_as_csv_too():
    assert rows(mine(SMALL), "implications-csv")[1] == {"premise": "a0; a2", "conclusion": "a1", "support": "0"}
    rule = {"premise": "a2", "conclusion": "a1", "support": "1", "confidence": "0.5", "lift": "1.5"}
    assert rows(mine(SMALL), "rules-csv")[1] == rule


@pytest.mark.parametrize("format", ["implications", "rules"])
def test_with_a_minimum_support_a_basis_says_what_it_covers(format):
    assert f"covers only the {format} that apply to at least 1 object" in text(mine(SMALL, 1), format)
    assert "covers only" not in text(mine(SMALL), format)
    assert rows(mine(SMALL, 1), f"{format}-csv")[0]["min_support"] == "1"


def test_the_summary_gives_counts_concepts_and_the_job():
    job = {
        "search": "guided",
        "seconds": {"count": 1234.5, "total": 1300},
        "worker_seconds": 2400.0,
        "exposure": "the padded shape",
        "id": "left-out",
    }
    lines = [" ".join(line.split()) for line in text(mine(SMALL, job=job), "summary").splitlines()]
    assert lines[0] == "5 concepts and 5 edges, from 3 objects and 3 attributes"
    assert "2 a2 o1, o2" in lines
    assert lines[-7:] == [
        "Time",
        "count under encryption 1,234.50 s",
        "total 1,300.00 s",
        "workers' CPU time 2,400.00 s",
        "",
        "Search guided",
        "Workers saw the padded shape",
    ]


def test_the_summary_passes_over_job_entries_of_the_wrong_type():
    odd = {"search": 3, "seconds": [1], "worker_seconds": 10**400, "exposure": None}
    assert text(mine(SMALL, job=odd), "summary") == text(mine(SMALL), "summary")


def test_the_summary_of_a_large_lattice_stays_short():
    crosses = ["X" * i + "." + "X" * (7 - i) for i in range(8)]
    lines = text(mine(table(crosses * 50)), "summary").splitlines()
    assert lines[2].startswith("The 15 largest concepts")
    assert len(lines) < 25
    assert max(map(len, lines)) < 100


def test_the_summary_says_what_a_result_leaves_out():
    assert "Only the attribute concepts" in text(attribute_concepts(SMALL), "summary")
    assert "support of at least 2" in text(mine(SMALL, 2), "summary")
    assert "no extents" in text(mine(SMALL, extents=False), "summary")
