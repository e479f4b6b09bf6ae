"""The report's view of the lattice: a diagram to explore, with its concepts and implications.

The view holds a few finished drawings of growing size, and shows the smallest that the support filter allows. It
holds extents as one bitset for each attribute, so its size follows the table's and not that of all extents.
"""

import base64
from html import escape
from string import Template
from typing import Any

import numpy as np

from pfca_common.lattice.outputs.caveats import caveats, headline
from pfca_common.lattice.outputs.diagram.drawing import draw, rounding_notes, top_part
from pfca_common.lattice.outputs.report_findings import implications_data, rules_data
from pfca_common.lattice.outputs.report_view import View, asset
from pfca_common.lattice.result import Result
from pfca_common.text.escaping import printable

_ASSETS = ("lattice.css", "lattice.js", "diagram.js", "close-up.js", "panel.js", "findings.js", "input.js")
_DRAWING_SIZES = (20, 40, 80, 160, 400)
_FIRST_SIGHT = 40
_WHOLE_AT_FIRST_SIGHT = 80
_MAX_CONCEPTS = 20_000
_MAX_OBJECT_BYTES = 5_000_000


def lattice_view(result: Result) -> View:
    listed = top_part(result, _MAX_CONCEPTS)
    objects = _object_names(result)
    of_result = caveats(result)
    notes = list(of_result)
    if listed < len(result):
        notes.append(f"This page holds the {listed:,} largest concepts; JSON and CSV hold all.")
    if len(objects) < len(result.objects):
        notes.append(f"This page names only the first {len(objects):,} objects; JSON and CSV name all.")

    counts = sorted({min(listed, top_part(result, size)) for size in _DRAWING_SIZES})
    markup = Template(asset("lattice.html")).substitute(
        headline=headline(result),
        notes=escape(" ".join(notes or ["The result is the whole lattice."])),
        drawings="\n".join(_drawing(result, count) for count in counts),
    )
    data = _data(result, listed, objects) | {"latticeCaveats": of_result}
    return View("lattice", "Lattice", markup, data, _ASSETS)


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
