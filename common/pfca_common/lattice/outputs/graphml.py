"""GraphML: a node for each concept, and an edge from each concept to each lower neighbour, for tools such as Gephi."""

from collections.abc import Iterator
from html import escape

from pfca_common.lattice.outputs.caveats import caveats, title
from pfca_common.lattice.outputs.diagram.drawing import rounding_notes
from pfca_common.lattice.outputs.diagram.labels import label
from pfca_common.lattice.outputs.json import Names
from pfca_common.lattice.result import Result

_NODE_KEYS = {"label": "string", "support": "long", "intent": "string", "extent": "string"}


def write(result: Result) -> Iterator[str]:
    """GraphML has no lists, so an intent and an extent are each a JSON array, with the names exact."""
    objects, attributes = Names(result.objects), Names(result.attributes)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    yield '<key id="note" for="graph" attr.name="note" attr.type="string"/>\n'
    for key, kind in _NODE_KEYS.items():
        yield f'<key id="{key}" for="node" attr.name="{key}" attr.type="{kind}"/>\n'
    note = " ".join([*title(result), *caveats(result), *rounding_notes(result)])
    yield f'<graph id="lattice" edgedefault="directed">{_data(note=note)}\n'
    for concept, support in enumerate(result.supports.tolist()):
        names, extent = label(result, concept), result.extent(concept)
        data = _data(
            label="; ".join([*names.attributes, *names.objects]),
            support=str(support),
            intent=attributes[result.intent(concept)],
            extent="" if extent is None else objects[extent],
        )
        yield f'<node id="c{concept}">{data}</node>\n'
    for upper, lower in result.edges:
        yield f'<edge source="c{upper}" target="c{lower}"/>\n'
    yield "</graph>\n</graphml>\n"


def _data(**texts: str) -> str:
    return "".join(f'<data key="{key}">{escape(text, quote=False)}</data>' for key, text in texts.items() if text)
