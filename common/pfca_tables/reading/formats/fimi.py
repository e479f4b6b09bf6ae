"""FIMI's format: each line is an object, and lists the numbers of its items. A blank line has no items.

SPMF adds lines of comments, and names for the items.
"""

import re

from pfca_common.text.wording import counted, quoted
from pfca_tables.reading.formats.cxt import SIZE
from pfca_tables.reading.tables.decoding import trimmed_lines
from pfca_tables.reading.tables.items import coded, item_table
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import trimmed

_COMMENTS = ("#", "%", "@")
_NAME = re.compile(r"@ITEM=([0-9]{1,18})=(.+)")


def read(text: str, origin: Origin) -> Table:
    lines = trimmed_lines(text)
    names = {int(found[1]): trimmed(found[2]) for found in map(_NAME.fullmatch, lines) if found}
    # Blank lines among the opening comments only set the comments apart, and are no objects.
    first = next((number for number, line in enumerate(lines) if line and not line.startswith(_COMMENTS)), len(lines))
    baskets = [line for line in lines[first if any(lines[:first]) else 0 :] if not line.startswith(_COMMENTS)]
    origin.check_shape(len(baskets), 0)
    rows, codes, items = coded(map(str.split, baskets))
    if stray := next((item for item in items if not SIZE.fullmatch(item)), None):
        as_table, as_baskets = origin.advice("input_format", "csv"), origin.option("input_format", "baskets")
        advice = f"for a table, {as_table}, and for items with names, {as_baskets}"
        if stray == "-1" or ":" in stray:
            advice = "sequences and utilities are not read, so list only each object's items"
        line = lines.index(baskets[rows[(codes == items.index(stray)).argmax()]]) + 1
        raise origin.error(f"{quoted(stray)} is not an item number; {advice}", line)
    if blank := baskets.count(""):
        origin.notices.append(f"read {counted(blank, 'blank line')} as objects without items")
    # Only the items that occur become attributes, so one large number costs nothing.
    return item_table(origin, len(baskets), rows, codes, [names.get(number, str(number)) for number in map(int, items)])
