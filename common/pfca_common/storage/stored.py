"""Contexts and lattices as records: the compact forms that the store keeps and the Python client exchanges."""

from dataclasses import dataclass, field
from typing import Any, Self

from pfca_common.column_scale import ColumnScale
from pfca_common.context import Context, scales_of, with_scales
from pfca_common.options.purpose import Purpose
from pfca_common.storage.records import Bits, Numbers

MEDIA_TYPE = "application/vnd.pfca+msgpack"


@dataclass(frozen=True)
class StoredContext:
    """A `Context` as a record."""

    objects: tuple[str, ...] = field(repr=False)
    attributes: tuple[str, ...] = field(repr=False)
    incidence: Bits
    scales: tuple[ColumnScale, ...] = field(default=(), repr=False)
    purpose: Purpose | None = field(default=None, repr=False)  # only in a request, if a study read the table

    @property
    def format_version(self) -> int:
        return 3 if self.purpose or any(scale.unknown for scale in self.scales) else 1

    @classmethod
    def of(cls, context: Context, purpose: Purpose | None = None) -> Self:
        return cls(context.objects, context.attributes, Bits.of(context.incidence), scales_of(context), purpose)

    def context(self) -> Context:
        context = Context(self.objects, self.attributes, self.incidence.array())
        return with_scales(context, self.scales) if self.scales else context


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

    @property
    def format_version(self) -> int:
        return 3 if self.job.keys() & {"round_to", "study"} or any(scale.unknown for scale in self.scales) else 1
