"""An owner of rows. All owners have the same scales, and each merges its own equal rows."""

import hashlib
import itertools
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pfca.joint.contribution import Contribution, Template
from pfca.joint.ids import note_shared_ids
from pfca.joint.party import Show
from pfca.joint.upload import Upload
from pfca.sources import Notify, read_table
from pfca_common.counting.slots import Rows, shuffled_rows
from pfca_common.errors import InputError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_common.reading.parts import shared_scales
from pfca_common.reading.reader import Reading


class RowContribution(Contribution):
    """The contribution of an owner who has some of the joint table's rows, with all its columns."""

    @staticmethod
    def templates(sources: Sequence[object], options: ReadOptions, limits: Limits, notify: Notify) -> list[Template]:
        # A template given for several owners counts once, or its names would look like repeated categories.
        distinct = {os.fspath(each) if isinstance(each, str | os.PathLike) else id(each): each for each in sources}
        return [Template(shared_scales(distinct.values(), options, limits, notify))] * len(sources)

    @staticmethod
    def read_all(
        sources: Sequence[object], options: ReadOptions, limits: Limits, notify: Notify
    ) -> list[tuple[Reading, Template]]:
        scales = shared_scales(sources, options, limits, notify)
        return [
            (read_table(source, replace(options, scale=()), notify, scales), Template(scales)) for source in sources
        ]

    compare = staticmethod(note_shared_ids)

    def _rows(self, table: Reading) -> Rows:
        return Rows.of(*shuffled_rows(table.context.incidence[:, list(self.terms.order)]), self.terms.levels)

    def upload(self, table: Reading, show: Show, timeout: float | None) -> Upload:
        terms, owner = self.terms, self.owner
        rows = self._rows(table)
        if terms.method.has_workers and len(rows.cells) > owner.distinct_rows:
            found, allowed = len(rows.cells), owner.distinct_rows
            raise InputError(f"the table has {found:,} distinct rows, but the job allows {owner.name} {allowed:,}")
        self._party.exchange_keys(partial(digest_of, rows), show, timeout)
        slots = itertools.chain.from_iterable(terms.method.slots(rows, terms.part(owner)))
        return Upload(terms, terms.upload_bytes(owner), self._party.masked(slots, 1, "all combinations"))


def digest_of(rows: Rows) -> bytes:
    """A digest of the rows, which does not depend on their order."""
    cells = np.packbits(rows.cells, axis=1) if rows.cells.dtype == bool else rows.cells.astype("<u4", order="C")
    table = np.column_stack([cells.view(np.uint8), rows.weights.astype("<u8")[:, np.newaxis].view(np.uint8)])
    return hashlib.sha256(np.sort(np.ascontiguousarray(table).view(f"S{table.shape[1]}"), axis=None).tobytes()).digest()
