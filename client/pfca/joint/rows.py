"""An owner of rows. All owners have the same scales, and each merges its own equal rows."""

import hashlib
import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from pfca.joint.checks import refused
from pfca.joint.contribution import Contribution
from pfca.joint.party import Show
from pfca.joint.upload import Upload
from pfca_common.associations.slots import to_slots
from pfca_common.associations.tables import RowCounter
from pfca_common.counting.slots import Rows, shuffled_rows
from pfca_common.errors import InputError
from pfca_common.jobs.masks import ONLY_ROUND
from pfca_common.options.limits import Limits
from pfca_common.sets.arrays import Bools, Ints
from pfca_tables.reading.reader import Reading


class RowContribution(Contribution):
    """The contribution of an owner who has some of the joint table's rows, with all its columns."""

    def _rows(self, table: Reading) -> Rows:
        incidence = table.context.incidence[:, list(self.terms.order)]
        rows = Rows.of(*shuffled_rows(incidence), self.terms.levels)
        return replace(rows, further=self._premise_slots(table, incidence)) if self.terms.plan.further_slots else rows

    def _premise_slots(self, table: Reading, incidence: Bools) -> Ints:
        """The tables of the premises. They follow from the proposal, so the service cannot ask for others."""
        proposal, order, slots = self.terms.proposal, self.terms.order, self.terms.plan.further_slots
        limits, sums = Limits(max_premises=slots), self.terms.plan.stratum_sums
        if not proposal.may_test_premises or proposal.further_slots(limits, sums) != slots:
            raise refused("the job's plan does not follow from its terms")
        premises = proposal.premises(order)
        strata = map(order.index, proposal.question.strata_attributes(proposal.scales))
        counter = RowCounter(premises, incidence, table.context.missing[:, list(order)], list(strata))
        return to_slots(premises, counter.tables(premises.by_size(limits)), table.left_out, sums)

    def upload(self, table: Reading, show: Show, timeout: float | None) -> Upload:
        terms, owner = self.terms, self.owner
        rows = self._rows(table)
        if terms.method.has_workers and len(rows.cells) > owner.distinct_rows:
            found, allowed = len(rows.cells), owner.distinct_rows
            raise InputError(f"the table has {found:,} distinct rows, but the job allows {owner.name} {allowed:,}")
        self._party.exchange_keys(partial(digest_of, rows), show, timeout)
        slots = itertools.chain.from_iterable(terms.method.slots(rows, terms.part(owner)))
        return Upload(terms, terms.upload_bytes(owner), self._party.masked(slots, 1, ONLY_ROUND))


def digest_of(rows: Rows) -> bytes:
    """A digest of the rows, which does not depend on their order."""
    cells = np.packbits(rows.cells, axis=1) if rows.cells.dtype == bool else rows.cells.astype("<u4", order="C")
    table = np.column_stack([cells.view(np.uint8), rows.weights.astype("<u8")[:, np.newaxis].view(np.uint8)])
    ordered = np.sort(np.ascontiguousarray(table).view(f"S{table.shape[1]}"), axis=None)
    return hashlib.sha256(ordered.tobytes() + rows.further.astype("<u8").tobytes()).digest()
