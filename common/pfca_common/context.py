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

    `missing[i, j]` says that this is not known, since the object has no value in the attribute's column. The incidence
    is False there. Two contexts are equal if their names and incidences are.

    A context from `pfca.read` also remembers which column each attribute came from, so that a job can count by values.
    """

    # An older pickle gets these defaults too.
    _scales: tuple[ColumnScale, ...] = ()
    _missing: Bools | None = None

    def __init__(
        self, objects: Iterable[str], attributes: Iterable[str], incidence: ArrayLike, missing: ArrayLike | None = None
    ) -> None:
        self.objects = _checked_names(objects, "object")
        self.attributes = _checked_names(attributes, "attribute")
        self.incidence = _checked_crosses(incidence, (len(self.objects), len(self.attributes)), "the incidence")
        if missing is not None and (cells := _checked_crosses(missing, self.incidence.shape, "missing")).any():
            if (cells & self.incidence).any():
                raise InputError("a cell cannot be both a cross and missing")
            self._missing = cells

    @property
    def missing(self) -> Bools:
        """A matrix of objects × attributes. An attribute such as `age=unknown` is never missing itself."""
        return np.broadcast_to(False, self.incidence.shape) if self._missing is None else self._missing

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
    part = Context(compress(context.objects, kept), context.attributes, context.incidence[kept], context.missing[kept])
    return with_scales(part, scales_of(context))


def _checked_names(given: Iterable[str], kind: str) -> tuple[str, ...]:
    names = tuple(given)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"every {kind} name must be a string")
    if len(set(names)) < len(names):
        raise InputError(f"the {kind} name {Counter(names).most_common(1)[0][0]!r} occurs more than once")
    return names


def _checked_crosses(given: ArrayLike, shape: tuple[int, ...], name: str) -> Bools:
    try:
        cells = np.asarray(given)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if cells.size == 0 and 0 in shape:
        cells = np.zeros(shape, dtype=bool)
    if cells.shape != shape:
        raise InputError(f"{name} has shape {cells.shape}, but the names call for {shape}")
    if cells.dtype != bool and (cells.dtype.kind not in "iuf" or not np.isin(cells, (0, 1)).all()):
        raise InputError(f"{name} must hold only 0 and 1, or False and True")
    crosses = cells.astype(bool)
    crosses.flags.writeable = False
    return crosses
