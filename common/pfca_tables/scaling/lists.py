"""Cells that list several items: `a;b;c`, `{a,b}`, `['a', 'b']`, or a list in memory."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np

from pfca_tables.scaling.cells import MISSING_MARKS, category_text, cell_text, trimmed

_SEPARATORS = "\t;|\n,"  # commas come last, since they also turn up within items
_SAMPLE = 1000
_BRACKETS = re.compile(r"(?:frozenset|set|c)?\(\{?(.*?)\}?\)|\[(.*)\]|\{(.*)\}", re.DOTALL)
_ELEMENT = re.compile(r"""'((?:[^'\\]|\\.)*+)'(?![^\s,;])|"((?:[^"\\]|\\.)*+)"(?![^\s,;])|([^\s,;][^,;]*)""")
_NOTHING = ("None", "null", "nan", "NaN")
_PART = re.compile(r'(?:\([^()]*+\)|"[^"]*+"|[^,])+')


class Listed(str):
    """The text of a cell whose items are known."""

    items: tuple[str, ...]

    @classmethod
    def of(cls, items: Iterable[object], text: str | None = None) -> Self:
        names = tuple(filter(None, map(_item, items)))
        cell = cls(f"[{', '.join(names)}]" if text is None else text)
        cell.items = names
        return cell


def is_collection(value: Any) -> bool:
    return isinstance(value, list | tuple | set | frozenset) or (isinstance(value, np.ndarray) and value.ndim == 1)


def _item(value: object) -> str:
    if not isinstance(value, str) and (is_collection(value) or isinstance(value, dict)):
        raise TypeError("an item is one value")
    return "" if type(value).__name__ in ("NAType", "NaTType") else category_text(cell_text(value))


def in_order(items: Iterable[str]) -> list[str]:
    """The distinct items, sorted as numbers if all are whole numbers, and else as text."""
    names = sorted(set(items))
    return sorted(names, key=lambda name: len(name.lstrip("0"))) if all(map(str.isdecimal, names)) else names


def as_lists(texts: Sequence[str], known: Collection[str] = (), *, is_guess: bool = False) -> list[Listed]:
    """The cells of one column as lists, all parted in the same way. A `known` item may hold the separator.

    With `is_guess`, the cells may not be lists at all, and spaces part items only on strong evidence.
    """
    known = frozenset(map(category_text, known))
    plain = [text for text in texts if _is_plain(text) and category_text(text) not in known]
    is_bracketed = are_bracketed(plain)
    separator = next((sign for sign in _SEPARATORS if any(sign in text for text in plain)), "")
    if not separator and (known or _are_words_of_lists(plain, is_guess)):
        separator = " "

    def items(text: str) -> list[str]:
        if text in known or not _is_plain(text):
            return [text]
        if is_bracketed and (found := _BRACKETS.fullmatch(text)):
            return _elements(found[found.lastindex or 0])
        parts = _parts(text, separator, known) if separator else [text]
        return [text] if separator == " " and known and known.isdisjoint(parts) else parts

    return [text if isinstance(text, Listed) else Listed.of(items(category_text(text)), text) for text in texts]


def whole_options(cells: Sequence[Listed]) -> list[str]:
    """The items, with those joined that a comma in one option's own text has parted.

    Such parts always follow each other. That is chance unless it happens in many different cells, or the later part
    starts in lower case where the first does not.
    """
    counts = Counter(item for cell in cells for item in cell.items)
    pairs = Counter(pair for cell in cells for pair in pairwise(cell.items) if ", ".join(pair) in cell)
    together = {pair: count for pair, count in pairs.items() if counts[pair[0]] == counts[pair[1]] == count}
    following = {
        first: second
        for (first, second), count in together.items()
        if count >= 5 or (first[0].isupper() and second[0].islower())
    }
    # The further parts of an option such as "Walking, running, or cycling".
    following |= {first: second for first, second in together if first in following.values() and second[0].islower()}
    options = []
    for item in in_order(counts.keys() - set(following.values())):
        options.append(item)
        while item in following:
            options[-1] += f", {(item := following.pop(item))}"
    return options


def pieces(item: str) -> list[str]:
    """The pieces into which the item would fall if every separator parted it."""
    return [trimmed(piece) for piece in re.split(f"[{_SEPARATORS}]", item)]


def are_bracketed(texts: Sequence[str]) -> bool:
    return bool(texts) and all(map(_BRACKETS.fullmatch, texts))


def moves_about(rows: Iterable[Sequence[str]]) -> float:
    """The share of the recurring values that stand in several places. In a table, a value keeps to its column."""
    placed = Counter((cell, place) for row in rows for place, cell in enumerate(row) if cell)
    places, counts = Counter(cell for cell, _ in placed), Counter(cell for cell, _ in placed.elements())
    return sum(count > 1 for count in places.values()) / max(sum(count > 1 for count in counts.values()), 1)


def _is_plain(text: str) -> bool:
    return bool(text) and text not in MISSING_MARKS and not isinstance(text, Listed)


def _are_words_of_lists(texts: Sequence[str], is_guess: bool) -> bool:
    """Whether spaces part the items. Spaces also part the words of one item, so the words must combine freely."""
    rows = [text.split() for text in list(dict.fromkeys(texts))[:_SAMPLE]]
    counts = Counter(word for row in rows for word in row)
    if all(map(str.isdecimal, counts)):
        return True
    if is_guess and 2 * len(rows) < 3 * len(counts):
        return False
    recur = 2 * sum(count for count in counts.values() if count > 1) > counts.total()
    return recur and 2 * moves_about(rows) >= 1 and (max(map(len, rows)) > 2 or len(rows) > len(counts) + 1)


def _elements(inner: str) -> list[str]:
    elements = []
    for single, double, bare in _ELEMENT.findall(inner):
        try:
            elements.append(json.loads(f'"{double}"') if double else re.sub(r"\\(['\\])", r"\1", single))
        except ValueError:
            elements.append(double)
        if trimmed(bare) not in _NOTHING:
            elements.append(bare)
    return elements


def _parts(text: str, separator: str, known: frozenset[str]) -> list[str]:
    parts = _PART.findall(text) if separator == "," else text.split(separator)
    longest = min(len(parts), 12) if known else 1
    items, start = [], 0
    while start < len(parts):
        runs = ((size, trimmed(separator.join(parts[start : start + size]))) for size in range(longest, 1, -1))
        size, item = next((run for run in runs if run[1] in known), (1, trimmed(parts[start])))
        items.append(item[1:-1] if item.count('"') == 2 and item[0] == item[-1] == '"' else item)
        start += size
    return items
