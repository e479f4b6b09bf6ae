"""The rules for one target, each with its risk ratio.

A premise is *more general* than another if it results from dropping attributes or loosening cuts. A rule is listed only
if it is more confident than that of every more general premise: the "improvement" of Bayardo, Agrawal and Gunopulos
(1999). All counts are read off the lattice, so the rules of a rounded one reveal nothing more than it does.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cache

from pfca_common.lattice.mathematics.luxenburger_basis import luxenburger_basis
from pfca_common.lattice.result import Result, require_lattice
from pfca_common.lattice.rules import Rule
from pfca_common.lattice.target_rules import TargetRule
from pfca_common.options.question import Question, target_position
from pfca_common.sets.bitsets import members

_Z = 1.96


@dataclass(frozen=True)
class Answer:
    """How many objects have the target, and the target's rules, the strongest first.

    The number of objects is None if it is below the minimum support.
    """

    target: str
    support: int | None
    rules: list[TargetRule]


def rules_for(result: Result, question: Question) -> Iterable[Rule]:
    """The rules for the question's target, or the Luxenburger basis if the question has no target."""
    if question.target is None:
        return luxenburger_basis(result, question.confidence_threshold)
    return answer(result, question).rules


def rule_fields(question: Question) -> list[str]:
    return [field.name for field in fields(Rule if question.target is None else TargetRule)]


def answer(result: Result, question: Question) -> Answer:
    assert question.target is not None
    require_lattice(bool(result.granular), "rules")
    target, total = target_position(question.target, result.attributes), result.object_count
    with_target, rules = result.support_of(1 << target), []
    for premise, both, having in _improving(result, target, question.longest_premise):
        if both / having >= question.confidence_threshold:
            names = tuple(result.attributes[position] for position in members(premise))
            figures = both, both / having, both * total / (having * with_target)
            rules.append(
                TargetRule(names, (question.target,), *figures, *_risk_ratio(both, having, with_target, total))
            )
    rules.sort(key=lambda rule: (-(rule.risk_ratio or math.inf), -rule.confidence, -rule.support))
    return Answer(question.target, None if result.concept_having(1 << target) is None else with_target, rules)


def _improving(result: Result, target: int, longest: int) -> Iterator[tuple[int, int, int]]:
    """Each premise that is listed, as a bitset, with the number of objects that have it with the target, and in all."""
    conditions, support_of = result.conditions, cache(result.support_of)
    looser = {stricter: loose for loose, stricter in conditions.next_stricter.items()}

    def confidence(premise: int) -> float:
        return support_of(premise | 1 << target) / support_of(premise)

    @cache
    def to_beat(premise: int) -> float:
        dropped = {attribute: premise ^ 1 << attribute for attribute in members(premise)}
        nearest = [*dropped.values(), *(rest | 1 << looser[each] for each, rest in dropped.items() if each in looser)]
        return max((max(confidence(each), to_beat(each)) for each in nearest), default=0)

    others = [each for each in range(len(result.attributes)) if not conditions.share_a_column(each, target)]
    growing = [(0, others)]  # each premise, with the attributes that may still join it
    while growing:
        shorter, later = growing.pop()
        later = [each for each in later if support_of(shorter | 1 << each | 1 << target)]
        for place, attribute in enumerate(later, 1):
            premise = shorter | 1 << attribute
            if confidence(premise) > to_beat(premise):
                yield premise, support_of(premise | 1 << target), support_of(premise)
            if premise.bit_count() < longest and confidence(premise) < 1:
                growing.append(
                    (premise, [each for each in later[place:] if not conditions.share_a_chain(each, attribute)])
                )


def _risk_ratio(
    both: int, having: int, with_target: int, total: int
) -> tuple[float | None, float | None, float | None]:
    if with_target == both or total == having:
        return None, None, None
    ratio = both / having / ((with_target - both) / (total - having))
    variance = 1 / both - 1 / having + 1 / (with_target - both) - 1 / (total - having)
    spread = math.exp(_Z * math.sqrt(max(0, variance)))  # only rounded counts can make the variance negative
    return ratio, ratio / spread, ratio * spread
