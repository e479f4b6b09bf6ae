"""The view that leads the HTML report if there is a target: a finished forest plot, whose rows `answer.js` reorders."""

from collections.abc import Iterable, Sequence
from html import escape

from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs.answer import answer_caveats, overall
from pfca_common.lattice.outputs.answer_table import BEFORE_THE_PLOT, AnswerTable, Row, leading_table
from pfca_common.lattice.outputs.diagram.forest import Axis
from pfca_common.lattice.outputs.study import Fact, attribute_meanings, study_facts
from pfca_common.lattice.result import Result
from pfca_common.options.question import Question
from pfca_common.text.escaping import printable

VIEWS = """<nav id="views" aria-label="Views">
    <button data-view="answer" aria-pressed="true">Forest plot</button>
    <button data-view="lattice" aria-pressed="false">Lattice</button>
  </nav>"""

_MAX_RULES = 1000


def answer_view(result: Result, question: Question) -> str:
    shown = leading_table(answer := Answer(result, question), _MAX_RULES, _MAX_RULES)
    notes = [*shown.legend, *shown.notes], answer_caveats(answer)
    parts = [
        f'<section id="answer">\n<h2>{escape(overall(answer))}</h2>\n<p id="scope">{escape(shown.scope)}</p>',
        *(f'<p class="note">{escape(" ".join(group))}</p>' for group in notes if group),
        _plot(shown, result.attributes) if shown.parts else "",
        _facts("The study", study_facts(result)),
        _facts("What the attributes mean", attribute_meanings(result)),
        "</section>",
    ]
    return "\n".join(parts)


def _plot(shown: AnswerTable, attributes: Iterable[str]) -> str:
    axis, positions = Axis(row.plotted for row in shown.rows), {name: place for place, name in enumerate(attributes)}
    headings = [
        f'<div role="columnheader" data-key="{key}"><button title="Sort">{text}</button></div>'
        for key, text in shown.columns.items()
    ]
    ticks = f'<svg aria-hidden="true">{axis.labels(20)}</svg>'
    headings.insert(BEFORE_THE_PLOT, f'<div role="columnheader" class="plot" aria-label="{shown.axis}">{ticks}</div>')
    groups = []
    for part in shown.parts:
        rows = (_row(each, shown, axis, positions) for row in part.rows for each in (row, *row.within))
        groups += [f'<h3 class="part">{escape(part.title)}</h3>'] * bool(part.title)
        groups += ['<div class="rows" role="rowgroup">', *rows, "</div>"]
    kind, body = " ".join(f"has-{key}" for key in shown.columns), "\n".join(groups)
    return f"""<div id="rule-tools">
<input id="rule-search" type="search" placeholder="Search premises" aria-label="Search premises" autocomplete="off">
<span id="rule-count" role="status"></span>
</div>
<div id="forest" class="{kind}" role="table" aria-label="Forest plot">
<div id="forest-head" role="row">
<div role="columnheader" class="with">Premise</div>
{"".join(headings)}
</div>
{body}
</div>"""


def _row(row: Row, shown: AnswerTable, axis: Axis, positions: dict[str, int]) -> str:
    keys = {
        "premise": " ".join(str(positions[name]) for name in row.premise),
        **dict(zip(shown.columns, row.numbers, strict=True)),
    }
    data = " ".join(f'data-{key}="{value}"' for key, value in keys.items())
    names = " ".join(f'<span class="name">{escape(printable(name))}</span>' for name in row.premise)
    names += f" among {escape(printable(', '.join(row.among)))}" * bool(row.among)
    cells = [f'<div role="cell">{text}</div>' for text in row.texts]
    plot = f'<div role="cell" class="plot"><svg>{axis.grid(0, "100%")}{axis.mark(row.plotted, "50%")}</svg></div>'
    cells.insert(BEFORE_THE_PLOT, plot)
    kind = "within" if row.among else "rule"
    return f'<div role="row" class="{kind}" {data}><div role="cell" class="with">{names}</div>{"".join(cells)}</div>'


def _facts(heading: str, facts: Sequence[Fact]) -> str:
    entries = "\n".join(f"<dt>{escape(label)}</dt><dd>{escape(text)}</dd>" for label, text in facts)
    return f"<h3>{heading}</h3>\n<dl>\n{entries}\n</dl>" if facts else ""
