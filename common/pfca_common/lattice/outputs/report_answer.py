"""The view that leads the HTML report if there is a target: a finished forest plot, whose rows `answer.js` reorders."""

from collections.abc import Iterable
from html import escape

from pfca_common.lattice.mathematics.answer import answer
from pfca_common.lattice.outputs.answer import CAUTION, overall, rate, scope
from pfca_common.lattice.outputs.caveats import caveats
from pfca_common.lattice.outputs.diagram.forest import Axis, legend
from pfca_common.lattice.result import Result
from pfca_common.lattice.target_rules import TargetRule
from pfca_common.options.question import Question
from pfca_common.text.escaping import printable

VIEWS = """<nav id="views" aria-label="Views">
    <button data-view="answer" aria-pressed="true">Forest plot</button>
    <button data-view="lattice" aria-pressed="false">Lattice</button>
  </nav>"""

_MAX_RULES = 1000


def answer_view(result: Result, question: Question) -> str:
    found = answer(result, question)
    rules, about = found.rules[:_MAX_RULES], scope(found, question)
    if len(rules) < len(found.rules):
        about += (
            f" This page holds, searches and sorts only the {len(rules):,} with the highest risk ratio."
            " The format 'rules' has the rest."
        )
    notes = [*legend(rules), CAUTION] if rules else []
    parts = [
        f'<section id="answer">\n<h2>{escape(overall(result, found))}</h2>\n<p id="scope">{escape(about)}</p>',
        *(f'<p class="note">{escape(" ".join(group))}</p>' for group in (notes, caveats(result)) if group),
        _plot(rules, result.attributes) if rules else "",
        "</section>",
    ]
    return "\n".join(parts)


def _plot(rules: list[TargetRule], attributes: Iterable[str]) -> str:
    axis, positions = Axis(rules), {name: position for position, name in enumerate(attributes)}
    rows = "\n".join(_row(rule, axis, positions) for rule in rules)
    return f"""<div id="rule-tools">
<input id="rule-search" type="search" placeholder="Search premises" aria-label="Search premises" autocomplete="off">
<span id="rule-count" role="status"></span>
</div>
<div id="forest" role="table" aria-label="Rules">
<div id="forest-head" role="row">
<div role="columnheader" class="with">Premise</div>
{_heading("support", "Support")}{_heading("rate", "Rate")}
<div role="columnheader" class="plot" aria-label="Plot"><svg aria-hidden="true">{axis.labels(20)}</svg></div>
{_heading("ratio", "Risk ratio")}{_heading("low", "95% interval", "Sort by the lower bound")}
</div>
<div id="forest-rows" role="rowgroup">
{rows}
</div>
</div>"""


def _heading(key: str, text: str, tip: str = "Sort") -> str:
    return f'<div role="columnheader" data-key="{key}"><button title="{tip}">{text}</button></div>'


def _row(rule: TargetRule, axis: Axis, positions: dict[str, int]) -> str:
    """A rule's row.

    A rule without a ratio ranks highest by ratio, as in every format, and lowest by a bound it lacks.
    """
    keys = {
        "premise": " ".join(str(positions[name]) for name in rule.premise),
        "support": rule.support,
        "rate": rule.confidence,
        "ratio": rule.risk_ratio or "Infinity",
        "low": rule.risk_ratio_low or 0,
    }
    data = " ".join(f'data-{key}="{value}"' for key, value in keys.items())
    names = " ".join(f'<span class="name">{escape(printable(name))}</span>' for name in rule.premise)
    ratio, interval = "–", "–"
    if rule.risk_ratio is not None:
        ratio, interval = f"{rule.risk_ratio:,.2f}", f"{rule.risk_ratio_low:,.2f} to {rule.risk_ratio_high:,.2f}"
    return (
        f'<div role="row" class="rule" {data}><div role="cell" class="with">{names}</div>'
        f'<div role="cell">{rule.support:,}</div><div role="cell">{rate(rule)}</div>'
        f'<div role="cell" class="plot"><svg>{axis.grid(0, "100%")}{axis.mark(rule, "50%")}</svg></div>'
        f'<div role="cell"><b>{ratio}</b></div><div role="cell">{interval}</div></div>'
    )
