"""A formal context: named objects, named attributes, and which object has which."""

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pfca_common.column_scale import ColumnScale, attributes_of, single_valued
from pfca_common.errors import InputError
from pfca_common.sets.arrays import Bools, row_keys
from pfca_common.sets.bitsets import SetIndex, to_bitsets
from pfca_common.text.wording import nearest, quoted


class MissingCells(NamedTuple):
    """A matrix of objects × attributes, in which the attributes of one column share one mask over the objects."""

    masks: Bools  # masks × objects
    places: tuple[int, ...]  # of each attribute's mask

    @classmethod
    def of(cls, masks: Iterable[Bools]) -> "MissingCells | None":
        """From each attribute's mask. None if nothing is missing."""
        kept, places = list[Bools](), list[int]()
        for mask in masks:
            if not kept or not (mask is kept[-1] or np.array_equal(mask, kept[-1])):
                kept.append(mask)
            places.append(len(kept) - 1)
        return cls(np.array(kept), tuple(places)) if any(mask.any() for mask in kept) else None

    def matrix(self) -> Bools:
        return self.masks[list(self.places)].T

    def only(self, objects: Bools | slice) -> "MissingCells | None":
        masks = self.masks[:, objects]
        return MissingCells(masks, self.places) if masks.any() else None


class Context:
    """An immutable cross table. `incidence[i, j]` says whether object i has attribute j.

    `missing[i, j]` says that this is not known, since the object has no value in the attribute's column. The incidence
    is False there. Two contexts are equal if their names and incidences are.

    A context from `pfca.read` also remembers which column each attribute came from, so that a job can count by values.
    """

    # An older pickle gets these defaults too.
    _scales: tuple[ColumnScale, ...] = ()
    _missing: MissingCells | None = None

    def __init__(
        self, objects: Iterable[str], attributes: Iterable[str], incidence: ArrayLike, missing: ArrayLike | None = None
    ) -> None:
        self.objects = _checked_names(objects, "object")
        self.attributes = _checked_names(attributes, "attribute")
        self.incidence = _checked_crosses(incidence, (len(self.objects), len(self.attributes)), "the incidence")
        if missing is not None and (
            cells := MissingCells.of(_checked_crosses(missing, self.incidence.shape, "missing").T)
        ):
            self._missing = _checked_missing(cells, self.incidence)

    @property
    def missing(self) -> Bools:
        """A matrix of objects × attributes, made anew on each use. `age=unknown` itself is never missing."""
        cells = self._missing.matrix() if self._missing else np.False_
        return np.broadcast_to(cells, self.incidence.shape)  # which is read-only

    def extent(self, attributes: Iterable[str]) -> tuple[str, ...]:
        """The objects that have all these attributes."""
        columns = self.incidence[:, positions_of(attributes, self.attributes, "attribute")]
        return tuple(compress(self.objects, np.all(columns, axis=1)))

    def intent(self, objects: Iterable[str]) -> tuple[str, ...]:
        """The attributes that all these objects have."""
        rows = self.incidence[positions_of(objects, self.objects, "object")]
        return tuple(compress(self.attributes, np.all(rows, axis=0)))

    def clarify(self) -> "Context":
        """The context with only the first of equal rows, and of equal columns. Its lattice has the same order."""
        return self._part(_first_of_equals(self.incidence), _first_of_equals(self.incidence.T))

    def reduce(self) -> "Context":
        """The clarified context without each row, and each column, that is an intersection of others."""
        clarified = self.clarify()
        return clarified._part(_irreducible(clarified.incidence), _irreducible(clarified.incidence.T))

    def _part(self, objects: Bools, attributes: Bools) -> "Context":
        cells = np.ix_(objects, attributes)
        names = compress(self.objects, objects), compress(self.attributes, attributes)
        return Context(*names, self.incidence[cells], self.missing[cells])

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


def with_missing(context: Context, missing: MissingCells | None) -> Context:
    """The context with these cells missing. None of them may be a cross."""
    marked = copy.copy(context)
    marked._missing = missing and _checked_missing(missing, context.incidence)
    return marked


def missing_of(context: Context) -> MissingCells | None:
    """The missing cells in their compact form, or None if there is none."""
    return context._missing


def with_objects(context: Context, kept: Bools) -> Context:
    """The context with only the `kept` objects."""
    part = Context(compress(context.objects, kept), context.attributes, context.incidence[kept])
    part._missing = context._missing and context._missing.only(kept)
    return with_scales(part, scales_of(context))


def positions_of(given: Iterable[str], names: Sequence[str], kind: str) -> list[int]:
    """Where the given names stand among those of the objects or attributes. A text is one name."""
    position = {name: place for place, name in enumerate(names)}
    try:
        return [position[name] for name in ([given] if isinstance(given, str) else given)]
    except KeyError as error:
        raise InputError(f"there is no {kind} {quoted(error.args[0])}{nearest(str(error.args[0]), names)}") from None


def _first_of_equals(rows: Bools) -> Bools:
    return np.isin(np.arange(len(rows)), np.unique(row_keys(rows), return_index=True)[1])


def _irreducible(rows: Bools) -> Bools:
    """Among distinct rows, those that are less than the intersection of the rows that contain them."""
    index, bitsets = SetIndex(rows), to_bitsets(rows)
    larger = (index.containing(row, index.everything ^ 1 << place) for place, row in enumerate(bitsets))
    return np.array([index.common(each) != row for each, row in zip(larger, bitsets, strict=True)], dtype=bool)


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


def _checked_missing(missing: MissingCells, incidence: Bools) -> MissingCells:
    (masks, places), start = missing, 0
    if (masks.shape[1], len(places)) != incidence.shape or not all(0 <= place < len(masks) for place in places):
        raise InputError("the missing cells do not fit the table's shape")
    for place, run in groupby(places):
        stop = start + len(list(run))
        if incidence[masks[place], start:stop].any():
            raise InputError("a cell cannot be both a cross and missing")
        start = stop
    return missing
