"""The rules for a target in words, which the summary, the list of rules and the plots share."""

from collections.abc import Iterator, Sequence

from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.result import Result
from pfca_common.lattice.target_rules import TargetRule
from pfca_common.options.question import Question
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted

CAUTION = "The intervals are not corrected for the number of rules, and a rule shows no cause."


def overall(result: Result, answer: Answer) -> str:
    target, objects = printable(answer.target), counted(result.object_count, "object")
    if answer.support is None:
        return f"{target}: too few of the {objects} have it to reach the minimum support."
    if result.round_to and not answer.support:
        return f"{target}: too few of the {objects} have it to be counted in a rounded result."
    share = answer.support / max(1, result.object_count)
    return f"{target}: {answer.support:,} of {objects} have it, which is {share:.1%}."


def scope(answer: Answer, question: Question) -> str:
    least = f", to {100 * question.confidence_threshold:g}% or more" if question.confidence_threshold else ""
    count, longest = len(answer.rules), counted(question.longest_premise, "attribute")
    return (
        f"{counted(count, 'rule')} of up to {longest} {'raises' if count == 1 else 'raise'} that rate{least}, "
        "each beyond every more general rule."
    )


def rate(rule: TargetRule) -> str:
    """The rule's confidence in percent, which does not round up to 100% if the rule has exceptions."""
    return f"{1 if rule.confidence == 1 else min(rule.confidence, 0.999):.1%}"


def ratio(rule: TargetRule) -> str:
    if rule.risk_ratio is None:
        return "-"
    return f"{rule.risk_ratio:,.2f} ({rule.risk_ratio_low:,.2f} to {rule.risk_ratio_high:,.2f})"


def rule_lines(rules: Sequence[TargetRule]) -> Iterator[str]:
    rows = [("support", "rate", "risk ratio (95% interval)", "with")]
    rows += [(f"{rule.support:,}", rate(rule), ratio(rule), printable(", ".join(rule.premise))) for rule in rules]
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    for support, share, interval, premise in rows if rules else ():
        yield f"  {support:>{widths[0]}}  {share:>{widths[1]}}  {interval:<{widths[2]}}  {premise}"
