"""An owner's dealings with the service: it fetches the pinned terms, has its ids placed, and uploads."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from pfca.contribution import Contribution, check_height, of_columns, of_rows
from pfca.ids import check_ids, id_hashes, is_by_position, padded_hashes, set_digest
from pfca.job import Job, follow
from pfca.sources import Notify, name_of, read_table
from pfca.transport import Transport
from pfca_common.errors import ConflictError, InputError
from pfca_common.jobs.status import Status
from pfca_common.jobs.terms import Placement, Terms, pin
from pfca_common.lattice import Lattice
from pfca_common.lattice.caveats import own_left_out
from pfca_common.reading.options import ReadOptions
from pfca_common.reading.reader import Reading
from pfca_common.records import decode

if TYPE_CHECKING:
    from pfca.invitation import Invitation

Show = Callable[[float, str], object]  # takes the share that is done, and what is going on


class Contributor:
    """One owner of a joint job. Making one fetches the terms, and refuses any but those that the invitation pins."""

    def __init__(self, invitation: "Invitation") -> None:
        self._invitation, self._transport = invitation, Transport(invitation.url, invitation.token)
        self.job = Job(self._transport, invitation.job_id)
        served = self._transport.fetch("GET", f"/jobs/{self.job.id}/terms")
        terms = decode(served, Terms) if pin(served) == invitation.pin else None
        if terms is None or pin(terms.public_key) != invitation.key_fingerprint:
            raise InputError("the job's key or terms are not those that the invitation pins, so nothing was sent")
        self.terms, self.owner = terms, terms.owner(invitation.owner)

    def read(self, source: object, options: ReadOptions, notify: Notify) -> Reading:
        """The owner's table under the job's scales."""
        if options.scale:
            raise InputError("the scales are fixed in the joint job, so an owner cannot pass --scale")
        owner, proposal = self.owner, self.terms.proposal
        id_column = owner.id_column if owner.id_column_is_binding or options.names is None else None
        table = read_table(source, options, notify, owner.scales, id_column, is_owner=True)
        if proposal.split == "columns" and (notice := check_ids(table, name_of(source), owner.id_column, proposal.ids)):
            notify(notice)
        return table

    def send_ids(self, table: Reading) -> list[bytes]:
        """With common ids, send their hashes. Returns those, the table's own first."""
        hashes = padded_hashes(table.context.objects, self.owner.name, self.owner.max_rows, self._invitation.id_key)
        self._transport.call("PUT", f"/jobs/{self.job.id}/ids", Status, content=b"".join(sorted(hashes)))
        return hashes

    def upload(self, table: Reading, show: Show = lambda share, activity: None, timeout: float | None = None) -> Status:
        """Encrypt and send the table. With common ids, first wait for those of the other owners."""
        check_height(self.terms, self.owner, table.context)
        if self.owner.name not in self.job.status().missing_owners:  # the service checks too, but only after the work
            raise ConflictError(f"{self.owner.name} has already contributed to job {self.job.id}")
        contribution, headers = self.prepare(table, show, timeout)
        size = self.terms.upload_bytes(self.owner)

        def body() -> Iterator[bytes]:
            for done, ciphertext in enumerate(contribution.ciphertexts(), 1):
                yield ciphertext
                show(done * len(ciphertext) / size, "encrypting and uploading")

        headers |= {"Content-Length": str(size), "Pfca-Pin": self._invitation.pin}
        return self._transport.call("PUT", f"/jobs/{self.job.id}/contribution", Status, content=body(), headers=headers)

    def prepare(self, table: Reading, show: Show, timeout: float | None) -> tuple[Contribution, dict[str, str]]:
        """The contribution, and the headers that say how its rows are ordered."""
        context, id_key = table.context, self._invitation.id_key
        if self.terms.proposal.split == "rows":
            return of_rows(self.terms, self.owner, context), {}
        if self.terms.proposal.ids == "common":
            hashes = self.send_ids(table)
            placement = self._await_placement(show, timeout)
            rows, digest = placement.rows.array(), placement.digest
        else:  # all owners sort by the hash
            hashes = id_hashes(context.objects, id_key)
            rows, digest = np.arange(len(hashes)), set_digest(hashes, id_key)
        places = np.empty(len(hashes), dtype=np.int64)
        places[sorted(range(len(hashes)), key=hashes.__getitem__)] = rows
        headers = {"Pfca-Ids": digest, "Pfca-By-Position": str(is_by_position(table, self.owner.id_column))}
        return of_columns(self.terms, self.owner, context, places[: len(context.objects)]), headers

    def with_extents(self, lattice: Lattice, table: Reading, notify: Notify) -> Lattice:
        """The joint lattice, with the extents that the owner's table determines."""
        if self.terms.proposal.ids == "common" and lattice.object_count < len(table.context.objects):
            notify("no owner is told which of its objects were joined, so the result has no extents")
            return lattice
        lattice = lattice.with_extents(table.context)
        if own := lattice.job.get("own_left_out"):
            notify(own_left_out(own))
        return lattice

    def _await_placement(self, show: Show, timeout: float | None) -> Placement:
        def is_matched(status: Status) -> bool:
            if status.missing_ids:
                show(0, f"waiting for the ids of {', '.join(status.missing_ids)}")
            return not status.missing_ids or self.owner.name in status.missing_ids

        follow(self._transport, self.job.id, is_matched, timeout, "has not got all owners' ids")
        return decode(self._transport.fetch("GET", f"/jobs/{self.job.id}/placement"), Placement)
