"""A target's associations, as text to read or as CSV. Neither holds the lattice, so these are the ones to publish."""

from collections.abc import Iterator
from dataclasses import fields

from pfca_common.lattice.association import Association
from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs.caveats import title
from pfca_common.lattice.outputs.csv_rows import Cell, guarded, listed, table
from pfca_common.lattice.outputs.figures import ratio_of, with_interval
from pfca_common.lattice.outputs.plain import labelled, paragraphs
from pfca_common.lattice.outputs.ratio_table import association_table, table_sections
from pfca_common.lattice.outputs.study import attribute_meanings, column_descriptions, study_facts
from pfca_common.lattice.outputs.target_sentences import SPARSE, answer_caveats, answer_notes, overall
from pfca_common.lattice.result import Result
from pfca_common.options.question import Question

FIELDS = [
    *(field.name for field in fields(Association) if field.name not in ("within", "among")),
    "is_sparse",
    "within",
]


def write_text(result: Result, question: Question) -> Iterator[str]:
    shown = association_table(answer := Answer(result, question))
    notes = [*shown.legend, *shown.notes, *answer_caveats(answer)]
    about = (labelled(facts(result)) for facts in (study_facts, column_descriptions, attribute_meanings))
    yield paragraphs([title(result), [overall(answer), shown.scope], *table_sections(shown), notes, *about])


def write_csv(result: Result, question: Question) -> Iterator[str]:
    return csv_of(Answer(result, question))


def csv_of(answer: Answer) -> Iterator[str]:
    rows = (_row(each, answer.result) for each in answer.associations)
    return table(answer.result, ",".join(FIELDS), rows, answer_notes(answer))


def _row(each: Association, result: Result) -> list[Cell]:
    values = (getattr(each, name) for name in FIELDS[1:-1])
    cells = (str(value).lower() if isinstance(value, bool) else value for value in values)
    within = "; ".join(f"{part.premise[0]}: {_figures(part, bool(result.round_to))}" for part in each.within)
    return [listed(each.premise), *cells, guarded(within) or None]


def _figures(part: Association, is_rounded: bool) -> str:
    crude = SPARSE * part.is_sparse + with_interval(
        ratio_of(part.risk_ratio, part.risk_ratio_low, part.risk_ratio_high), is_rounded
    )
    adjusted = ratio_of(part.adjusted_ratio, part.adjusted_low, part.adjusted_high)
    return f"{crude}, adjusted {with_interval(adjusted, is_rounded)}" if adjusted else crude
