"""Sets as Python integers, where one `&` tests thousands of members at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from pfca_common.sets.arrays import Bools


def to_bitsets(matrix: Bools) -> list[int]:
    """One integer per row, whose bit j is the row's cell j."""
    packed = np.packbits(np.ascontiguousarray(matrix), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def from_bitsets(bitsets: Sequence[int], width: int) -> Bools:
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(bits.to_bytes(size, "little") for bits in bitsets), dtype=np.uint8)
    return np.unpackbits(packed.reshape(len(bitsets), size), axis=1, count=width, bitorder="little").view(bool)


def members(bits: int) -> Iterator[int]:
    """The positions of the set bits, rising."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


class SetIndex:
    """Answers containment queries on a list of sets, the rows of a matrix. A selection of rows is a bitset.

    Callers list supersets before their subsets. The last row of any selection is then minimal in it, and
    `bit_length` finds that row in constant time.
    """

    def __init__(self, rows: Bools) -> None:
        self.everything = (1 << len(rows)) - 1
        self._holders = to_bitsets(rows.T)

    def containing(self, items: int, selection: int) -> int:
        """The selected rows that have all the items."""
        holders = self._holders
        while items:
            item = items.bit_length() - 1
            selection &= holders[item]
            items ^= 1 << item
        return selection
