"""Makes the cross table of objects that are given with their items, whatever format listed them."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from pfca_common.text.wording import counted, listed
from pfca_tables.reading.tables.table import Origin, Table, context_table
from pfca_tables.scaling.cells import category_text, is_missing, twins
from pfca_tables.scaling.column import Codes
from pfca_tables.scaling.lists import in_order


def item_table(
    origin: Origin,
    objects: Sequence[str] | int,
    rows: Codes,
    codes: Codes,
    texts: Sequence[str],
    missing: Sequence[str] = ("",),
) -> Table:
    """The table in which object `rows[i]` has the item `texts[codes[i]]`.

    `objects` holds their names, or their number. The items that occur are the attributes, in sorted order.
    """
    height, names = (objects, None) if isinstance(objects, int) else (len(objects), objects)
    counts = np.bincount(codes, minlength=len(texts))
    used = {code: category_text(texts[code]) for code in np.flatnonzero(counts).tolist() if texts[code]}
    if marks := {code: used.pop(code) for code in list(used) if is_missing(texts[code], missing)}:
        cells = counted(int(counts[list(marks)].sum()), "cell")
        seen = listed(sorted(set(marks.values())))
        origin.notices.append(f"read {seen} as no item, in {cells}; --missing '' makes them items")
    items = {item: place for place, item in enumerate(in_order(used.values()))}
    origin.check_shape(height, len(items))
    if both := twins(items):
        origin.notices.append(f"it has {both}, which became two attributes")
    places = np.full(len(texts), len(items), np.int32)  # what is no item goes to a spare column
    places[list(used)] = [items[item] for item in used.values()]
    crosses = np.zeros((height, len(items) + 1), dtype=bool, order="F")
    crosses[rows, places[codes]] = True
    return replace(context_table(origin, names, list(items), crosses[:, :-1]), omits_empty_columns=True)


def coded(lists: Iterable[Iterable[str]]) -> tuple[Codes, Codes, list[str]]:
    """Each object's items, as the `rows`, `codes` and `texts` of `item_table`."""
    known: defaultdict[str, int] = defaultdict(count().__next__)
    codes, ends = array("i"), array("q", [0])
    for items in lists:
        codes.extend(map(known.__getitem__, items))
        ends.append(len(codes))
    return np.repeat(np.arange(len(ends) - 1), np.diff(ends)), np.asarray(codes), list(known)
