"""An owner's share of a joint job: its table is checked against the terms and encrypted, on its own machine."""

import hmac
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pfca_common.counting.slots import Rows, chunk_slots, shuffled_rows
from pfca_common.errors import InputError
from pfca_common.jobs.terms import Owner, Terms
from pfca_common.reading import Reading


@dataclass(frozen=True)
class Contribution:
    """An owner's rows, checked and ordered for encryption."""

    terms: Terms
    owner: Owner
    rows: Rows
    id_digest: str | None

    def ciphertexts(self) -> Iterator[bytes]:
        from pfca_common.encryption.encryptor import Encryptor  # only an owner's commands need TenSEAL

        plan, inputs = self.terms.plan, set(self.terms.inputs(self.owner))
        encryptor = Encryptor(plan.parameters, self.terms.public_key)
        for chunk in range(len(self.terms.chunks(self.owner))):
            for index, slots in enumerate(chunk_slots(plan, self.rows, chunk)):
                if index in inputs:
                    yield encryptor.encrypt(slots)


def prepare(terms: Terms, owner: Owner, reading: Reading, id_key: bytes) -> Contribution:
    """Check an owner's table against the terms, and order it.

    `reading` has the owner's attributes, in the order of its scales.
    """
    context, proposal = reading.context, terms.proposal
    allowed = owner.max_rows if proposal.split == "rows" else min(each.max_rows for each in proposal.owners)
    if len(context.objects) > allowed:
        raise InputError(f"the table has {len(context.objects):,} rows, but the job allows {owner.name} {allowed:,}")
    if proposal.split == "rows":
        rows = Rows.of(*shuffled_rows(context.incidence[:, list(terms.order)]), terms.levels)
        if len(rows.cells) > owner.distinct_rows:
            found, allowed = len(rows.cells), owner.distinct_rows
            raise InputError(f"the table has {found:,} distinct rows, but the job allows {owner.name} {allowed:,}")
        return Contribution(terms, owner, rows, None)

    # All owners sort by a keyed hash of the id: the same order for all, and one that the service cannot retrace.
    tags = [hmac.digest(id_key, b"id:" + name.encode(), "sha256") for name in context.objects]
    ranks = sorted(range(len(tags)), key=tags.__getitem__)
    cells = np.zeros((len(tags), len(proposal.attributes)), dtype=bool)
    positions = {attribute: position for position, attribute in enumerate(proposal.attributes)}
    cells[:, [positions[attribute] for attribute in owner.attributes]] = context.incidence[ranks]
    digest = hmac.digest(id_key, b"ids:" + b"".join(sorted(tags)), "sha256").hex()
    return Contribution(
        terms, owner, Rows.of(cells[:, list(terms.order)], np.ones(len(tags), dtype=np.int64), terms.levels), digest
    )


def check_ids(reading: Reading, name: str) -> str | None:
    """Refuse ids that cannot match rows in a split by columns. Return a notice if there are none at all."""
    if reading.renamed_objects:
        raise InputError(f"{name}: some ids are repeated or blank, so its rows cannot be matched with other owners'")
    return None if reading.named else f"{name} has no ids, so its rows are matched by position; --names picks a column"
