"""The answer for a target as a table of texts, which the summary, the picture and the report each lay out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pfca_common.associations.ratios import Ratio
from pfca_common.lattice.association import Association
from pfca_common.lattice.mathematics.answer import Answer, plain_ratio
from pfca_common.lattice.outputs.figures import p_text, ratio_of, with_interval
from pfca_common.lattice.outputs.target_sentences import (
    CAUTION,
    NO_CAUSE,
    SPARSE,
    SPARSE_MEANS,
    answer_notes,
    percent_in,
    rule_scope,
    verdict,
)
from pfca_common.text.escaping import printable

BEFORE_THE_PLOT = 2  # columns
NOT_TESTED = "not tested"
STRATIFYING = "An attribute that makes the strata is not tested, since no stratum has objects both with and without it."
NO_RATIO = (
    "A dash stands for a ratio that the counts do not give, as where a group has no cases, or few enough to round to 0."
)


class Row(NamedTuple):
    association: Association
    cells: dict[str, tuple[str, float | None]]  # by each column's key: the text, and the number by which it sorts
    plotted: Ratio | None
    within: tuple["Row", ...] = ()

    @property
    def is_within(self) -> bool:
        """Whether the row compares one attribute of the premise above it."""
        return bool(self.association.among)

    @property
    def label(self) -> str:
        premise, among = (", ".join(names) for names in (self.association.premise, self.association.among))
        return printable(premise + f" among {among}" * self.is_within)


class Part(NamedTuple):
    title: str
    rows: Sequence[Row]

    @property
    def all_rows(self) -> list[Row]:
        """Each premise's row, followed by the rows of its attributes."""
        return [each for row in self.rows for each in (row, *row.within)]


class AnswerTable(NamedTuple):
    """`columns` has each heading by its key. `scope` goes above the table, and `legend` and `notes` below it."""

    scope: str
    columns: dict[str, str]
    parts: list[Part]
    axis: str
    legend: list[str]
    notes: list[str]

    @property
    def rows(self) -> list[Row]:
        return [row for part in self.parts for row in part.all_rows]

    def texts(self, row: Row) -> list[str]:
        return [row.cells[key][0] for key in self.columns]


def leading_table(answer: Answer, most: int, most_singles: int) -> AnswerTable:
    """A plot's table: the associations if the job counted them, and else the rules. Each part has up to `most`.

    The ratio that is plotted comes first after the plot.
    """
    table = association_table(answer, most, most_singles) if answer.counted else _rule_table(answer, most)
    keys = ("rate", "others", "adjusted", "ratio", "p")
    return table._replace(columns={key: table.columns[key] for key in keys if key in table.columns})


def association_table(answer: Answer, most: int | None = None, most_singles: int | None = None) -> AnswerTable:
    position = {name: place for place, name in enumerate(answer.result.attributes)}
    singles = sorted(
        (each for each in answer.associations if len(each.premise) == 1), key=lambda each: position[each.premise[0]]
    )
    groups = [
        ("Associations with a higher risk", [each for each in answer.associations if each.direction == "raises"], most),
        ("Associations with a lower risk", [each for each in answer.associations if each.direction == "lowers"], most),
        (
            "All single attributes, whether they hold or not" if answer.counted else "Single attributes",
            singles,
            most_singles,
        ),
    ]
    parts = []
    for title, found, limit in groups:
        rows = [_association_row(each, answer) for each in found[:limit]]
        rest = f" (the first {len(rows):,} of {len(found):,}; the format 'associations' has all)" * (
            len(rows) < len(found)
        )
        parts += [Part(title + rest, rows)] * bool(rows)
    return _table(answer, verdict(answer), parts, answer_notes(answer))


def _rule_table(answer: Answer, most: int) -> AnswerTable:
    rows, scope = [_association_row(each, answer) for each in answer.rule_tables[:most]], rule_scope(answer)
    if len(rows) < len(answer.rules):
        scope += f" These are the {len(rows):,} with the highest risk ratio; the format 'rules' has all."
    parts = [Part("Rules with a higher risk, untested", rows)] * bool(rows)
    return _table(answer, scope, parts, answer_notes(answer, of_rules=True))


def _table(answer: Answer, scope: str, parts: list[Part], notes: list[str]) -> AnswerTable:
    rows, is_stratified = [row for part in parts for row in part.all_rows], bool(answer.strata)
    columns = {"rate": "Cases among exposed", "others": "Cases among others", "ratio": "Risk ratio (95% interval)"}
    columns |= {"adjusted": "Adjusted ratio"} if is_stratified else {}
    columns |= {"p": "Corrected p"} if answer.counted else {}
    legend = (
        "The exposed are the objects with a row's premise, and the cases are those with the target. The risk ratio "
        "divides the rate of cases among the exposed by the rate among the others."
        + " The adjusted ratio and the test make that comparison within each stratum, while the counts and the risk "
        "ratio pool the strata."
        * is_stratified
        + " An indented row compares one attribute among the objects that have the rest of the premise."
        * any(row.is_within for row in rows)
    )
    texts = [row.cells[key][0] for row in rows for key in columns]
    marks = [SPARSE_MEANS] * any(text.startswith(SPARSE) for text in texts)
    marks += [NO_RATIO] * any(text.lstrip(SPARSE).startswith("-") for text in texts)
    marks += [STRATIFYING] if NOT_TESTED in texts else []
    notes = [*marks, *notes, *([NO_CAUSE] if answer.counted else [CAUTION] * bool(rows))]
    axis = "Adjusted risk ratio" if is_stratified else "Risk ratio"
    return AnswerTable(scope, columns, parts, axis, [legend] * bool(rows), notes)


def _association_row(each: Association, answer: Answer) -> Row:
    is_rounded = bool(answer.result.round_to)
    crude = ratio_of(each.risk_ratio, each.risk_ratio_low, each.risk_ratio_high)
    adjusted = ratio_of(each.adjusted_ratio, each.adjusted_low, each.adjusted_high)

    def rate(cases: int, rest: int) -> tuple[str, float | None]:
        text = f"{cases:,} of {cases + rest:,} ({percent_in(answer, cases, rest)})"
        return text, cases / (cases + rest) if cases + rest else None

    mark, no_p = SPARSE if crude and each.is_sparse else "", "" if each.among else NOT_TESTED
    cells = {
        "rate": rate(each.exposed_cases, each.exposed_non_cases),
        "others": rate(each.other_cases, each.other_non_cases),
        "ratio": (mark + with_interval(crude, is_rounded), plain_ratio(each) if crude else None),
        "adjusted": (with_interval(adjusted, is_rounded), each.adjusted_ratio),
        "p": (p_text(each.p_value, is_rounded) or no_p, each.p_value),
    }
    within = tuple(_association_row(part, answer) for part in each.within)
    return Row(each, cells, adjusted if answer.strata else crude, within)


def table_sections(table: AnswerTable) -> Iterator[list[str]]:
    """Each part as lines of plain text."""
    headings = [heading[0].lower() + heading[1:] for heading in table.columns.values()]
    widths = [max(map(len, column)) for column in zip(headings, *map(table.texts, table.rows), strict=True)]

    def line(texts: Sequence[str], label: str) -> str:
        return "  " + "  ".join([*(text.rjust(width) for text, width in zip(texts, widths, strict=True)), label])

    for part in table.parts:
        lines = (line(table.texts(row), "  " * row.is_within + row.label) for row in part.all_rows)
        yield [part.title, line(headings, "premise"), *lines]
