import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.text.escaping import from_spreadsheet_safe, printable, spreadsheet_safe


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("\x1b[2Jgone", r"\x1b[2Jgone"),
        ("two\nlines\r", r"two\nlines\r"),
        ("\x9b31m\x7f", r"\x9b31m\x7f"),
        ("gpj.\u202eexe\u2066", r"gpj.\u202eexe\u2066"),
        ("half \ud800", r"half \ud800"),
    ],
)
def test_characters_that_a_terminal_obeys_are_spelled_out(text, shown):
    assert printable(text) == shown


def test_ordinary_text_in_any_script_is_left_alone():
    text = "Größe ≥ 3, 猫, שלום, 👩\u200d🔬, a\\b"
    assert printable(text) == text


@pytest.mark.parametrize("cell", ["=1+1", "+1", "-2", "@SUM(A1)", "\t=1", "\rx", "  =1", "＝1", "'=1"])
def test_a_formula_gets_an_apostrophe(cell):
    assert spreadsheet_safe(cell) == "'" + cell


@pytest.mark.parametrize("cell", ["", "age=3", "'tis", "'", "a-b", " padded"])
def test_other_cells_pass_unchanged_in_both_directions(cell):
    assert spreadsheet_safe(cell) == cell == from_spreadsheet_safe(cell)


@settings(derandomize=True, database=None, max_examples=300)
@given(st.text("'=+-@ \t\na", max_size=5))
def test_the_spreadsheet_guard_can_always_be_undone(cell):
    assert from_spreadsheet_safe(spreadsheet_safe(cell)) == cell
