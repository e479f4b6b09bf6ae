"""Owners of rows count for themselves, and ingestion adds their uploads. No worker takes part."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from pfca_common.counting.combinations import Combinations, combination_count
from pfca_common.counting.digits import as_numbers
from pfca_common.counting.plan import Plan, Shape
from pfca_common.counting.slots import Rows
from pfca_common.encryption.parameters import flooded_parameters, sum_parameters
from pfca_common.errors import InputError
from pfca_common.methods.base import CountingMethod
from pfca_common.methods.cost import Estimate, encryption_ms, product_ms, seconds, usual_counts
from pfca_common.options.settings import Settings
from pfca_common.sets.arrays import Ints
from pfca_common.sets.derivation import Derivation

USUAL_ROUNDS = 10


class Summed(CountingMethod):
    """Each slot is one of the owners' counts, and a chunk is one ciphertext of such counts."""

    has_workers = False
    inputs, counts_values = 1, True
    search: ClassVar[str]

    @classmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        yield Plan(cls.search, shape, sum_parameters(shape.count_bound, len(shape.parts)), 1, (1, 1), settings.workers)

    @property
    @abstractmethod
    def length(self) -> int:
        """The slots that hold counts."""

    @abstractmethod
    def _counted(self, rows: Rows) -> Ints: ...

    @property
    def counts(self) -> int | None:
        return None if self.has_rounds else self.length

    @property
    def further_slots(self) -> int:
        """The slots after the counts, which hold the tables of a target's premises."""
        return self.plan.further_slots

    @property
    def chunks(self) -> int:
        return -(-(self.length + self.further_slots + self.plan.tag_slots) // self.parameters.degree)

    def chunks_of(self, part: int) -> range:
        return range(self.chunks)

    def slots(self, rows: Rows, part: int = 0) -> Iterator[Iterator[Ints]]:
        counts, degree = np.r_[self._counted(rows), rows.further[: self.further_slots]], self.parameters.degree
        for chunk in np.split(counts, range(degree, self.chunks * degree, degree)):
            yield iter([np.pad(chunk, (0, degree - len(chunk)))])

    @property
    def reply_lanes(self) -> int:
        return self.parameters.degree  # every slot stands alone

    def _estimate(self, chunks: int, more_seconds: float) -> Estimate:
        """The owners encrypt side by side. Ingestion then checks and adds each upload, and decision decrypts."""
        encrypt = seconds(self.parameters, chunks * encryption_ms(self.parameters))
        adding = seconds(self.parameters, chunks * (8 + 0.6 * self.parameters.top_level * len(self.shape.parts)))
        return Estimate(0, 0, encrypt, 1 + encrypt + adding + more_seconds, 0, 0, 0)


class SummedFrequencies(Summed):
    """Exhaustive search. A slot has the number of rows with one value of each column."""

    @classmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        bound, owners, size = shape.count_bound, len(shape.parts), shape.min_group
        parameters = flooded_parameters(bound, owners, factors=size + 1) if size else sum_parameters(bound, owners)
        if parameters is None:
            raise InputError(
                f"--min-group {size:,} is too large for secure parameters in a split by rows; 31 always fits"
            )
        yield Plan("exhaustive", shape, parameters, 1, (1, shape.combinations), settings.workers)

    @property
    def length(self) -> int:
        return self.shape.combinations

    def _counted(self, rows: Rows) -> Ints:
        frequencies = np.zeros(self.length, dtype=np.int64)
        np.add.at(frequencies, as_numbers(rows.cells, self.shape.value_counts), rows.weights)
        return frequencies

    @property
    def ingestion_multiplies(self) -> bool:
        return bool(self.shape.min_group)

    def estimate(self) -> Estimate:
        size, product = self.shape.min_group, product_ms(self.parameters, self.parameters.top_level)
        filtering = size * product + 40 if size else 0  # a tree of products, two floods, and a second decryption
        return self._estimate(self.chunks, seconds(self.parameters, self.chunks * filtering))


class SummedCombinations(Summed):
    """Bounded search. A slot has the count of one combination of the digits of a few columns."""

    search = "bounded"

    @property
    def length(self) -> int:
        return combination_count(self.shape)

    def _counted(self, rows: Rows) -> Ints:
        combinations = Combinations(self.shape)
        having = np.zeros((len(rows.weights), len(combinations.columns)), dtype=bool)
        for digits in combinations.digits_of(rows.cells):
            having[np.arange(len(having)), digits] = True
        table, (_, *by_size) = Derivation(having, rows.weights), combinations.by_size()
        # Neighbours differ in their first digit, and share work if that comes last.
        return np.concatenate([[rows.weights.sum()], *(table.listed_counts(each[:, ::-1]) for each in by_size)])

    def estimate(self) -> Estimate:
        return self._estimate(self.chunks, self.length * (2e-6 + 2e-9 * sum(self.shape.parts) / 64))


class SummedPremises(Summed):
    """A job without a lattice. It has only the further slots, so the key holder gets no other count."""

    search = "associations"
    counts_values, length = False, 0

    def _counted(self, rows: Rows) -> Ints:
        return np.zeros(0, dtype=np.int64)

    def estimate(self) -> Estimate:
        return self._estimate(self.chunks, 0)


class SummedSets(Summed):
    """One round of live search, by default the first. The first slot has the number of rows, and each other a set's."""

    search = "live"
    has_rounds, counts_values = True, False

    def __init__(self, plan: Plan, sets: Ints | None = None) -> None:
        super().__init__(plan)
        self._sets = np.arange(plan.shape.items)[:, np.newaxis] if sets is None else sets
        self._usual_rounds = max(1, min(plan.shape.items, USUAL_ROUNDS))
        self._usual_counts = usual_counts(plan.shape.items, sum(plan.shape.parts))

    def for_round(self, sets: Ints) -> "SummedSets":
        return SummedSets(self.plan, sets)

    @property
    def length(self) -> int:
        return 1 + len(self._sets)

    @property
    def further_slots(self) -> int:
        return self.plan.further_slots if self._sets.shape[1] == 1 else 0

    def _counted(self, rows: Rows) -> Ints:
        counts: Ints = np.r_[rows.weights.sum(), rows.derivation.listed_counts(self._sets)]
        return counts

    @property
    def _usual_chunks(self) -> int:
        return self._usual_rounds + (self._usual_counts + self.plan.further_slots) // self.parameters.degree

    @property
    def usual_bytes(self) -> int:
        return self._usual_chunks * self.parameters.ciphertext_bytes(self.parameters.top_level)

    def estimate(self) -> Estimate:
        messages = self._usual_rounds * (0.03 + 0.01 * len(self.shape.parts))
        counting = self._usual_counts * (2e-6 + 2e-9 * sum(self.shape.parts) / 64)
        return self._estimate(self._usual_chunks, messages + counting)
