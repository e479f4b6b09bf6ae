"""The report's views of a study: the answer for its target as a finished forest plot, and the study's description."""

import re
from collections.abc import Iterator, Sequence
from html import escape

from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs import associations, rules
from pfca_common.lattice.outputs.diagram.forest import Axis
from pfca_common.lattice.outputs.forest_text import ForestText, forest_text
from pfca_common.lattice.outputs.ratio_table import BEFORE_THE_PLOT, AnswerTable, Row
from pfca_common.lattice.outputs.report_view import View
from pfca_common.lattice.outputs.study import Fact, attribute_meanings, column_descriptions, study_facts
from pfca_common.lattice.result import Result
from pfca_common.text.escaping import printable

_MAX_RULES = 1000
_BEFORE_NO_BRACKET = r" (?!\()"  # a space at which a cell may not break its line
_TOOLS = """<div id="tools">
<input id="find" type="search" placeholder="Search factors" aria-label="Search factors" autocomplete="off">
<span id="copied" role="status"></span>
<button id="copy" class="action">Copy table</button>
<button id="save-csv" class="action">Save table as CSV</button>
<button id="save-svg" class="action">Save plot as SVG</button>
<button id="print" class="action">Print</button>
</div>
<div id="find-suggestions" class="suggestions chips" role="group" aria-label="Suggestions"></div>
<p id="row-count" role="status"></p>"""
_VERDICTS = {
    None: "This comparison was not tested, so it may be chance.",
    "strata": "This factor was not tested, since the study compares only within the strata that it makes.",
    "": "This association does not hold, since its corrected p-value is above 0.05. It may still be real.",
    "raises": "This association holds: the exposed have a higher risk, also after the correction for many tests.",
    "lowers": "This association holds: the exposed have a lower risk, also after the correction for many tests.",
}


def heading_of(answer: Answer) -> str:
    return f"{'Associations with' if answer.counted else 'Rules for'} {printable(answer.target)}"


def answer_view(answer: Answer) -> View:
    text, result = forest_text(answer, _MAX_RULES, _MAX_RULES), answer.result
    table, facts = text.table, study_facts(result)
    further = [fact for fact in facts if fact[0] != "About"]
    parts = [
        f'<h2 id="lead">{escape(text.lead)}</h2>\n<p id="scope">{escape(table.scope)}</p>',
        *(f"<p>{escape(about)}</p>" for label, about in facts if label == "About"),
        *(f"<p>{label}: {escape(names)}.</p>" for label, names in facts if label in ("Sites", "Owners")),
        *(f'<p class="note">{escape(" ".join(group))}</p>' for group in (text.caveats, table.notes) if group),
        *([_TOOLS, _forest(text)] if table.parts else []),
        *(f"<h2>How to read the figures</h2>\n<p>{escape(each)}</p>" for each in table.legend if table.parts),
        *_description(result, [*further, ("Method", text.method)] if table.parts else further),
    ]
    label = "Associations" if answer.counted else "Rules"
    if not table.parts:
        return View("answer", label, "\n".join(parts), assets=["answer.css"])
    positions = {name: place for place, name in enumerate(result.attributes)}
    in_csv = answer.associations if answer.counted else answer.rule_tables
    data = {
        "entries": list(_entries(table, positions)),
        "fileName": label.lower(),
        "caveats": [*text.caveats, *table.notes],
        "legend": table.legend,
        "csv": list(associations.csv_of(answer) if answer.counted else rules.csv_of(answer)),
        "csvAttributes": [[positions[name] for name in each.premise] for each in in_csv],
    }
    return View("answer", label, "\n".join(parts), data, ("answer.css", "answer.js", "answer-export.js"))


def study_views(result: Result) -> list[View]:
    """The description of a study that has no answer to go with."""
    parts = list(_description(result, study_facts(result)))
    return [View("study", "Study", "\n".join(parts))] if parts else []


def _description(result: Result, facts: Sequence[Fact]) -> Iterator[str]:
    for heading, entries in (
        ("The study", facts),
        ("What the columns hold", column_descriptions(result)),
        ("What the factors mean", attribute_meanings(result)),
    ):
        lines = "\n".join(f"<dt>{escape(label)}</dt><dd>{escape(text)}</dd>" for label, text in entries)
        yield from [f"<h2>{heading}</h2>\n<dl>\n{lines}\n</dl>"] * bool(entries)


def _entries(table: AnswerTable, positions: dict[str, int]) -> Iterator[dict[str, object]]:
    untested = "strata" if "p" in table.columns else None
    for place, part in enumerate(table.parts):
        for row in part.rows:
            each = row.association
            yield {
                "part": place,
                "attributes": [positions[name] for name in each.premise],
                "numbers": [row.cells[key][1] for key in table.columns],
                "cells": (each.exposed_cases, each.exposed_non_cases, each.other_cases, each.other_non_cases),
                "verdict": _VERDICTS[untested if each.holds is None else each.direction or ""],
            }


def _forest(text: ForestText) -> str:
    table, axis = text.table, Axis(row.plotted for row in text.table.rows)
    headings = [
        f'<th scope="col" data-key="{key}" data-text="{name}"><button title="Sort">{name}</button></th>'
        for key, name in table.columns.items()
    ]
    ticks = f'<svg aria-hidden="true">{axis.labels(15)}</svg>'
    headings.insert(BEFORE_THE_PLOT, f'<th scope="col" class="plot">{table.axis} (log scale){ticks}</th>')
    lines = [f'<thead><tr><th scope="col" class="with">Exposure</th>{"".join(headings)}</tr></thead>']
    for part in table.parts:
        title = f'<th scope="colgroup" colspan="{1 + len(headings)}">{escape(part.title)}</th>'
        lines.append(f'<tbody class="part"><tr>{title}</tr></tbody>')
        for row in part.rows:
            lines.append(
                f'<tbody class="entry">{"".join(_row(each, text, axis) for each in (row, *row.within))}</tbody>'
            )
    return "\n".join(['<table id="forest" aria-labelledby="scope">', *lines, "</table>"])


def _row(row: Row, text: ForestText, axis: Axis) -> str:
    label = text.label(row)
    names = " ".join(f'<span class="name">{escape(name)}</span>' for name in text.with_units(row.association.premise))
    kind, shown = (
        ("within", escape(label)) if row.is_within else ("rule", f'<button aria-expanded="false">{names}</button>')
    )
    texts = (each.replace("-", "–") for each in text.table.texts(row))  # a spreadsheet would take "- (…)" for a formula
    cells = [f"<td>{re.sub(_BEFORE_NO_BRACKET, '&nbsp;', each)}</td>" for each in texts]
    plot = f'<svg aria-hidden="true">{axis.line(1, 0, "100%")}{axis.mark(row.plotted, "50%")}</svg>'
    cells.insert(BEFORE_THE_PLOT, f'<td class="plot">{plot}</td>')
    heading = f'<th scope="row" class="with" data-text="{escape(label)}">{shown}</th>'
    return f'<tr class="{kind}">{heading}{"".join(cells)}</tr>'
