"""What a result keeps of a target's tables: only what its outputs show, since more counts would give objects away."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import msgspec

from pfca_common.associations.ratios import Ratio, coarse_ratio
from pfca_common.disclosure.rounding import rounded

Count = Annotated[int, msgspec.Meta(ge=0, le=2**53)]
SIGNIFICANCE = 0.05
P_LEVELS = (0.001, 0.01, SIGNIFICANCE, 1.0)  # the p-values that a rounded result shows


@dataclass(frozen=True)
class Comparison:
    """Exposed cases, exposed non-cases, other cases and other non-cases; and with strata, the adjusted ratio."""

    cells: tuple[Count, Count, Count, Count]
    adjusted: Ratio | None = None

    def rounded(self, step: int) -> "Comparison":
        a, b, c, d = (rounded(cell, step) for cell in self.cells)
        return Comparison((a, b, c, d), self.adjusted and coarse_ratio(self.adjusted, self.cells, step))


@dataclass(frozen=True)
class KeptPremise:
    """A premise with its whole comparison. Only a premise that is listed as an association has more."""

    items: tuple[Count, ...]
    whole: Comparison
    p_value: float = 1.0  # corrected for the number of premises
    sign: int = 0  # 1 if the premise holds and raises the risk, and −1 if it holds and lowers the risk
    within: tuple[Comparison, ...] = ()  # for each of several items, its comparison among the objects with the rest

    def rounded(self, step: int) -> Self:
        whole, within = self.whole.rounded(step), tuple(each.rounded(step) for each in self.within)
        if self.sign > 0 and not whole.cells[0]:  # that it holds would show that there are cases, and about how many
            return replace(self, whole=whole, p_value=1.0, sign=0, within=within)
        return replace(self, whole=whole, p_value=min(p for p in P_LEVELS if self.p_value <= p), within=within)

    def renumbered(self, order: Sequence[int]) -> Self:
        places = sorted(range(len(self.items)), key=lambda place: order[self.items[place]])
        within = tuple(self.within[place] for place in places if self.within)
        return replace(self, items=tuple(order[self.items[place]] for place in places), within=within)


@dataclass(frozen=True)
class Associations:
    """A target's answer, by items. In a result, the items are the positions of its attributes."""

    target: Count
    max_premise: Count
    min_support: Count
    tested: Count
    cases: Count
    non_cases: Count
    premises: tuple[KeptPremise, ...]  # each single item that was tested, and each longer premise that holds
    rules: tuple[KeptPremise, ...]
    missing: tuple[Count, ...]  # for each item
    left_out: tuple[Count, ...] = ()  # for each of the study's reasons, if the job counted them
    strata: tuple[str, ...] = ()  # the names of the columns, which only the assembler knows
    # A record of format 4 has none of these:
    objects: Count = 0  # also those whose target is missing
    allows_for_skew: bool = False  # in its tests
    is_coarse: bool = False  # it is rounded, and its adjusted ratios and p-values are as coarse as its counts

    def rounded(self, step: int) -> Self:
        premises, rules = ((each.rounded(step) for each in kept) for kept in (self.premises, self.rules))
        return replace(
            self,
            cases=rounded(self.cases, step),
            non_cases=rounded(self.non_cases, step),
            premises=tuple(each for each in premises if each.sign or len(each.items) == 1),
            rules=tuple(each for each in rules if each.whole.cells[0]),
            missing=tuple(rounded(count, step) for count in self.missing),
            left_out=tuple(rounded(count, step) for count in self.left_out),
            objects=rounded(self.objects, step),
            is_coarse=True,
        )

    def renumbered(self, order: Sequence[int]) -> Self:
        """The answer with `order[i]` for each item i."""

        def each_of(kept: Sequence[KeptPremise]) -> tuple[KeptPremise, ...]:
            return tuple(sorted((each.renumbered(order) for each in kept), key=lambda each: each.items))

        missing = tuple(count for _, count in sorted(zip(order, self.missing, strict=True)))
        premises, rules = each_of(self.premises), each_of(self.rules)
        return replace(self, target=order[self.target], premises=premises, rules=rules, missing=missing)

    def fault(self, items: int, objects: int, step: int) -> str | None:
        """How a record from a file contradicts itself or its result, if it does."""
        kept = (*self.premises, *self.rules)
        if len(self.missing) != items or self.target >= items:
            return "are for other attributes"
        for each in kept:
            if not each.items or max(each.items) >= items or len(each.within) not in (0, len(each.items)):
                return "have a premise that does not fit the attributes"
        tables = [table for each in kept for table in (each.whole, *each.within)]
        counts = [self.cases, self.non_cases, *self.missing, *(cell for table in tables for cell in table.cells)]
        rules_have_cases = all(each.whole.cells[0] for each in self.rules)
        if any(count > objects or count % step for count in counts) or not rules_have_cases:
            return "have a count that does not fit the result's"
        figures = [figure for table in tables for figure in table.adjusted or ()]
        are_finite = all(each is not None and 0 <= each < math.inf for each in figures)
        are_tests = all(0 <= each.p_value <= 1 and abs(each.sign) <= 1 for each in kept)
        return None if are_finite and are_tests and (self.cases or not self.rules) else "have a figure out of range"
