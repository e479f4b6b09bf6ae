"""Turns a result into the record that the store keeps, and back."""

from typing import Any

from pfca_common.column_scale import ColumnScale
from pfca_common.lattice.result import Result
from pfca_common.storage.records import Bits, Numbers
from pfca_common.storage.stored import StoredContext, StoredLattice


def to_record(
    result: Result, table: StoredContext | None, scales: tuple[ColumnScale, ...], job: dict[str, Any]
) -> StoredLattice:
    return StoredLattice(
        attributes=result.attributes,
        intents=Bits.of(result.intents),
        supports=Numbers.of(result.supports),
        edges=Numbers.of(result.edges),
        object_count=result.object_count,
        table=table,
        min_support=result.min_support,
        granular=result.granular,
        job=job,
        scales=scales,
        associations=result.associations,
    )


def from_record(stored: StoredLattice) -> Result:
    covers = max(stored.intents.columns, stored.intents.rows if stored.granular else 0)  # the most below one concept
    return Result(
        attributes=stored.attributes,
        intents=stored.intents.array(),
        supports=stored.supports.array(most=stored.intents.rows),
        edges=stored.edges.array(most=2 * stored.intents.rows * covers).reshape(-1, 2),
        object_count=stored.object_count,
        table=stored.table.context() if stored.table else None,
        min_support=stored.min_support,
        granular=stored.granular,
        job=stored.job,
        scales=stored.scales,
        associations=stored.associations,
    )
