"""The Luxenburger basis, or the rules for a target, as text to read or as CSV."""

from collections.abc import Iterable, Iterator, Sequence

from pfca_common.lattice.mathematics.answer import Answer, rule_fields, rules_for
from pfca_common.lattice.mathematics.findings import readable_rules
from pfca_common.lattice.outputs.caveats import basis_coverage, coverage, title
from pfca_common.lattice.outputs.csv_rows import basis_table, listed
from pfca_common.lattice.outputs.figures import ratio_of, share, with_interval
from pfca_common.lattice.outputs.plain import braced
from pfca_common.lattice.outputs.target_sentences import CAUTION, answer_notes, overall, rule_scope
from pfca_common.lattice.result import Result
from pfca_common.lattice.rules import Rule
from pfca_common.lattice.target_rules import TargetRule
from pfca_common.options.job_caveats import job_caveats
from pfca_common.options.question import Question
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted


def write_text(result: Result, question: Question) -> Iterator[str]:
    return (
        _basis_text(result, question.confidence_threshold)
        if question.target is None
        else _target_text(result, question)
    )


def _target_text(result: Result, question: Question) -> Iterator[str]:
    answer = Answer(result, question)
    notes = [*job_caveats(result.job), *coverage(result, "rule")]
    lead = [*title(result), overall(answer), rule_scope(answer), *answer_notes(answer, of_rules=True), *notes, CAUTION]
    return (line + "\n" for line in (*lead, "", *rule_lines(answer.rules, bool(result.round_to))))


def rule_lines(rules: Sequence[TargetRule], is_rounded: bool) -> Iterator[str]:
    rows = [("support", "rate", "risk ratio (95% interval)", "with")]
    for rule in rules:
        ratio = with_interval(ratio_of(rule.risk_ratio, rule.risk_ratio_low, rule.risk_ratio_high), is_rounded)
        rows.append(
            (f"{rule.support:,}", share(rule.confidence, is_rounded), ratio, printable(", ".join(rule.premise)))
        )
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    for support, rate, interval, premise in rows if rules else ():
        yield f"  {support:>{widths[0]}}  {rate:>{widths[1]}}  {interval:<{widths[2]}}  {premise}"


def _basis_text(result: Result, min_confidence: float) -> Iterator[str]:
    yield f"The Luxenburger basis: rules with a confidence of at least {100 * min_confidence:g}%.\n"
    yield from (note + "\n" for note in job_caveats(result.job))
    yield from (note + "\n" for note in basis_coverage(result))
    yield "Rules without exceptions are in the format 'implications'.\n" * result.has_implications
    width = max(len("support"), len(f"{result.object_count:,}"))
    yield f"\n{'support':>{width}}  confidence     lift  rule\n"
    names, count = result.attributes, 0
    for rule in readable_rules(result, min_confidence):
        support = int(result.supports[rule.concept])
        figures = f"{support:>{width},}  {share(rule.confidence):>10}  {rule.lift:>7.2f}"
        yield f"{figures}  {braced(names, rule.premise)} -> {braced(names, rule.conclusion)}\n"
        count += 1
    yield f"\n{counted(count, 'rule')}\n"


def write_csv(result: Result, question: Question) -> Iterator[str]:
    if question.target is None:
        return _csv(result, question, rules_for(result, question), [])
    return csv_of(Answer(result, question))


def csv_of(answer: Answer) -> Iterator[str]:
    return _csv(answer.result, answer.question, answer.rules, answer_notes(answer, of_rules=True))


def _csv(result: Result, question: Question, rules: Iterable[Rule], notes: Sequence[str]) -> Iterator[str]:
    figures = rule_fields(question)[2:]
    rows = (
        (listed(rule.premise), listed(rule.conclusion), *(getattr(rule, name) for name in figures)) for rule in rules
    )
    return basis_table(result, ",".join(rule_fields(question)), rows, notes)
