"""JSON: the whole result with its names exact, one concept to a line. It is the one format that loads again."""

import json
from collections.abc import Iterable, Iterator

import msgspec
import numpy as np

from pfca_common.column_scale import ColumnScale
from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs.target_sentences import answer_notes
from pfca_common.lattice.result import OBJECTS_AND_ATTRIBUTES, Result
from pfca_common.options.job_caveats import figure_caveats
from pfca_common.sets.arrays import Ints
from pfca_common.text.escaping import printable

VERSION = 4  # the newest; a result gets the oldest version whose readers would not misread it
_EDGES_PER_LINE = 16
_LONGEST_PADDED = 32
_readable = json.JSONEncoder(ensure_ascii=False).encode


def write(result: Result) -> Iterator[str]:
    objects, attributes = Names(result.objects), Names(result.attributes)
    extents = "none" if result.table is None else f"own {result.partial}" if result.partial else "complete"
    yield f'{{"format": "pfca-result/{_version(result)}",\n'
    yield f' "object_count": {result.object_count}, "min_support": {result.min_support},'
    yield f' "granular": {json.dumps(result.granular)}, "extents": "{extents}",\n'
    of_answer = answer_notes(Answer(result, result.purpose.question)) if _has_answer(result) else []
    if note := " ".join([*figure_caveats(result.job), *of_answer]):
        yield f' "note": {json.dumps(note)},\n'
    yield f' "objects": {objects.all},\n "attributes": {attributes.all},\n'
    if result.table is not None and result.partial == "columns":
        yield f' "own_attributes": {_array(map(_string, result.table.attributes))},\n'
    if any(scale.kind != "yes/no" or scale.unknown for scale in result.scales):
        yield ' "scales": [' + ",".join(f"\n  {_scale(scale)}" for scale in result.scales) + "],\n"

    if result.associations:
        yield f' "associations": {json.dumps(msgspec.to_builtins(result.associations))},\n'

    yield ' "concepts": ['
    for concept, (support, stability) in enumerate(zip(result.supports.tolist(), result.stabilities, strict=True)):
        yield f'{"," if concept else ""}\n  {{"intent": {attributes[result.intent(concept)]}'
        yield f', "support": {support}, "delta_stability": {"null" if stability is None else stability}'
        if result.table is not None:
            extent = result.extent(concept)
            yield f', "extent": {"null" if extent is None else objects[extent]}'
        yield "}"

    yield '],\n "edges": ['
    for start in range(0, len(result.edges), _EDGES_PER_LINE):
        yield f"{',' if start else ''}\n  {str(result.edges[start : start + _EDGES_PER_LINE].tolist())[1:-1]}"
    yield f'],\n "job": {json.dumps(result.job)}}}\n'


def _has_answer(result: Result) -> bool:
    return bool(result.associations and result.purpose.question.target in result.attributes)


def _version(result: Result) -> int:
    if not result.has_lattice or result.granular == OBJECTS_AND_ATTRIBUTES:
        return 4
    if result.associations or result.bound or any(scale.inclusive or scale.dates for scale in result.scales):
        return 3
    return 2 if result.round_to or "study" in result.job or any(scale.unknown for scale in result.scales) else 1


class Names:
    """Gives any choice of some names as a JSON array. Extents repeat them millions of times.

    Short names lie side by side, padded with zero bytes, which JSON never has. That spares a Python object for each.
    """

    def __init__(self, names: Iterable[str]) -> None:
        items = [f",{_string(name)}".encode() for name in names]
        self._is_padded = max(map(len, items), default=0) <= _LONGEST_PADDED
        self._items = np.array(items, dtype=bytes if self._is_padded else object)
        self.all = self[np.arange(len(items))]

    def __getitem__(self, positions: Ints) -> str:
        chosen = self._items.take(positions)
        joined = chosen.tobytes().translate(None, b"\0") if self._is_padded else b"".join(chosen.tolist())
        return f"[{joined[1:].decode()}]"


def _scale(scale: ColumnScale) -> str:
    categories = f', "categories": {_array(map(_string, scale.categories))}' if scale.categories else ""
    cuts = f', "cuts": {_array(map(repr, scale.cuts))}' if scale.cuts else ""
    inclusive = f', "inclusive": {_array(map(json.dumps, scale.inclusive))}' if scale.inclusive else ""
    dates = ', "dates": true' * scale.dates
    unknown = ', "unknown": true' * scale.unknown
    return f'{{"column": {_string(scale.column)}, "kind": "{scale.kind}"{categories}{cuts}{inclusive}{dates}{unknown}}}'


def _string(name: str) -> str:
    """A name as a JSON string: readable where possible, and escaped where a terminal would act on it."""
    return _readable(name) if printable(name) == name else json.dumps(name)


def _array(items: Iterable[str]) -> str:
    return f"[{','.join(items)}]"
