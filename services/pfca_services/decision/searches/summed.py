"""The searches whose counts are sums of the owners' own: exhaustive and bounded search by rows, and live search."""

from dataclasses import replace
from functools import cached_property

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.associations.selection import selected
from pfca_common.associations.slots import from_slots
from pfca_common.counting.digits import counts_from_frequencies
from pfca_common.counting.rounds import Round
from pfca_common.errors import JobError
from pfca_common.jobs.masks import ONLY_ROUND
from pfca_common.methods import method_of
from pfca_common.sets.arrays import Ints
from pfca_services.decision.finders.base import Finder
from pfca_services.decision.finders.bounded import BoundedFinder
from pfca_services.decision.finders.exhaustive import ExhaustiveFinder
from pfca_services.decision.finders.generators import ABOVE_A_SUBSET, MinimalGenerators
from pfca_services.decision.searches.base import Search


def no_table(sign: str = "") -> JobError:
    cause = f"the owners' uploads do not add up to a table{f' ({sign})' if sign else ''}"
    return JobError(f"{cause}, so an upload is damaged or the sum was altered; open a new joint job")


class SummedSearch(Search):
    """Takes the sum of each round, and says what to ask next. By itself, it takes only the premises' tables."""

    rounds_taken = 0
    further_slots: Ints  # of the first round's sum
    asked: Round | None = None  # after the first round, until the search has ended
    _finder: Finder

    @property
    def finder(self) -> Finder:
        return self._finder

    @property
    def sets_digest(self) -> str:
        """Names the sets of the present round, as the owners' masks do."""
        return ONLY_ROUND

    @property
    def length(self) -> int:
        """The slots of the next sum that hold counts."""
        return method_of(self.plan).counts or 0

    def take_sum(self, slots: Ints) -> Round | None:
        return None

    def associations(self, premises: Premises) -> Associations:
        limits = replace(self.limits, max_premises=self.plan.further_slots)  # ingestion has applied the job's limit
        sums, owners = self.plan.stratum_sums, len(self.plan.shape.parts)
        tables, left_out = from_slots(premises, premises.by_size(limits), self.further_slots, sums, owners)
        known = tables.cases + tables.non_cases
        if known > tables.objects or any((each.cells.sum(axis=2) > known).any() for each in tables.by_size):
            raise no_table("a premise's table has more objects than there are")
        return selected(premises, tables, self.options, left_out.tolist())


class FrequencySearch(SummedSearch):
    """Exhaustive search by rows. Its one sum has the number of rows with each combination of values."""

    def take_sum(self, slots: Ints) -> None:
        if slots.sum() > self.plan.shape.count_bound:
            raise no_table()
        counts = counts_from_frequencies(slots, self.plan.shape.value_counts)
        self._finder = ExhaustiveFinder(self.plan.shape, self.options, self.limits, self.values, counts)


class CombinationSearch(SummedSearch):
    """Bounded search by rows. Its one sum has the count of each combination."""

    def take_sum(self, slots: Ints) -> None:
        if slots.max() > slots[0]:
            raise no_table(ABOVE_A_SUBSET)
        self._finder = BoundedFinder(self.plan.shape, self.options, self.limits, self.values, slots)


class LiveSearch(SummedSearch):
    """Live search. Every sum starts with the number of rows, so the empty set needs no round of its own."""

    @cached_property
    def finder(self) -> MinimalGenerators:
        return MinimalGenerators(self.plan.shape, self.options, self.limits)

    @property
    def length(self) -> int:
        return 1 + (len(self.finder) if self.finder.size else self.plan.shape.items)

    @property
    def sets_digest(self) -> str:
        return (self.asked or Round.first(self.plan.shape.items)).digest

    def take_sum(self, slots: Ints) -> Round | None:
        generators = self.finder
        with generators.advising():
            if generators.size == 0 and not generators.advance(slots[:1]):
                return None
            if slots[0] != generators.total:
                raise no_table("the number of objects has changed")
            if (slots[1:] > generators.upper_bounds()).any():
                raise no_table(ABOVE_A_SUBSET)
            has_more = generators.advance(slots[1:], self._check_cells)
            return Round.of(generators.sets(), self.plan.shape.items) if has_more else None

    def _check_cells(self, cells: int) -> None:
        self.limits.check("max_cells", cells, f"the search would hold {cells:,} cells")
