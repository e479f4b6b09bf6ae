"""FIMI's format: each line is an object, and lists the numbers of its items. A blank line has none."""

from array import array
from collections import defaultdict
from dataclasses import replace
from itertools import count

import numpy as np

from pfca_common.reading.formats.cxt import SIZE
from pfca_common.reading.tables.decoding import trimmed_lines
from pfca_common.reading.tables.table import Origin, Table, context_table
from pfca_common.wording import quoted


def read(text: str, origin: Origin) -> Table:
    lines = trimmed_lines(text)
    origin.check_shape(len(lines), 0)
    known: defaultdict[str, int] = defaultdict(count().__next__)
    codes, lengths = array("i"), array("i")
    for number, line in enumerate(lines, 1):
        items, seen = line.split(), len(known)
        codes.extend(map(known.__getitem__, items))
        lengths.append(len(items))
        if len(known) > seen:
            if stray := next((item for item in items if not SIZE.fullmatch(item)), None):
                raise origin.error(
                    f"{quoted(stray)} is not an item number; for a table, pass --input-format csv", number
                )
            origin.check_shape(len(lines), len(known))
    # Only the items that occur become attributes, so one large number costs nothing.
    numbers, columns = np.unique(np.array([int(item) for item in known], np.int64), return_inverse=True)
    crosses = np.zeros((len(lines), len(numbers)), dtype=bool)
    crosses[np.repeat(np.arange(len(lines)), lengths), columns[np.asarray(codes)]] = True
    return replace(context_table(origin, None, list(map(str, numbers.tolist())), crosses), omits_empty_columns=True)
