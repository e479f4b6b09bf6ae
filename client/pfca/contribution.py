"""An owner's share of a joint job: its table is checked against the terms and encrypted, on its own machine."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pfca_common.arrays import Ints
from pfca_common.context import Context
from pfca_common.counting.digits import as_numbers
from pfca_common.counting.slots import Rows, as_slots, chunk_slots, shuffled_rows
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Owner
from pfca_common.jobs.terms import Terms


@dataclass(frozen=True)
class Contribution:
    """An owner's rows, in the order and with the levels of the terms."""

    terms: Terms
    owner: Owner
    rows: Rows

    def ciphertexts(self) -> Iterator[bytes]:
        from pfca_common.encryption.encryptor import Encryptor  # only an owner's commands need TenSEAL

        encryptor = Encryptor(self.terms.plan.parameters, self.terms.public_key)
        return map(encryptor.encrypt, self._groups() if self.terms.plan.is_summed else self._inputs())

    def _groups(self) -> Iterator[Ints]:
        """The number of rows with each combination of levels: one slot for each, however many rows there are."""
        plan = self.terms.plan
        groups = np.zeros(plan.chunks * plan.parameters.degree, dtype=np.int64)
        np.add.at(groups, as_numbers(self.rows.cells, plan.shape.levels), self.rows.weights)
        return iter(np.split(groups, plan.chunks))

    def _inputs(self) -> Iterator[Ints]:
        plan, inputs, parts = self.terms.plan, set(self.terms.inputs(self.owner)), self._fingerprint_parts()
        for chunk in range(len(self.terms.chunks(self.owner))):
            yield from (slots for index, slots in enumerate(chunk_slots(plan, self.rows, chunk)) if index in inputs)
            yield from (as_slots(plan, part[chunk * plan.chunk_rows :][: plan.chunk_rows]) for part in parts)

    def _fingerprint_parts(self) -> list[Ints]:
        """The owner's factor of each row's term, with a point in each lane."""
        terms, plan = self.terms, self.terms.plan
        if terms.points is None or self.owner not in terms.fingerprinters():
            return []
        own = terms.own_columns(self.owner).intersection(range(len(plan.varying_levels)))
        factors = terms.points.row_terms(self.rows, plan.varying_levels, own)
        return np.hsplit(factors, range(plan.lanes, terms.points.count, plan.lanes))


def check_height(terms: Terms, owner: Owner, table: Context) -> None:
    if len(table.objects) > (allowed := terms.proposal.max_rows_of(owner)):
        raise InputError(f"the table has {len(table.objects):,} rows, but the job allows {owner.name} {allowed:,}")


def of_rows(terms: Terms, owner: Owner, table: Context) -> Contribution:
    """In a split by rows, equal rows are merged. `table` has the attributes of the owner's scales, in order."""
    rows = Rows.of(*shuffled_rows(table.incidence[:, list(terms.order)]), terms.levels)
    if not terms.plan.is_summed and len(rows.cells) > owner.distinct_rows:
        found, allowed = len(rows.cells), owner.distinct_rows
        raise InputError(f"the table has {found:,} distinct rows, but the job allows {owner.name} {allowed:,}")
    return Contribution(terms, owner, rows)


def of_columns(terms: Terms, owner: Owner, table: Context, places: Ints) -> Contribution:
    """In a split by columns, each object goes to the row that `places` gives it. The others get the weight zero."""
    attributes, height = terms.proposal.attributes, int(places.max(initial=-1)) + 1
    items = {attributes[position]: item for item, position in enumerate(terms.order)}
    cells, weights = np.zeros((height, len(attributes)), dtype=bool), np.zeros(height, dtype=np.int64)
    cells[places[:, np.newaxis], [items[attribute] for attribute in owner.attributes]] = table.incidence
    weights[places] = 1
    return Contribution(terms, owner, Rows.of(cells, weights, terms.levels))
