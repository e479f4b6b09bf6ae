"""Burmeister's format: `B`, a name line, two sizes, a blank line, the names, and rows of `X` and `.`.

Tools differ on whether the name line and the blank line are there, so the number of lines decides.
"""

import re

import numpy as np

from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.sets.arrays import Bools
from pfca_common.text.wording import counted, quoted
from pfca_tables.reading.tables.decoding import trimmed_lines
from pfca_tables.reading.tables.table import Origin, Table, context_table
from pfca_tables.scaling.cells import trimmed

SIZE = re.compile(r"[0-9]{1,18}")
_UNWRITABLE = re.compile("[\0\n\r\v\f\x1a\x1c-\x1e\x85\u2028\u2029\ud800-\udfff]")


def read(text: str, origin: Origin) -> Table:
    lines = trimmed_lines(text)
    filled = [index for index, line in enumerate(lines) if line]
    if not filled or lines[filled[0]].upper() != "B":
        advice = origin.advice("input_format")
        raise origin.error(f"a Burmeister file starts with a line 'B'; if it is something else, {advice}")
    # The sizes follow either `B` or a name, and a name can be a number too.
    layouts = [
        (int(lines[pair[0]]), int(lines[pair[1]]), pair[1] + 1)
        for pair in (filled[1:3], filled[2:4])
        if len(pair) == 2 and all(SIZE.fullmatch(lines[index]) for index in pair)
    ]
    if not layouts:
        raise origin.error("the numbers of objects and of attributes must follow 'B' and the name line", filled[0] + 3)
    if len(layouts) == 2 and filled[1] == filled[0] + 1 and lines[filled[2] + 1]:
        layouts.reverse()
    for objects, attributes, start in layouts:
        body = _body(lines, start, objects + attributes + (objects if attributes else 0))
        if body is not None:
            origin.check_shape(objects, attributes)
            names = [lines[index] for index in body[: objects + attributes]]
            rows = [(index + 1, lines[index]) for index in body[objects + attributes :]]
            crosses = parse_rows(rows, (objects, attributes), "Xx", ".", origin)
            return context_table(origin, names[:objects], names[objects:], crosses)
    objects, attributes, start = layouts[0]
    origin.check_shape(objects, attributes)
    raise origin.error(
        f"{counted(objects, 'object')} and {counted(attributes, 'attribute')} call for "
        f"{counted(2 * objects + attributes, 'line')} of names and rows, but {sum(map(bool, lines[start:])):,} follow; "
        "correct the sizes or the lines",
        start - 1,
    )


def _body(lines: list[str], start: int, needed: int) -> list[int] | None:
    """The indices of the lines with names and rows, if as many as needed follow."""
    filled = [index for index in range(start, len(lines)) if lines[index]]
    if len(filled) == needed:
        return filled
    # Some names are blank. Only the standard layout says which.
    if filled and not lines[start] and filled[-1] - start == needed:
        return list(range(start + 1, filled[-1] + 1))
    return None


def parse_rows(rows: list[tuple[int, str]], shape: tuple[int, int], yes: str, no: str, origin: Origin) -> Bools:
    """Numbered lines of one character a cell, perhaps with spaces between."""
    packed = []
    for line, row in rows:
        cells = "".join(row.split())
        if rest := cells.lstrip(yes + no):
            raise origin.error(f"{quoted(rest[0])} is not a truth value; a row holds {yes[0]!r} and {no!r}", line)
        if len(cells) != shape[1]:
            width = counted(shape[1], "attribute")
            raise origin.error(f"{counted(len(cells), 'cell')}, but the file has {width}", line)
        packed.append(cells)
    return np.asarray(np.frombuffer("".join(packed).encode(), np.uint8) != ord(no)).reshape(shape)


def write(context: Context) -> bytes:
    for name in context.objects + context.attributes:
        if not name or name != trimmed(name) or _UNWRITABLE.search(name):
            raise InputError(
                f"a .cxt file cannot hold the name {quoted(name)}: it needs one line of text without outer spaces; "
                "rename it, or write CSV"
            )
    sizes = (str(len(context.objects)), str(len(context.attributes)))
    head = "".join(f"{line}\n" for line in ("B", "", *sizes, "", *context.objects, *context.attributes))
    rows = np.full((len(context.objects), len(context.attributes) + 1), ord("\n"), np.uint8)
    rows[:, :-1] = np.where(context.incidence, np.uint8(ord("X")), np.uint8(ord(".")))
    return head.encode() + rows.tobytes()
