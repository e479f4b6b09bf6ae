"""The answer for one target: its associations and its rules, each with its risk ratio.

The figures come from the tables that the job counted for its own target. For any other, they are read off the lattice.
"""

import math
from collections.abc import Iterable
from dataclasses import fields, replace
from functools import cached_property

from pfca_common.associations.ratios import risk_ratio, without_invention
from pfca_common.associations.record import Comparison, KeptPremise
from pfca_common.disclosure.rounding import possible_counts
from pfca_common.errors import InputError
from pfca_common.lattice.association import Association
from pfca_common.lattice.mathematics.lattice_tables import FourCells, LatticeTables
from pfca_common.lattice.mathematics.luxenburger_basis import luxenburger_basis
from pfca_common.lattice.result import Result, require_concepts, require_lattice
from pfca_common.lattice.rules import Rule
from pfca_common.lattice.target_rules import TargetRule
from pfca_common.options.question import Question, target_position
from pfca_common.sets.bitsets import members
from pfca_common.text.wording import quoted

_NO_RATIO = None, None, None
DIRECTIONS = {1: "raises", -1: "lowers"}


class Answer:
    """`counted` is the job's record for this target, if it has one. `cases` is None if the lattice lacks it."""

    def __init__(self, result: Result, question: Question) -> None:
        assert question.target is not None
        require_lattice(bool(result.granular), "rules")
        target = target_position(question.target, result.attributes)
        self.counted = own if (own := result.associations) and own.target == target else None
        require_concepts(result.has_lattice or bool(self.counted), "another target")
        self.result, self.question, self.target = result, self._within_bound(question, result.bound), question.target
        self._lattice = LatticeTables(result, target)
        self._lattice_cases = result.support_of(1 << target)
        self.cases = None if result.concept_having(1 << target) is None else self._lattice_cases
        self.objects = result.object_count  # whose target is known
        if self.counted:
            self.cases, self.objects = self.counted.cases, self.counted.cases + self.counted.non_cases

    def _within_bound(self, question: Question, bound: int | None) -> Question:
        """In a bounded lattice, the target takes up one of the attributes that a set may have."""
        if bound is None:
            return question
        if not (longest := bound if self.counted else bound - 1):
            raise InputError(
                f"a search with a bound of 1 has no concepts of a premise together with {quoted(question.target)}; "
                "run the job with that --target, or with --max-premise 2"
            )
        return replace(question, max_premise=min(question.longest_premise, longest))

    @property
    def strata(self) -> tuple[str, ...]:
        return self.counted.strata if self.counted else ()

    @property
    def has_counted_rules(self) -> bool:
        """Whether the job counted premises as long as the question's."""
        return bool(self.counted and self.question.longest_premise <= self.counted.max_premise)

    @property
    def rules(self) -> list[TargetRule]:
        """The rules, by falling risk ratio."""
        return [rule for rule, _ in self._ranked]

    @property
    def rule_tables(self) -> list[Association]:
        """The comparison behind each of the rules."""
        return [table for _, table in self._ranked]

    @cached_property
    def _ranked(self) -> list[tuple[TargetRule, Association]]:
        require_concepts(self.result.has_lattice, "rules")
        longest = self.question.longest_premise
        if self.counted and self.has_counted_rules:
            short = [each for each in self.counted.rules if len(each.items) <= longest]
            tables = [(each.items, self._table(each.whole)) for each in short]
            overall = self.counted.cases / max(1, self.objects)
        else:
            tables = [(tuple(members(each)), self._lattice.table(each)) for each in self._lattice.rules(longest)]
            overall = self._lattice_cases / max(1, self.result.object_count)
        rules = []
        for items, table in tables:
            if (rate := _rate(table)) >= self.question.confidence_threshold:
                each, figures = self._association(items, table), (table.cells[0], rate, rate / overall)
                ratio = each.risk_ratio, each.risk_ratio_low, each.risk_ratio_high
                rules.append((TargetRule(each.premise, (self.target,), *figures, *ratio), each))
        return sorted(rules, key=lambda pair: (-plain_ratio(pair[1]), -pair[0].confidence, -pair[0].support))

    @cached_property
    def associations(self) -> list[Association]:
        """The premises that hold, the strongest of each direction first, and then the other single attributes."""
        if not self.counted:
            return [self._association(members(each), self._lattice.table(each)) for each in self._lattice.singles()]
        kept = [each for each in self.counted.premises if len(each.items) <= self.question.longest_premise]
        return sorted(map(self._tested, kept), key=_rank)

    def _tested(self, kept: KeptPremise) -> Association:
        within = tuple(
            replace(self._compared([item], each), among=self._names(other for other in kept.items if other != item))
            for item, each in zip(kept.items, kept.within, strict=False)
        )
        whole, direction = self._compared(kept.items, kept.whole), DIRECTIONS.get(kept.sign)
        if self._stratifying.intersection(whole.premise):  # no stratum has both groups, so there was nothing to test
            return whole
        return replace(whole, holds=bool(kept.sign), direction=direction, p_value=kept.p_value, within=within)

    @cached_property
    def _stratifying(self) -> set[str]:
        """The attributes of the columns that make the strata."""
        return {name for each in self.result.purpose.columns if each.name in self.strata for name in each.attributes}

    def _compared(self, items: Iterable[int], comparison: Comparison) -> Association:
        ratio, low, high = comparison.adjusted or _NO_RATIO
        crude = self._association(items, self._table(comparison))
        return replace(crude, adjusted_ratio=ratio, adjusted_low=low, adjusted_high=high)

    def _association(self, items: Iterable[int], table: FourCells) -> Association:
        found, record = risk_ratio(*table), self.counted
        if found and (record is None or record.allows_for_skew or record.is_coarse):  # format 4 keeps its figures
            found = without_invention(found, table.cells, bool(self.result.round_to))
        (a, b, c, d), (ratio, low, high) = table.cells, found or _NO_RATIO
        return Association(self._names(items), None, None, a, b, c, d, ratio, low, high)

    def _table(self, comparison: Comparison) -> FourCells:
        step = self.result.round_to or 1
        return FourCells(comparison.cells, tuple(possible_counts(cell, step) for cell in comparison.cells))

    def _names(self, items: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.result.attributes[item] for item in items)


def _rate(table: FourCells) -> float:
    """The share of cases among the exposed. Non-cases that only round to 0 count as half the most that there can be."""
    cases, non_cases = table.cells[:2]
    return cases / (cases + (non_cases or table.ranges[1][1] / 2))


def _rank(each: Association) -> tuple[int, float]:
    if not each.holds:
        return 2, 0
    return each.direction == "lowers", -abs(math.log(each.adjusted_ratio or plain_ratio(each) or 1))


def plain_ratio(each: Association) -> float:
    """By which to sort: the risk ratio, or without one the point of its interval that is nearest to 1."""
    return each.risk_ratio or min(max(1, each.risk_ratio_low or 0), each.risk_ratio_high or 0)


def rules_for(result: Result, question: Question) -> Iterable[Rule]:
    """The rules for the question's target, or the Luxenburger basis if the question has no target."""
    if question.target is None:
        return luxenburger_basis(result, question.confidence_threshold)
    return Answer(result, question).rules


def rule_fields(question: Question) -> list[str]:
    return [field.name for field in fields(Rule if question.target is None else TargetRule)]
