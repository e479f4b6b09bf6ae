"""Turns a stored result into the text of an output format."""

from collections.abc import Iterator

from pfca_common.lattice.conversion import from_record
from pfca_common.lattice.outputs import write
from pfca_common.options.question import Question
from pfca_common.options.settings import Settings
from pfca_common.storage.records import decode
from pfca_common.storage.stored import StoredLattice
from pfca_services.ingestion.allowance import Allowance


def rendered(format: str, question: Question, packed: bytes, settings: Settings) -> Iterator[bytes]:
    stored = decode(packed, StoredLattice)
    if isinstance(settings.limits, Allowance):
        rows = stored.intents.rows + (stored.table.incidence.rows if stored.table else 0)
        settings.limits.grant("max_objects", rows)
        settings.limits.grant("max_cells", rows * len(stored.attributes))
    return map(str.encode, write(from_record(stored), format, question))
