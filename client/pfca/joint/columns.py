"""An owner of columns. All owners put their objects in the same rows, by the keyed hashes of their ids."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, Any

import msgspec
import numpy as np

from pfca.job import follow
from pfca.joint.contribution import Contribution
from pfca.joint.ids import id_hashes, is_by_position, padded_hashes, set_digest
from pfca.joint.party import Show, stopped
from pfca.joint.upload import Upload
from pfca_common.context import Context
from pfca_common.counting.slots import Rows, as_slots
from pfca_common.jobs.signatures import UploadLabel, ids_statement
from pfca_common.jobs.status import Status
from pfca_common.jobs.terms import Placement
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_common.sets.arrays import Ints
from pfca_tables.reading.parts import options_by_part
from pfca_tables.reading.reader import Reading, read

_SALT: Any = Annotated[str, msgspec.Meta(pattern=r"\A([0-9a-f]{64})?\Z")] | None


def read_parts(sources: Sequence[object], options: ReadOptions, limits: Limits) -> Iterator[Reading]:
    """A table of each owner, read with the options that refer to its own columns."""
    for source, own in zip(sources, options_by_part(sources, options, limits), strict=True):
        yield read(source, own, limits)


class ColumnContribution(Contribution):
    """The contribution of an owner who has some of the joint table's columns."""

    def send_ids(self, table: Reading) -> list[bytes]:
        names, owner, path = table.context.objects, self.owner, f"/jobs/{self._job.id}/ids"
        if self.terms.proposal.ids == "same":
            return id_hashes(names, self._party.id_key)
        salt = self._party.id_salt(partial(self._transport.call, "GET", path, _SALT))
        hashes = padded_hashes(names, owner.name, owner.max_rows, self._party.id_key, salt)
        statement = partial(ids_statement, self._credentials.pin, owner.name, salt)
        body = self._party.signed([b"".join(sorted(hashes))], statement)
        self._transport.call("PUT", path, Status, content=b"".join(body), headers={"Pfca-Salt": salt})
        return hashes

    def upload(self, table: Reading, show: Show, timeout: float | None) -> Upload:
        self._party.exchange_keys(bytes, show, timeout)
        hashes = self.send_ids(table)
        if self.terms.proposal.ids == "common":
            placement = self._await_placement(show, timeout)
            rows, digest = placement.rows.array(most=len(hashes)), placement.digest
            if len(rows) != len(hashes) or rows.max() >= self.terms.plan.shape.parts[0]:
                raise stopped("the service has placed the ids in rows that the job does not have")
        else:  # all owners sort by the hash
            rows, digest = np.arange(len(hashes)), set_digest(hashes, self._party.id_key)
        places = np.empty(len(hashes), dtype=np.int64)
        places[sorted(range(len(hashes)), key=hashes.__getitem__)] = rows
        label = UploadLabel(id_digest=digest, by_position=is_by_position(table, self.owner.id_column))
        placed = self._placed(table.context, places[: len(table.context.objects)])
        return Upload(self.terms, self.terms.upload_bytes(self.owner), self._slots(placed), label)

    def _await_placement(self, show: Show, timeout: float | None) -> Placement:
        def is_matched(status: Status) -> bool:
            if status.missing_ids:
                show(0, f"waiting for the ids of {', '.join(status.missing_ids)}")
            return not status.missing_ids or self.owner.name in status.missing_ids

        follow(self._transport, self.terms.job, is_matched, timeout, "has not got all owners' ids")
        return self._transport.record("GET", f"/jobs/{self.terms.job}/placement", Placement)

    def _placed(self, table: Context, places: Ints) -> Rows:
        """The table's rows, with each object in the row that `places` gives it. The other rows get the weight zero."""
        attributes, height = self.terms.proposal.attributes, int(places.max(initial=-1)) + 1
        items = {attributes[position]: item for item, position in enumerate(self.terms.order)}
        cells, missing = np.zeros((2, height, len(attributes)), dtype=bool)
        own = places[:, np.newaxis], [items[name] for name in self.owner.attributes]
        weights = np.zeros(height, np.int64)
        cells[own], missing[own], weights[places] = table.incidence, table.missing, 1
        return Rows.of(cells, weights, self.terms.levels, missing)

    def _slots(self, rows: Rows) -> Iterator[Ints]:
        plan, own, parts = self.terms.plan, set(self.terms.inputs(self.owner)), self._checksum_parts(rows)
        for chunk, inputs in enumerate(self.terms.method.slots(rows)):
            yield from (slots for index, slots in enumerate(inputs) if index in own)
            yield from (as_slots(plan, part[chunk * plan.chunk_rows :][: plan.chunk_rows]) for part in parts)

    def _checksum_parts(self, rows: Rows) -> list[Ints]:
        terms, check = self.terms, self.terms.method.joint_check
        if not (check and terms.points) or self.owner not in terms.checksum_owners():
            return []
        return check.part(terms.points, rows, terms.own_columns(self.owner))
