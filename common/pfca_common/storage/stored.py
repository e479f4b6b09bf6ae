"""Contexts and lattices as records: the compact forms that the store keeps and the Python client exchanges."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any, Self

from pfca_common.associations.record import Associations
from pfca_common.column_scale import ColumnScale, format_version_of
from pfca_common.context import Context, MissingCells, missing_of, scales_of, with_missing, with_scales
from pfca_common.options.job_caveats import has_lattice
from pfca_common.options.purpose import Purpose
from pfca_common.storage.records import Bits, Numbers, encode

MEDIA_TYPE = "application/vnd.pfca+msgpack"


@dataclass(frozen=True)
class StoredMissing:
    """A context's `MissingCells`."""

    masks: Bits
    places: tuple[int, ...] = field(repr=False)


@dataclass(frozen=True)
class StoredContext:
    """A `Context` as a record."""

    objects: tuple[str, ...] = field(repr=False)
    attributes: tuple[str, ...] = field(repr=False)
    incidence: Bits
    scales: tuple[ColumnScale, ...] = field(default=(), repr=False)
    purpose: Purpose | None = field(default=None, repr=False)  # only in a request, if a study read the table
    missing: StoredMissing | None = None  # if any value is
    left_out: tuple[int, ...] = field(default=(), repr=False)  # only in a request: the rows, by the purpose's reasons
    named_digest: bytes | None = None  # only in a request whose names are made up: the `digest` with the real ones

    @property
    def format_version(self) -> int:
        of_purpose = 1 if self.purpose is None else 4 if self.purpose.question.stratify else 3
        return max(of_purpose, format_version_of(self.scales))

    @classmethod
    def of(cls, context: Context, purpose: Purpose | None = None) -> Self:
        cells = missing_of(context)
        missing = StoredMissing(Bits.of(cells.masks), cells.places) if cells else None
        incidence = Bits.of(context.incidence)
        return cls(context.objects, context.attributes, incidence, scales_of(context), purpose, missing)

    def context(self) -> Context:
        context = Context(self.objects, self.attributes, self.incidence.array())
        if self.missing:
            context = with_missing(context, MissingCells(self.missing.masks.array(), self.missing.places))
        return with_scales(context, self.scales) if self.scales else context

    def digest(self) -> bytes:
        """The hash by which a repeated request is known. It is stored, so it must stay the same in every release."""
        table = {"objects": self.objects, "attributes": self.attributes, "incidence": self.incidence}
        return self.named_digest or hashlib.sha256(encode(table)).digest()

    def without_names(self) -> Self:
        """The table with its objects numbered, for a job whose result has no extents."""
        return replace(self, objects=tuple(f"o{number}" for number in range(1, len(self.objects) + 1)))


@dataclass(frozen=True)
class StoredLattice:
    """A lattice as a record. `lattice/conversion.py` makes one, and turns it back.

    Extents are not written out: with the table beside the intents, each is one look-up away.
    """

    attributes: tuple[str, ...] = field(repr=False)
    intents: Bits
    supports: Numbers
    edges: Numbers
    object_count: int
    table: StoredContext | None
    min_support: int
    granular: str | None
    job: dict[str, Any]
    scales: tuple[ColumnScale, ...] = field(default=(), repr=False)
    associations: Associations | None = field(default=None, repr=False)

    @property
    def format_version(self) -> int:
        if not has_lattice(self.job):
            return 5
        if self.associations or "bound" in self.job:
            return 4
        return max(3 if self.job.keys() & {"round_to", "study"} else 1, format_version_of(self.scales))
