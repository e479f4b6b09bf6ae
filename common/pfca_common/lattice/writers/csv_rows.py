"""CSV rows whose cells hold lists of names, and stay text in a spreadsheet or a terminal."""

from collections.abc import Iterable
from functools import lru_cache

from pfca_common.text import printable, spreadsheet_safe

SEPARATOR = "; "


@lru_cache(maxsize=2**14)
def item(name: str) -> str:
    """A name as it stands in a list. Some spreadsheets start a cell at every semicolon, so each part is guarded."""
    text = ";".join(map(spreadsheet_safe, printable(name).split(";")))
    return _quoted(text) if not text or text != text.strip() or ";" in text or '"' in text else text


def listed(names: Iterable[str]) -> str:
    return SEPARATOR.join(map(item, names))


def row(*cells: str | float | None) -> str:
    return ",".join(_quoted(c) if isinstance(c, str) else "" if c is None else str(c) for c in cells) + "\n"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
