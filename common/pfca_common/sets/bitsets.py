"""Sets as Python integers, where one `&` tests thousands of members at once."""

from collections.abc import Iterable, Iterator, Sequence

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


def bitset(positions: Iterable[int]) -> int:
    return sum(1 << position for position in set(positions))


def members(bits: int) -> Iterator[int]:
    """The positions of the set bits, rising."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def minimal_transversals(sets: Bools) -> Iterator[int]:
    """The minimal sets of columns that meet every row, by the MMCS algorithm of Murakami and Uno (2014)."""
    sets = sets[np.argsort(sets.sum(axis=1))]
    rows, rows_with = to_bitsets(sets), to_bitsets(sets.T)

    def grown(chosen: int, allowed: int, unmet: int, met_alone: list[int]) -> Iterator[int]:
        """`met_alone` has the rows that each chosen column is the only one to meet. Without any, it is needless."""
        if not unmet:
            yield chosen
            return
        choices = rows[next(members(unmet))] & allowed
        allowed &= ~choices
        for column in members(choices):
            met = rows_with[column]
            if all(still_alone := [each & ~met for each in met_alone]):
                yield from grown(chosen | 1 << column, allowed, unmet & ~met, [*still_alone, unmet & met])
            allowed |= 1 << column

    return grown(0, (1 << sets.shape[1]) - 1, (1 << len(rows)) - 1, [])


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

    def common(self, selection: int) -> int:
        """The items that all selected rows have."""
        return bitset(item for item, holders in enumerate(self._holders) if holders & selection == selection)
