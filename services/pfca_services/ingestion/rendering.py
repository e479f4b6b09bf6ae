"""Turns a stored result into the text of an output format."""

from collections.abc import Iterator

from pfca_common.jobs.stored import StoredLattice
from pfca_common.lattice import render
from pfca_common.lattice.question import Question
from pfca_common.records import decode
from pfca_common.settings import Settings
from pfca_services.ingestion.allowance import Allowance


def rendered(format: str, question: Question, packed: bytes, settings: Settings) -> Iterator[bytes]:
    stored = decode(packed, StoredLattice)
    if isinstance(settings.limits, Allowance):
        rows = stored.intents.rows + (stored.table.incidence.rows if stored.table else 0)
        settings.limits.grant("max_objects", rows)
        settings.limits.grant("max_cells", rows * len(stored.attributes))
    return map(str.encode, render(stored.lattice(), format, **vars(question)))
