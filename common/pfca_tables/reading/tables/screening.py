"""Refuses a text that is sure to pass a limit, from blocks of its bytes and before any of it is held or parsed.

The counts are lower bounds. A text that passes still meets the exact checks of its reader.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pfca_common.options.limits import MB, Limits
from pfca_common.sets.arrays import Bools
from pfca_tables.reading.tables.grid import ROWS_AROUND
from pfca_tables.reading.tables.table import Origin

_NAMED_LIST = r'"({})"\s*:\s*\['
_ROOT = re.compile(rb"()[\[{]")


def screen_lines(blocks: Iterable[bytes], room: int, origin: Origin) -> None:
    """Screens a format of lines.

    An object takes at most four lines, blank ones included, and `room` more are allowed.
    """
    feeds = returns = 0
    for block in blocks:
        feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
        lines = max(feeds, returns)
        objects = (lines - 2 * origin.limits.max_attributes - room) / 4
        origin.limits.check("max_objects", objects, f"{origin.label} has {lines:,} lines or more")


def screen_rows(blocks: Iterable[bytes], delimiter: str | None, origin: Origin) -> None:
    """Screens delimited text. Cells are counted only if the delimiter is known."""
    signs = b"\n\r" + (delimiter.encode() if delimiter and delimiter.isascii() and delimiter != " " else b"")
    counts, is_open = [0, 0, 0], False
    for block in blocks:
        codes = np.frombuffer(block, np.uint8)
        if is_open or b'"' in block:
            quoted = _quoted(codes, is_open)
            codes, is_open = codes * ~quoted, bool(quoted[-1])
        for place, sign in enumerate(signs[:3]):
            counts[place] += int(np.count_nonzero(codes == sign))
        lines = counts[0] or counts[1]
        rows = max(lines - origin.options.skipped_lines - ROWS_AROUND, 0)
        origin.check_shape(rows, counts[2] // (lines + 1) if rows else 0)


def screen_json(blocks: Iterable[bytes], holds_lists: bool, origin: Origin) -> None:
    """Counts the entries of the outermost list if `holds_lists`, and else a context's objects and attributes."""
    awaited = {""} if holds_lists else {"objects", "attributes", "adjacency-list"}
    name, list_depth, entries = None, 0, 0
    for block, depths, commas in _nesting(blocks):
        start = 0
        while name is not None or awaited:
            if name is None:
                opening = _ROOT if holds_lists else re.compile(_NAMED_LIST.format("|".join(sorted(awaited))).encode())
                if not (found := opening.search(block, start)):
                    break
                name, start, list_depth, entries = found[1].decode(), found.end(), depths[found.end() - 1], 0
                awaited.remove(name)
            is_past = depths[start:] < list_depth
            end = start + int(is_past.argmax()) if is_past.any() else len(block)
            entries += int(np.count_nonzero(commas[start:end] & (depths[start:end] == list_depth)))
            origin.check_shape(*((0, entries) if name == "attributes" else (entries, 0)))
            if end == len(block):
                break
            name, start = None, end
        else:
            return


def check_json_values(text: str | bytes, limits: Limits, label: str) -> None:
    """Counts the values in JSON text before any is built, since a value can take fifty times the memory of its text."""
    if len(text) <= limits.max_json_values:
        return
    pieces, values, depth = (text[start : start + MB] for start in range(0, len(text), MB)), 1, 0
    blocks = (piece.encode(errors="replace") if isinstance(piece, str) else piece for piece in pieces)
    for _, depths, commas in _nesting(chain(blocks, [b" "])):  # the added block brings out what follows the last comma
        values += int(np.count_nonzero(commas) + np.count_nonzero(np.diff(depths, prepend=depth) > 0))
        limits.check("max_json_values", values, f"{label} has {values:,} values or more, with an empty list as two")
        depth = int(depths[-1])


def _nesting(blocks: Iterable[bytes]) -> Iterator[tuple[bytes, NDArray[np.int32], Bools]]:
    """Blocks of JSON, with the depth after each byte and the commas that part entries."""
    rest, depth, is_open = b"", 0, False
    for fresh in blocks:
        cut = fresh.rfind(b",") + 1 or len(fresh)  # so that no escape is torn, and no key from its list
        block, rest = (rest + fresh[:cut]).replace(b"\\\\", b"__").replace(b'\\"', b"__"), fresh[cut:]
        codes = np.frombuffer(block, np.uint8)
        quoted = _quoted(codes, is_open)
        codes = codes * ~quoted
        opens, closes = (codes == ord("[")) | (codes == ord("{")), (codes == ord("]")) | (codes == ord("}"))
        depths = np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32) + np.int32(depth)
        yield block, depths, codes == ord(",")
        depth, is_open = int(depths[-1]), bool(quoted[-1])


def _quoted(codes: NDArray[np.uint8], is_open: bool) -> Bools:
    """Whether a quote is open after each byte."""
    return np.asarray(np.logical_xor.accumulate(codes == ord('"')) ^ is_open)
