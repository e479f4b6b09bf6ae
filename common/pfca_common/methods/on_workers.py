"""The base of the counting methods that use workers: chunks of rows on the broker, and tasks of pair products."""

import math
import statistics
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import ClassVar, NamedTuple

from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.plan import Plan, Shape, Split
from pfca_common.counting.schedule import PACKING_MS, Schedule
from pfca_common.counting.slots import Rows, as_slots, in_all_lanes
from pfca_common.encryption.noise import Circuit
from pfca_common.encryption.parameters import MODULUS_BITS, Parameters, choose_parameters
from pfca_common.methods.base import CountingMethod
from pfca_common.methods.check import BY_CHECKSUMS, JointCheck
from pfca_common.methods.cost import (
    ENCRYPTING_PROCESSES,
    ENCRYPTING_SECONDS,
    KEEP_MS,
    READ_MS,
    Estimate,
    encryption_ms,
    input_ms,
    product_ms,
    seconds,
)
from pfca_common.options.limits import MB
from pfca_common.sets.arrays import Bools, Ints

TASK_SECONDS = 0.05  # for a task to pass through the broker and the ledger
ISSUE_SECONDS = 0.01  # between two tasks of one job
KEY_LOADING_SECONDS = 1e-8  # for each byte, on each core
MAX_LANES = 2**12
MAX_COPIES = 64


class Work(NamedTuple):
    """What a task does, or the average of some tasks."""

    schedule: Schedule
    fetched: float  # inputs of each chunk
    side_ms: float  # for each chunk
    tree_bytes: int  # what it holds beside the schedule's polynomials


class OnWorkers(CountingMethod):
    """A chunk is as many rows as fit in a ciphertext. Slots past the last row are padding, with weight zero."""

    has_workers = True
    crossed: ClassVar[bool] = True
    blinded: ClassVar[bool] = False

    @property
    @abstractmethod
    def tasks(self) -> int: ...

    @abstractmethod
    def _values(self, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
        """Rows × lanes for each input of a chunk."""

    @abstractmethod
    def _works(self) -> list[tuple[int, Work]]:
        """The kinds of task, each after how many tasks there are of it."""

    @cached_property
    def chunks(self) -> int:
        return self.chunks_of(len(self.shape.parts) - 1).stop

    def chunks_of(self, part: int) -> range:
        *earlier, own = (-(-rows // self.plan.chunk_rows) for rows in self.shape.parts[: part + 1])
        return range(sum(earlier), sum(earlier) + own)

    def slots(self, rows: Rows, part: int = 0) -> Iterator[Iterator[Ints]]:
        for chunk in range(len(self.chunks_of(part))):
            span = slice(chunk * self.plan.chunk_rows, (chunk + 1) * self.plan.chunk_rows)
            yield (as_slots(self.plan, values) for values in self._values(rows.cells[span], rows.weights[span, None]))

    def _digit_values(self, cells: Bools | Ints) -> Iterator[Ints]:
        """Rows × lanes for the `column_inputs`, each of which holds whether the row has one value of its column."""
        for column, inputs in self.column_inputs.items():
            yield from (in_all_lanes(self.plan, cells[:, [column]] == value) for value in range(1, len(inputs) + 1))

    @property
    def indicator(self) -> Factors:
        """The input that holds the indicator of common ids, if the job has one. It is the last input."""
        return (self.inputs - 1,) if self.shape.has_indicator else ()

    @property
    def used_lanes(self) -> int:
        """The lanes that hold counts. The others fill up to a power of two."""
        return self.plan.lanes

    def _task(self, left: Iterable[Factors], right: Iterable[Factors], leaves: Iterable[int] = ()) -> Task:
        sides = tuple(left), tuple(right)
        return Task(self.parameters, self.plan.lanes, self.chunks, *sides, self.crossed, self.blinded, tuple(leaves))

    @property
    def broker_bytes(self) -> int:
        return self.upload_bytes + evaluation_key_bytes(self.plan)

    def estimate(self) -> Estimate:
        plan, parameters, chunks, tasks, works = self.plan, self.parameters, self.chunks, self.tasks, self._works()
        times, key_bytes = [self._seconds(work) for _, work in works], evaluation_key_bytes(plan)
        task = statistics.fmean(times, [count or 1 for count, _ in works])
        encrypt = seconds(parameters, chunks * self.inputs * encryption_ms(parameters))
        issuing = ISSUE_SECONDS * (min(tasks, plan.workers) - 1)
        # The longest tasks go first, so it is the shortest that fill up the last turn of the workers.
        counting = max(*times, (tasks * task + -tasks % plan.workers * min(times)) / plan.workers)
        checksums = self._checksum_seconds()  # which ingestion makes beside the workers, and perhaps on their cores
        counting = max(counting + checksums / plan.workers, checksums)
        # Workers build sides while ingestion still encrypts. On one machine it takes their cores, unless one is idle.
        encrypting = encrypt / max(1, min(plan.workers, ENCRYPTING_PROCESSES, encrypt / ENCRYPTING_SECONDS))
        crowding = 0 if tasks < plan.workers else encrypt / plan.workers
        delay = max(encrypting / chunks, encrypting - counting / 2, crowding)
        # A task needs all chunks, so during an upload to a pool each core only begins its first task.
        delay = max(delay, plan.link_seconds(self.upload_bytes) - max(self._early_seconds(work) for _, work in works))
        replies = sum(count * self._replies(work) for count, work in works) * parameters.ciphertext_bytes(1)
        delay += plan.link_seconds(key_bytes + replies * plan.workers / max(plan.workers, tasks))
        uses = sum(count * work.fetched for count, work in works)
        fetched = round(chunks * uses * self._built(uses / max(1, self.inputs)))
        keys = min(tasks, plan.machines or plan.workers) * key_bytes
        return Estimate(
            task_seconds=task,
            worker_seconds=tasks * task + min(tasks, plan.workers) * key_bytes * KEY_LOADING_SECONDS,
            encrypt_seconds=encrypt,
            wall_seconds=key_bytes * 4e-8 + delay + issuing + counting,
            task_memory_bytes=max(self._memory_bytes(work) for _, work in works),
            download_bytes=keys + fetched * parameters.ciphertext_bytes(parameters.top_level),
            reply_bytes=replies,
        )

    @property
    def shared_sides(self) -> int:
        """How many distinct sides of a chunk serve several tasks."""
        return 0

    @cached_property
    def cache_bytes(self) -> int:
        """What a machine's cache holds, if it has room. The products inside the trees add about half to the sides."""
        sides = 1.5 * self.chunks * self.shared_sides * self.parameters.memory_bytes(self.parameters.pair_level)
        return self.broker_bytes + round(sides)

    def _built(self, uses: float) -> float:
        """Of so many tasks that need one input or product, the share that does not find it in the cache.

        Any machine may take any task, and each machine that needs the entry makes it once.
        """
        if not (machines := self.plan.machines) or uses <= 1:
            return 1
        kept = min(1, self.plan.cache_mb * MB / self.cache_bytes)
        return 1 - kept + kept * machines * (1 - math.pow(1 - 1 / machines, uses)) / uses

    def _side_ms(self, building_ms: float, uses: float) -> float:
        """What each of so many tasks spends on a side that they share."""
        if not self.plan.machines or uses <= 1:
            return building_ms
        level = self.parameters.pair_level
        return self._built(uses) * (building_ms + KEEP_MS * level) + READ_MS * level

    def _checksum_seconds(self) -> float:
        """The owners' parts of the checksums, of which there are mostly two, and ingestion's products of them."""
        parameters = self.parameters
        part = encryption_ms(parameters) + input_ms(parameters, 1) + product_ms(parameters, parameters.top_level)
        return seconds(parameters, self.chunks * self.checksum_inputs * 2 * part)

    def _seconds(self, work: Work) -> float:
        summing = work.schedule.milliseconds + work.schedule.pairs * (PACKING_MS + 0.5 * self.blinded)
        milliseconds = self.chunks * work.side_ms + summing * self.parameters.pair_level + self._replies(work) * 8
        return TASK_SECONDS + seconds(self.parameters, milliseconds)

    def _early_seconds(self, work: Work) -> float:
        """What a task can do without its last chunk: the other chunks' sides and batches' sums, but no packing."""
        summing = work.schedule.milliseconds * work.schedule.batches[-1].start / self.chunks
        return seconds(self.parameters, (self.chunks - 1) * work.side_ms + summing * self.parameters.pair_level)

    def _replies(self, work: Work) -> int:
        return -(-work.schedule.pairs // self.plan.chunk_rows)

    def _memory_bytes(self, work: Work) -> int:
        parameters = self.parameters
        return work.schedule.polynomials * parameters.memory_bytes(parameters.pair_level) // 2 + work.tree_bytes

    def _tile_work(self, fetched: float, side_ms: float) -> Work:
        """The work of a crossed task, which holds one chunk's trees."""
        (left, right), top = self.plan.tile, self.parameters.top_level
        held = (left + right) * top  # polynomials of one prime
        if not self.shape.is_cross_table:  # a column's many inputs, each on its way down the levels
            held += round(fetched) * top * (top + 1)
        schedule = Schedule.of(self.parameters, self.chunks, (left, right), left * right)
        return Work(schedule, fetched, side_ms, held * self.parameters.memory_bytes(1) // 2)

    def verification(self, split: Split | None) -> str:
        if self.check is None or (split and not isinstance(self.check, JointCheck)):
            return "bounds" if split else "table"
        return BY_CHECKSUMS if split == self.shape.split else "consistency"  # owners of format 1 sent no parts


class InOneRound(OnWorkers):
    """A method whose tasks all follow from the plan, so that they show workers nothing but the padded shape."""

    @abstractmethod
    def task(self, number: int) -> Task: ...

    def task_seconds(self, number: int) -> float:
        """What the cost model expects of a task."""
        return self._seconds(self._works()[0][1])

    def fits_a_table(self, counts: Ints) -> bool:
        """Whether some table has these counts of one task. A job without checksums has no better test."""
        return True


def evaluation_key_bytes(plan: Plan) -> int:
    """An upper bound: one evaluation key for each packing step and one to relinearise, half of each seeded."""
    levels, is_summed = plan.parameters.top_level, plan.shape.split == "rows" and plan.search == "exhaustive"
    keys = 1 if is_summed else plan.chunk_rows.bit_length()  # a sum of the owners' own counts needs no packing
    return keys * levels * (levels + 1) * plan.parameters.degree * 8


def fitting_parameters(
    shape: Shape, lanes: int, factors: int, blinded: bool = False, stacked: int = 1, summands: int = 1
) -> Iterator[Parameters]:
    """For each degree that has any, the parameters for counts of up to this many factors."""
    for degree in MODULUS_BITS:
        chunks = sum(-(-rows * lanes // degree) for rows in shape.parts)
        circuit = Circuit(max(0, (factors - 1).bit_length() - 1), chunks * stacked, lanes, blinded, summands)
        if parameters := choose_parameters(degree, shape.count_bound, circuit):
            yield parameters


def next_power(number: int) -> int:
    return 1 << max(0, number - 1).bit_length()


def powers_of_two(most: int) -> list[int]:
    return [1 << bits for bits in range(most.bit_length())]
