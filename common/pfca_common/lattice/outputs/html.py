"""HTML: one page that needs no network. With a target, the answer is its first view, and the lattice its second."""

import base64
import hashlib
import json
from collections.abc import Iterator, Sequence
from html import escape
from string import Template
from typing import Any

from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs.caveats import title
from pfca_common.lattice.outputs.report_lattice import lattice_view
from pfca_common.lattice.outputs.report_study import answer_view, heading_of, study_views
from pfca_common.lattice.outputs.report_view import View, asset
from pfca_common.lattice.outputs.study import attribute_meanings, attribute_units
from pfca_common.lattice.result import Result
from pfca_common.options.question import Question
from pfca_common.text.escaping import printable


def write(result: Result, question: Question) -> Iterator[str]:
    if question.target is None:
        yield _page(result, "Concept lattice", [lattice_view(result), *study_views(result)])
    elif not result.has_lattice:
        yield from write_answer(result, question)
    else:
        yield _page(result, heading_of(answer := Answer(result, question)), [answer_view(answer), lattice_view(result)])


def write_answer(result: Result, question: Question) -> Iterator[str]:
    """The page to publish, which holds no concept and no object."""
    yield _page(result, heading_of(answer := Answer(result, question)), [answer_view(answer)])


def _page(result: Result, heading: str, views: Sequence[View]) -> str:
    data = {"attributes": list(map(printable, result.attributes)), "nextStricter": result.conditions.next_stricter}
    data |= _about_attributes(result)
    shared = ["page.css", "page.js", "terms.js", "search.js", "export.js"]
    assets = [*shared, *(name for view in views for name in view.assets), "address.js"]
    style, script = ("\n".join(asset(name) for name in assets if name.endswith(kind)) for kind in (".css", ".js"))
    for view in views:
        data |= view.data
    return Template(asset("page.html")).substitute(
        title=escape(": ".join([*title(result), heading])),
        buttons="".join(f'<button data-view="{view.key}">{view.label}</button>' for view in views),
        views="\n".join(
            f'<section id="{view.key}" aria-label="{view.label}"{" hidden" * bool(place)}>\n{view.markup}\n</section>'
            for place, view in enumerate(views)
        ),
        # With no "<" in the data, no name can end the script element.
        data=json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
        style_hash=_digest(style),
        script_hash=_digest(script),
    )


def _about_attributes(result: Result) -> dict[str, Any]:
    """What the study says of each attribute, by its position."""
    meanings, units, columns = dict(attribute_meanings(result)), attribute_units(result), result.purpose.columns
    descriptions = [printable(f"{each.name}: {each.description}") if each.description else "" for each in columns]
    places = {name: place for place, each in enumerate(columns) for name in each.attributes}
    return {
        "meanings": [meanings.get(printable(name), "") for name in result.attributes] if meanings else [],
        "units": [printable(units.get(name, "")) for name in result.attributes] if units else [],
        "descriptions": descriptions,
        "columnOf": list(map(places.get, result.attributes)) if any(descriptions) else [],
        "about": printable(result.purpose.description or ""),
    }


def _digest(source: str) -> str:
    return base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
