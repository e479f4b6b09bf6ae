"""The Luxenburger basis, or the rules for a target, as text to read or as CSV."""

from collections.abc import Iterator

from pfca_common.lattice.mathematics.answer import answer, rule_fields, rules_for
from pfca_common.lattice.mathematics.findings import readable_rules
from pfca_common.lattice.outputs.answer import CAUTION, overall, rule_lines, scope
from pfca_common.lattice.outputs.caveats import coverage, title
from pfca_common.lattice.outputs.csv_rows import basis_table, listed
from pfca_common.lattice.outputs.plain import braced
from pfca_common.lattice.result import Result
from pfca_common.options.job_caveats import job_caveats
from pfca_common.options.question import Question
from pfca_common.text.wording import counted


def write_text(result: Result, question: Question) -> Iterator[str]:
    return (
        _basis_text(result, question.confidence_threshold)
        if question.target is None
        else _target_text(result, question)
    )


def _target_text(result: Result, question: Question) -> Iterator[str]:
    found = answer(result, question)
    notes = [*job_caveats(result.job), *[coverage(result, "rule")] * bool(result.min_support)]
    for line in (
        *title(result),
        overall(result, found),
        scope(found, question),
        *notes,
        CAUTION,
        "",
        *rule_lines(found.rules),
    ):
        yield line + "\n"


def _basis_text(result: Result, min_confidence: float) -> Iterator[str]:
    yield f"The Luxenburger basis: rules with a confidence of at least {100 * min_confidence:g}%.\n"
    yield from (note + "\n" for note in job_caveats(result.job))
    if result.min_support:
        yield coverage(result, "rule") + "\n"
    yield "Rules without exceptions are in the format 'implications'.\n"
    width = max(len("support"), len(f"{result.object_count:,}"))
    yield f"\n{'support':>{width}}  confidence     lift  rule\n"
    names, count = result.attributes, 0
    for rule in readable_rules(result, min_confidence):
        support = int(result.supports[rule.concept])
        # These rules all have exceptions, so none may round up to 100%.
        figures = f"{support:>{width},}  {min(rule.confidence, 0.999):>10.1%}  {rule.lift:>7.2f}"
        yield f"{figures}  {braced(names, rule.premise)} -> {braced(names, rule.conclusion)}\n"
        count += 1
    yield f"\n{counted(count, 'rule')}\n"


def write_csv(result: Result, question: Question) -> Iterator[str]:
    figures = rule_fields(question)[2:]
    rows = (
        (listed(rule.premise), listed(rule.conclusion), *(getattr(rule, name) for name in figures))
        for rule in rules_for(result, question)
    )
    return basis_table(result, ",".join(rule_fields(question)), rows)
