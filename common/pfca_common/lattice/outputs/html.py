"""HTML: one page that needs no network, with a diagram to explore. Its parts are the files in `report/`.

The page holds a few finished drawings of growing size, and shows the smallest that the support filter allows. It
holds extents as one bitset for each attribute, so its size follows the table's and not that of all extents.
With a target, the page opens on the rules for it, and the diagram is its second view.
"""

import base64
import hashlib
import json
from collections.abc import Iterator
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs.caveats import caveats, headline, title
from pfca_common.lattice.outputs.diagram.drawing import draw, rounding_notes, top_part
from pfca_common.lattice.outputs.report_answer import VIEWS, answer_view
from pfca_common.lattice.outputs.report_findings import implications_data, rules_data
from pfca_common.lattice.result import Result
from pfca_common.options.question import Question
from pfca_common.text.escaping import printable

_SCRIPTS = ("lattice.js", "diagram.js", "close-up.js", "panel.js", "findings.js", "input.js")
_DRAWING_SIZES = (20, 40, 80, 160, 400)
_FIRST_SIGHT = 40
_WHOLE_AT_FIRST_SIGHT = 80
_MAX_CONCEPTS = 20_000
_MAX_OBJECT_BYTES = 5_000_000


def write(result: Result, question: Question) -> Iterator[str]:
    listed = top_part(result, _MAX_CONCEPTS)
    objects = _object_names(result)
    notes = caveats(result)
    if listed < len(result):
        notes.append(f"This page holds the {listed:,} largest concepts; JSON and CSV hold all.")
    if len(objects) < len(result.objects):
        notes.append(f"This page names only the first {len(objects):,} objects; JSON and CSV name all.")

    data = _data(result, listed, objects)
    counts = sorted({min(listed, top_part(result, size)) for size in _DRAWING_SIZES})
    style, script = _asset("style.css"), "\n".join(map(_asset, _SCRIPTS))
    heading, views, answer = "Concept lattice", "", ""
    if question.target is not None:
        kind = "Associations with" if Answer(result, question).counted else "Rules for"
        heading, views, answer = f"{kind} {printable(question.target)}", VIEWS, answer_view(result, question)
        style, script = f"{style}\n{_asset('answer.css')}", f"{script}\n{_asset('answer.js')}"
    yield Template(_asset("page.html")).substitute(
        title=escape(": ".join([*title(result), heading])),
        views=views,
        answer=answer,
        headline=headline(result),
        notes=escape(" ".join(notes)),
        drawings="\n".join(_drawing(result, count) for count in counts),
        # With no "<" in the data, no name can end the script element.
        data=json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
        style_hash=_digest(style),
        script_hash=_digest(script),
    )


def _drawing(result: Result, count: int) -> str:
    drawing = draw(result, count)
    sizes = f'data-count="{count}" data-width="{drawing.width}" data-height="{drawing.height}"'
    return f'<g class="drawing" {sizes}>\n{drawing.markup}\n</g>'


def _object_names(result: Result) -> list[str]:
    names = []
    room = float(_MAX_OBJECT_BYTES)
    for name in map(printable, result.objects):
        room -= len(name.encode()) + len('"",') + len(result.attributes) / 6  # base 64 has six bits to a byte
        if room < 0:
            break
        names.append(name)
    return names


def _data(result: Result, listed: int, objects: list[str]) -> dict[str, Any]:
    # The union of the listed concepts' rectangles, and not the table: the page shows no cross that the result lacks.
    columns = np.zeros((len(result.attributes), (len(objects) + 7) // 8), dtype=np.uint8)
    concepts = []
    for concept in range(listed):
        extent = result.packed_extent(concept)
        if extent is not None:
            columns[result.intents[concept]] |= extent[: columns.shape[1]]
        support, stability = int(result.supports[concept]), result.stabilities[concept]
        intent, uppers = result.intent(concept).tolist(), result.uppers[concept].tolist()
        concepts.append([intent, uppers, support, stability, int(extent is not None)])
    return {
        "attributes": [printable(name) for name in result.attributes],
        "nextStricter": result.conditions.next_stricter,
        "contradictory": listed - 1 if listed and result.shown_intent(listed - 1) is None else None,
        "objects": objects,
        "columns": [base64.b64encode(column.tobytes()).decode() for column in columns],
        "concepts": concepts,
        "implications": None if result.granular else implications_data(result, listed),
        "rules": None if result.granular else rules_data(result, listed),
        "conceptCount": len(result),
        "objectCount": result.object_count,
        "minSupport": result.min_support,
        "roundTo": result.round_to,
        "roundingNotes": rounding_notes(result),
        "partial": result.partial,
        "granular": bool(result.granular),
        "bound": result.bound,
        "hasExtents": result.table is not None,
        "firstSight": len(result) if len(result) <= _WHOLE_AT_FIRST_SIGHT else top_part(result, _FIRST_SIGHT),
    }


def _asset(name: str) -> str:
    return (files(__package__) / "report" / name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
