"""Keeps users' names as plain text where a terminal or a spreadsheet would act on them."""

import re

# C0 and C1 controls, line and paragraph separators, the marks that reorder text, and the code points that
# UTF-8 or XML cannot carry.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

# Spreadsheets may skip white space before a formula, and accept its full-width signs. A name that already has
# apostrophes before such a start gets one more, which is what makes the guard reversible.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")


def printable(text: str) -> str:
    r"""The text on one line, with control and bidirectional characters spelled out, as in `\x1b` or `\u202e`."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode("ascii"), text)


def spreadsheet_safe(cell: str) -> str:
    """The cell, with an apostrophe before whatever a spreadsheet would run as a formula.

    Some spreadsheets start a cell at every semicolon, so each part between semicolons is guarded.
    """
    return ";".join("'" + part if _FORMULA.match(part) else part for part in cell.split(";"))


def from_spreadsheet_safe(cell: str) -> str:
    """The exact inverse of `spreadsheet_safe`. Any other cell is returned as it is."""
    if "'" not in cell:
        return cell
    return ";".join(part[1:] if part.startswith("'") and _FORMULA.match(part) else part for part in cell.split(";"))
