"""Recognises what people add below a table: a row of totals, or a note."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import is_number, number, truth

NOTE = re.compile(r"(?:sources?|notes?|quelle)\s?:|\*+ ?\w", re.IGNORECASE)
_LABEL = re.compile(r"(grand )?totals?:?|sum:?|summe:?|gesamt:?|somme:?|totale:?|totaal:?", re.IGNORECASE)


def ends_in_totals(texts: list[str], body: NDArray[np.int32], line: int, origin: Origin) -> bool:
    """Whether the last row is labelled as a total and adds up. The label alone can be an object's name."""
    cells = [texts[code] for code in body[-1].tolist()]
    label, *rest = filter(None, cells)
    if not rest and len(cells) > 1 and len(body) > 1 and NOTE.match(label):
        origin.notices.append(f"line {line} looks like a note, but was kept as an object; delete it if it is none")
    if not _LABEL.fullmatch(label):
        return False
    sums = [index for index, cell in enumerate(cells) if is_number(cell) and truth(cell) is None]
    if any(_adds_up(texts, body[:, index], mark) for index in sums for mark in ".,"):
        origin.notices.append(f"skipped the totals on line {line}")
        return True
    if sums:
        origin.notices.append(f"line {line} looks like totals but does not add up, so it was kept as an object")
    return False


def _adds_up(texts: list[str], codes: NDArray[np.int32], mark: str) -> bool:
    used, counts = np.unique(codes[:-1], return_counts=True)
    amounts = (number(texts[code], mark) or float(bool(truth(texts[code]))) for code in used.tolist())
    total = sum(amount * count for amount, count in zip(amounts, counts.tolist(), strict=True))
    return math.isclose(total, number(texts[codes[-1]], mark) or math.nan, rel_tol=1e-3)
