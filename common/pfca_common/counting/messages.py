"""What travels between decision and the workers. Nothing here may hold a name, a cell or a count."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from pfca_common.encryption.noise import Circuit
from pfca_common.encryption.parameters import Parameters
from pfca_common.storage.records import Bits

Factors = tuple[int, ...]  # positions among a chunk's input ciphertexts

FORMAT_2_PAIRS = 2048
MAX_REPLY_COUNTS = 2**20
MAX_REPLY_BYTES = 16 * MAX_REPLY_COUNTS + 1024  # a count takes two residues of eight bytes


@dataclass(frozen=True)
class Task:
    """Pairs of products to count: every left with every right if `crossed`, otherwise one with one.

    A crossed pair has a count in each lane. For listed pairs the lanes are copies, and a sum stacks that many pairs.
    A crossed task that names its `wanted` sums has copies too, and each left side meets whole stacks of right sides.
    """

    parameters: Parameters
    lanes: int
    chunks: int
    left: tuple[Factors, ...]
    right: tuple[Factors, ...]
    crossed: bool
    blinded: bool = False
    leaves: tuple[int, ...] = ()  # for each input, its leaf in the product trees, which a column's inputs share
    wanted: Bits | None = None  # left sides × stacks of right sides
    summands: int = 1  # an input may have the noise of a sum of this many fresh ciphertexts
    # The next two only save work, so a worker that does not know them sends the same counts.
    shares: tuple[bool, bool] = (False, False)  # whether other tasks of the run have its left sides, and its right ones
    trees: tuple[Factors, Factors] | None = None  # the leaves of the left and the right tree in all tasks of the run

    def leaf(self, factor: int) -> int:
        return self.leaves[factor] if self.leaves else factor

    def pairs(self) -> Iterator[tuple[Factors, Factors]]:
        return itertools.product(self.left, self.right) if self.crossed else zip(self.left, self.right, strict=True)

    @property
    def size(self) -> int:
        """The number of pairs in the reply."""
        if self.wanted:
            return int.from_bytes(self.wanted.data).bit_count() * self.lanes
        return len(self.left) * len(self.right) if self.crossed else len(self.left)

    @property
    def stacked(self) -> int:
        return 1 if self.crossed and not self.wanted else self.lanes

    @property
    def sums(self) -> int:
        return -(-self.size // self.stacked)

    @property
    def circuit(self) -> Circuit:
        """What the kernel runs. Inputs are truncated, which is quicker, wherever the noise bound has room for it."""
        depth = self.parameters.top_level - self.parameters.pair_level
        safe = Circuit(depth, self.chunks * self.stacked, self.lanes, self.blinded, self.summands)
        quicker = replace(safe, truncated=True, truncated_sides=True), replace(safe, truncated=True)
        return next((circuit for circuit in quicker if self.parameters.noise_budget(circuit) > 0), safe)

    @property
    def reply_ciphertexts(self) -> int:
        return -(-self.sums * self.lanes // self.parameters.degree)


@dataclass(frozen=True)
class Assignment:
    """One attempt at a task. `run` names a job under one key; the random `ticket` is known only to whoever takes it."""

    run: str
    ticket: str
    heartbeat_seconds: float
    task: Task
    rejected: tuple[str, ...] = ()  # the account of each reply that the job has rejected, which then empties its cache

    @property
    def format_version(self) -> int:
        """An older worker would not stack a task's pairs, and would hold all their sides at once."""
        if self.task.wanted:
            return 4
        if not self.task.crossed and (self.task.lanes > 1 or self.task.size > FORMAT_2_PAIRS):
            return 3
        return 2 if self.task.leaves else 1

    @property
    def job_id(self) -> str:
        return self.run.partition("-")[0]


@dataclass(frozen=True)
class Reply:
    """A heartbeat, or with `counts` or `crashed` the end of an attempt. Every field is only the worker's word."""

    ticket: str
    progress: float = 0.0
    cpu_seconds: float = 0.0
    counts: bytes | None = field(default=None, repr=False)
    crashed: bool = False


@dataclass(frozen=True)
class EvaluationKeys:
    """The public keys with which a worker multiplies and sums."""

    relinearisation: bytes = field(repr=False)
    galois: bytes = field(repr=False)
