"""Graphviz DOT: the whole line diagram with reduced labels, for other tools to lay out."""

from collections.abc import Iterator

from pfca_common.lattice.outputs.caveats import caveats, title
from pfca_common.lattice.outputs.diagram.drawing import rounding_notes
from pfca_common.lattice.outputs.diagram.labels import label
from pfca_common.lattice.result import Result

# Graphviz reads backslash sequences and HTML entities even inside a quoted string.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


def write(result: Result) -> Iterator[str]:
    yield "digraph lattice {\n"
    if notes := [*title(result), *caveats(result), *rounding_notes(result)]:
        yield f"  label={_text(notes)};\n"
    yield '  node [shape=box, style=rounded, fontname="Helvetica", fontsize=11, width=0.4, height=0.3];\n'
    yield '  edge [dir=none, color="#8793a3"];\n'
    for concept, support in enumerate(result.supports.tolist()):
        attributes, objects = label(result, concept)
        yield f"  c{concept} [label={_text([*attributes, f'({support:,})', *objects])}];\n"
    for upper, lower in result.edges:
        yield f"  c{upper} -> c{lower};\n"
    yield "}\n"


def _text(lines: list[str]) -> str:
    return '"' + "\\n".join(line.translate(_ESCAPES) for line in lines) + '"'
