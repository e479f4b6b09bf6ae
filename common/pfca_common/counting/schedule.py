"""How the kernel sums a task's pair products over the chunks. The planner's cost model reads this too."""

from dataclasses import dataclass
from typing import Self

from pfca_common.encryption.parameters import Parameters

MOST_CHUNKS = 80  # the most that `matrix_sums.py` can sum exactly
PACKING_MS = 2.7  # to relinearise a pair's sum and merge it into the reply
PAIR_MS = 0.19  # to multiply two sides and add the product
PRODUCT_BYTES, STACK_BYTES = 704 * 2**20, 64 * 2**20  # the most that a task of listed pairs keeps of each
MATRIX_BYTES = 512 * 2**20  # that sides and sums may always take, if a larger batch is quicker


def block_pairs(pairs: int) -> int:
    """How many of a task's sums `matrix_sums.py` makes together. Each block reads all right sides again."""
    return min(pairs, 1024)


@dataclass(frozen=True)
class Schedule:
    """The chunks are taken in batches, whose sides are all in memory. With several batches, so is every pair's sum."""

    chunks: int
    sides: tuple[int, int]  # left and right, of a crossed task
    pairs: int
    batch: int
    in_matrices: bool

    @classmethod
    def of(cls, parameters: Parameters, chunks: int, sides: tuple[int, int], pairs: int) -> Self:
        """Choose one batch, unless that takes much more memory than several, and then the quicker multiplication."""
        if not (held := sum(sides)):
            return cls(chunks, sides, pairs, chunks if chunks <= 4 else 1, in_matrices=False)
        few = max(1, pairs // (2 * held))  # the chunks whose sides take a third of the sums' memory
        whole = cls(chunks, sides, pairs, chunks if chunks <= 4 * few else 1, in_matrices=False)
        room = MATRIX_BYTES // parameters.memory_bytes(parameters.pair_level)
        batch = chunks if chunks <= max(4 * few, room // held) else max(few, (room - 3 * pairs // 2) // held)
        batches = -(-chunks // min(MOST_CHUNKS, batch))
        matrices = cls(chunks, sides, pairs, -(-chunks // batches), in_matrices=True)
        return matrices if matrices.milliseconds < whole.milliseconds else whole

    @property
    def batches(self) -> list[range]:
        return [range(first, min(first + self.batch, self.chunks)) for first in range(0, self.chunks, self.batch)]

    @property
    def milliseconds(self) -> float:
        """The time that the sums take on one prime of degree 8192."""
        if not self.in_matrices:
            return PAIR_MS * self.chunks * self.pairs
        (left, right), batches = self.sides, -(-self.chunks // self.batch)
        sides = 0.4 * left + (0.1 + 0.07 * self.pairs / block_pairs(self.pairs)) * right
        return self.chunks * (sides + 0.016 * self.pairs) + batches * 0.4 * self.pairs

    @property
    def polynomials(self) -> int:
        """How many polynomials of the sides and of the sums are in memory at once, for each prime."""
        sums = self.pairs * (self.batch < self.chunks) + block_pairs(self.pairs) * self.in_matrices
        return 2 * sum(self.sides) * self.batch + 3 * sums
