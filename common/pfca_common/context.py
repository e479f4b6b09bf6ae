"""A formal context: named objects, named attributes, and which object has which."""

import copy
from collections import Counter
from collections.abc import Iterable
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from pfca_common.column_scale import ColumnScale, attributes_of, single_valued
from pfca_common.errors import InputError
from pfca_common.sets.arrays import Bools


class Context:
    """An immutable cross table. `incidence[i, j]` says whether object i has attribute j.

    A context from `pfca.read` also remembers each attribute's column, so that a job can count by values.
    """

    _scales: tuple[ColumnScale, ...] = ()  # also what an older pickle gets

    def __init__(self, objects: Iterable[str], attributes: Iterable[str], incidence: ArrayLike) -> None:
        self.objects = _checked_names(objects, "object")
        self.attributes = _checked_names(attributes, "attribute")
        self.incidence = _checked_crosses(incidence, (len(self.objects), len(self.attributes)))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Context)
            and (self.objects, self.attributes) == (other.objects, other.attributes)
            and np.array_equal(self.incidence, other.incidence)
        )

    def __repr__(self) -> str:
        return f"<Context of {len(self.objects)} objects × {len(self.attributes)} attributes>"


def with_scales(context: Context, scales: Iterable[ColumnScale]) -> Context:
    """The context, marked as made by these scales. They must give exactly its attributes, in its order."""
    scaled = copy.copy(context)
    scaled._scales = single_valued(scales)
    if attributes_of(scaled._scales) != context.attributes:
        raise InputError("the scales do not give the table's attributes")
    return scaled


def scales_of(context: Context) -> tuple[ColumnScale, ...]:
    """The scale of each column that gives attributes. In a cross table, each attribute is a yes/no column."""
    return context._scales or tuple(map(ColumnScale, context.attributes))


def with_objects(context: Context, kept: Bools) -> Context:
    """The context with only the `kept` objects."""
    part = Context(compress(context.objects, kept), context.attributes, context.incidence[kept])
    return with_scales(part, scales_of(context))


def _checked_names(given: Iterable[str], kind: str) -> tuple[str, ...]:
    names = tuple(given)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"every {kind} name must be a string")
    if len(set(names)) < len(names):
        raise InputError(f"the {kind} name {Counter(names).most_common(1)[0][0]!r} occurs more than once")
    return names


def _checked_crosses(given: ArrayLike, shape: tuple[int, int]) -> Bools:
    try:
        cells = np.asarray(given)
    except ValueError:
        raise InputError("the rows of the incidence differ in length") from None
    if cells.size == 0 and 0 in shape:
        cells = np.zeros(shape, dtype=bool)
    if cells.shape != shape:
        raise InputError(f"the incidence has shape {cells.shape}, but the names call for {shape}")
    if cells.dtype != bool and (cells.dtype.kind not in "iuf" or not np.isin(cells, (0, 1)).all()):
        raise InputError("the incidence must hold only 0 and 1, or False and True")
    crosses = cells.astype(bool)
    crosses.flags.writeable = False
    return crosses
