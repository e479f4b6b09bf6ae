"""Tells a file's format from its content. The suffix decides only what the content leaves open."""

import re

from pfca_tables.reading.formats import arff, labelled, ods, orange, xls
from pfca_tables.reading.formats.unread import refuse_unread
from pfca_tables.reading.tables.decoding import trimmed_lines
from pfca_tables.reading.tables.table import Origin

_BINARY = {b"PK\x03\x04": "xlsx", b"PAR1": "parquet", xls.MAGIC: "xls"}
_OPENINGS = {
    "cex": re.compile(r"\s*<(\?xml|!--|!doctype|ConceptualSystem|html|table)", re.IGNORECASE),
    "slf": re.compile(r"\s*\[Lattice\]\s*[\r\n]", re.IGNORECASE),
    "json": re.compile(r'\s*(\{\s*("[^"]*"\s*:|\}\s*$)|\[\s*\{\s*"|\[\s*\[)'),
    "dat": re.compile(r"(?:[#%].*\s+|\s)*+@(CONVERTED_FROM_|ITEM=)"),
}
_LIST = re.compile(r"""\[\s*(["'\d].*)?\]""")
_COMMENT = re.compile(r"(?<![^\r\n])[#%][^\r\n]*")
_OTHER_SPMF = re.compile(r"[0-9 ]+:[0-9]+:[0-9 ]+|[-0-9 ]+ -1 -2")  # utilities, and sequences
_ENTRY = re.compile(r'[^:;,\t"]+:(?!\d\d\b[:;]|//)([^:]*)')
_BY_SUFFIX = {"cxt": "cxt", "ctx": "cxt", "cex": "cex", "xml": "cex", "slf": "slf", "json": "json", "arff": "arff"}
_HEAD = 65_536


def binary_format(data: bytes, origin: Origin) -> str | None:
    refuse_unread(data, origin)
    found = next((name for magic, name in _BINARY.items() if data.startswith(magic)), labelled.labelled_format(data))
    if found == "xlsx" and ods.is_ods(data):
        return "ods"
    return None if found == "parquet" and not data.endswith(b"PAR1") and b"\0" not in data else found


def text_format(text: str, suffix: str, origin: Origin) -> str:
    head = text[:_HEAD]
    if arff.is_arff(text):
        return "arff"
    if orange.is_orange(head, suffix):
        return "orange"
    for name, opening in _OPENINGS.items():
        if opening.match(head):
            return name
    lines = trimmed_lines(head)[: -1 if len(text) > _HEAD else None]
    filled = [line for line in lines if line]
    if _is_burmeister(lines, filled, suffix):
        return "cxt"
    if suffix in ("oal", "con"):
        return suffix
    if not origin.options.delimiter and (found := _attribute_list_format(filled)):
        return found
    if len(filled) > 1 and all(map(_LIST.fullmatch, filled)):
        return "baskets"
    rows = [line.split() for line in filled if not line.startswith(("#", "%"))]
    if len(rows) > 1 and all(_OTHER_SPMF.fullmatch(" ".join(row)) for row in rows) and max(map(len, rows)) > 2:
        return "dat"  # the .dat reader says why it refuses such files
    may_be_fimi = suffix in ("dat", "fimi") or (suffix not in ("csv", "tsv") and "\t" not in head)
    if may_be_fimi and not origin.options.delimiter and re.fullmatch(r"[0-9\s]*", _COMMENT.sub("", head)):
        # Above rows of one length, a comment is more likely a table's title.
        is_titled = len(rows) < len(filled) and len(set(map(len, rows))) < 2 and suffix not in ("dat", "fimi")
        return "csv" if is_titled else _fimi_or_table(rows, suffix, origin)
    # A damaged context file would otherwise pass for a table of one column.
    is_delimited = 2 * sum(bool(re.search(r"[,;\t|]", line)) for line in filled) > len(filled)
    if suffix in _BY_SUFFIX and (not is_delimited or head.lstrip()[:1] in ("{", "[", "<")):
        return _BY_SUFFIX[suffix]
    return "csv"


def _attribute_list_format(lines: list[str]) -> str | None:
    """Whether the lines are surely ConExp's `cat:furry;tame` or Colibri's `cat: furry tame ;`."""
    entries = [_ENTRY.fullmatch(line) for line in lines if not line.startswith(("#", "%", "--"))]
    lists = [entry[1] for entry in entries if entry]
    if len(lists) < max(len(entries), 2):
        return None
    if all(text.endswith(";") and text.count(";") == 1 for text in lists):
        return "con"
    rows = [text.split(";") for text in lists]
    later = {item for row in rows for item in row[1:]}
    return "oal" if len(set(map(len, rows))) > 1 or any(row[0] in later for row in rows) else None


def _is_burmeister(lines: list[str], filled: list[str], suffix: str) -> bool:
    if filled[:1] not in (["B"], ["b"]):
        return False
    if suffix in ("cxt", "ctx"):
        return True
    has_sizes = any(len(pair) == 2 and all(map(str.isdecimal, pair)) for pair in (filled[1:3], filled[2:4]))
    is_column_of_numbers = "" not in lines[:2] and all(map(str.isdecimal, filled[1:]))
    return has_sizes and not is_column_of_numbers


def _fimi_or_table(rows: list[list[str]], suffix: str, origin: Origin) -> str:
    """Tells FIMI from a table of numbers.

    A FIMI line is a set, so it repeats no item, and lines seldom have one length.
    """
    widths = {len(row) for row in rows}
    repeats = any(len(set(row)) < len(row) for row in rows)
    if repeats and (len(widths) == 1 or all(set(row) <= {"0", "1"} for row in rows)):
        return "csv"
    if suffix in ("dat", "fimi") or len(widths) > 1:
        return "dat"
    if widths == {1}:
        return "csv"
    raise origin.error(
        "these rows of whole numbers can be FIMI item lists or a table; pass --input-format dat or --input-format csv"
    )
