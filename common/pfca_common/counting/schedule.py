"""How the kernel sums a task's pair products over the chunks. The planner's cost model reads this too."""

from dataclasses import dataclass
from typing import Self

MOST_CHUNKS = 80  # the most that `matrix_sums.py` can sum exactly
PACKING_MS = 2.7  # to relinearise a pair's sum and merge it into the reply
PAIR_MS = 0.19  # to multiply two sides and add the product
PRODUCT_BYTES, STACK_BYTES = 704 * 2**20, 64 * 2**20  # the most that a task of listed pairs keeps of each


def block_pairs(pairs: int) -> int:
    """How many of a task's sums `matrix_sums.py` makes together. Each block reads all right sides again."""
    return min(pairs, 1024 if pairs >= 2**15 else 512)


@dataclass(frozen=True)
class Schedule:
    """The chunks are taken in batches, whose sides are all in memory. With several batches, so is every pair's sum."""

    chunks: int
    sides: int
    pairs: int
    batch: int
    in_matrices: bool

    @classmethod
    def of(cls, chunks: int, sides: int, pairs: int, crossed: bool) -> Self:
        """Choose one batch, unless that takes much more memory than several, and then the quicker multiplication."""
        # The chunks whose sides take a third of the sums' memory.
        few = max(1, pairs // (2 * max(1, sides))) if crossed else 1
        whole = cls(chunks, sides, pairs, chunks if chunks <= 4 * few else 1, in_matrices=False)
        batches = -(-chunks // min(MOST_CHUNKS, chunks if chunks <= 4 * few else few))
        matrices = cls(chunks, sides, pairs, -(-chunks // batches), in_matrices=True)
        return matrices if crossed and matrices.milliseconds < whole.milliseconds else whole

    @property
    def batches(self) -> list[range]:
        return [range(first, min(first + self.batch, self.chunks)) for first in range(0, self.chunks, self.batch)]

    @property
    def milliseconds(self) -> float:
        """The time that the sums take on one prime of degree 8192."""
        if not self.in_matrices:
            return PAIR_MS * self.chunks * self.pairs
        batches = -(-self.chunks // self.batch)
        return self.chunks * (0.45 * self.sides + 0.013 * self.pairs) + batches * 0.45 * self.pairs

    @property
    def polynomials(self) -> int:
        """How many polynomials of the sides and of the sums are in memory at once, for each prime."""
        sums = self.pairs * (self.batch < self.chunks) + block_pairs(self.pairs) * self.in_matrices
        return 2 * self.sides * self.batch + 3 * sums
