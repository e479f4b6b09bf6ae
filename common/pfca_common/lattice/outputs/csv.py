"""CSV: one row for each concept."""

from collections.abc import Iterator

import numpy as np

from pfca_common.lattice.outputs.csv_rows import SEPARATOR, Cell, item, table
from pfca_common.lattice.result import Result


def write(result: Result) -> Iterator[str]:
    last = "" if result.table is None else ",partial_extent" if result.partial else ",extent"
    return table(result, f"concept,support,delta_stability,upper_neighbours,intent{last}", _rows(result))


def _rows(result: Result) -> Iterator[list[Cell]]:
    objects = np.array([item(name) for name in result.objects], dtype=object)
    attributes = np.array([item(name) for name in result.attributes], dtype=object)
    for concept, (support, stability) in enumerate(zip(result.supports.tolist(), result.stabilities, strict=True)):
        uppers = SEPARATOR.join(map(str, result.uppers[concept].tolist()))
        cells: list[Cell] = [
            concept,
            support,
            stability,
            uppers,
            SEPARATOR.join(attributes[result.intents[concept]].tolist()),
        ]
        if result.table is not None:
            extent = result.extent(concept)
            cells.append(None if extent is None else SEPARATOR.join(objects[extent].tolist()))
        yield cells
