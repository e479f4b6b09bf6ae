"""The unit that a cell gives with its number: `61 kg`, `$5` or `12%`."""

import re
from collections.abc import Iterable

from pfca_tables.scaling.cells import folded, is_number

_MEASURE = re.compile(r"[-+−]?[0-9][0-9.,]*\s?((?:[^\W\d]|[°/]){1,12})")
_SIGN = re.compile("[$€£¥%]")


def unit_of(text: str) -> str:
    """The unit in a cell's text. The unit is empty for a plain number, and for a text that is no number."""
    if measure := _MEASURE.fullmatch(text):
        return measure[1]
    return sign[0] if (sign := _SIGN.search(text)) and is_number(text) else ""


def shared_suffix(texts: list[str]) -> str:
    """The unit in letters with which all texts end, if there is one."""
    found = _MEASURE.fullmatch(texts[0]) if texts else None
    return found[1] if found and all(text.endswith(found[1]) for text in texts) else ""


def units_of(texts: Iterable[str]) -> list[str]:
    """The different units, in the order in which they come."""
    units: dict[str, str] = {}
    for unit in filter(None, map(unit_of, texts)):
        units.setdefault(folded(unit), unit)
    return list(units.values())


def without_unit(text: str, unit: str | None) -> str:
    if unit and _SIGN.fullmatch(unit) and unit in text:
        return text.replace(unit, "", 1).strip()
    return text[: -len(unit)].rstrip() if unit and folded(text[-len(unit) :]) == folded(unit) else text
