"""The summary: what was found, the largest concepts, and how the job ran."""

from collections.abc import Iterator
from typing import Any

from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs.caveats import ALL_ATTRIBUTES, caveats, headline, title
from pfca_common.lattice.outputs.plain import abridged, labelled, paragraphs
from pfca_common.lattice.outputs.ratio_table import association_table, table_sections
from pfca_common.lattice.outputs.rules import rule_lines
from pfca_common.lattice.outputs.study import column_descriptions, study_facts
from pfca_common.lattice.outputs.target_sentences import CAUTION, answer_caveats, answer_notes, overall, rule_scope
from pfca_common.lattice.result import Result
from pfca_common.methods.check import BY_CHECKSUMS
from pfca_common.options.question import Question
from pfca_common.text.escaping import printable

_ALL_UP_TO = 20
_LARGEST = 15
_STRONGEST, _SINGLES = 10, 100
_STAGES = {
    "read": "read the table",
    "services": "start and stop services",
    "keys": "make keys",
    "owners": "owners count and send",
    "encrypt": "encrypt",
    "upload": "encrypt and upload",
    "count": "count under encryption",
    "decide": "decrypt and decide",
    "assemble": "assemble the lattice",
    "wait": "wait for others",
}
_FACTS = {"search": "Search", "direction": "Direction", "verification": "Verification", "exposure": "Workers saw"}


def write(result: Result, question: Question) -> Iterator[str]:
    notes = caveats(result)
    if result.table is None:
        notes.append("The result has supports and intents, but no extents.")
    found = [headline(result), *notes]
    if question.target is None:
        sections = [found, _concepts(result)]
    else:
        answer = Answer(result, question)
        sections = [*_answer(answer), found if result.has_lattice else answer_caveats(answer)]
    about = labelled(column_descriptions(result)), labelled([*study_facts(result), *_facts(result.job)])
    yield paragraphs([title(result), *sections, _times(result.job), *about])


def _answer(answer: Answer) -> list[list[str]]:
    if answer.counted:
        table = association_table(answer, _STRONGEST, _SINGLES)
        return [[overall(answer), table.scope], *table_sections(table), table.notes]
    lead, rules = [overall(answer), rule_scope(answer)], answer.rules
    if len(rules) > _STRONGEST:
        lead.append(f"These are the {_STRONGEST} strongest (all are in --format rules, or -o report.html).")
    notes = [*answer_notes(answer, of_rules=True), *[CAUTION] * bool(rules)]
    return [lead, list(rule_lines(rules[:_STRONGEST], bool(answer.result.round_to))), notes]


def _concepts(result: Result) -> list[str]:
    count = len(result) if len(result) <= _ALL_UP_TO else _LARGEST
    if not count:
        return []
    rows = [("support", "intent", "" if result.table is None else "extent"), *(_row(result, c) for c in range(count))]
    widths = [max(len(row[column]) for row in rows) for column in (0, 1)]
    lines = [f"  {support:>{widths[0]}}  {intent:<{widths[1]}}  {extent}".rstrip() for support, intent, extent in rows]
    if count < len(result):
        return [f"The {count} largest concepts (all are in -o result.json, .csv or .html)", *lines]
    return lines


def _row(result: Result, concept: int) -> tuple[str, str, str]:
    intent, extent = result.shown_intent(concept), result.extent(concept)
    if intent is None:
        attributes = ALL_ATTRIBUTES
    else:
        attributes = abridged((result.attributes[position] for position in intent), len(intent), width=48)
    if extent is None:
        objects = "" if result.table is None else "unknown"
    else:
        objects = abridged((result.objects[position] for position in extent), len(extent), width=24)
    return f"{result.supports[concept]:,}", attributes, objects


def _times(job: dict[str, Any]) -> list[str]:
    seconds = job.get("seconds")
    seconds = seconds if isinstance(seconds, dict) else {}
    stages = [(_STAGES.get(stage) or str(stage), time) for stage, time in seconds.items()]
    stages.append(("workers' CPU time", job.get("worker_seconds")))
    # The `job` of a loaded file can hold anything, so only plausible numbers are shown.
    timed = [(printable(name), time) for name, time in stages if isinstance(time, int | float) and 0 < abs(time) < 1e15]
    return ["Time", *(f"  {name:<24}{time:>10,.2f} s" for name, time in timed)] if timed else []


def _facts(job: dict[str, Any]) -> list[tuple[str, str]]:
    job = job | {"verification": "checksum"} if job.get("verification") == BY_CHECKSUMS else job
    return [(label, printable(job[key])) for key, label in _FACTS.items() if isinstance(job.get(key), str) and job[key]]
