"""A job in decision's hands: its record in the store, its key, and its search, whoever does the counting."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Generic, TypeVar, cast

from pfca_common.counting.checksums import Checksums
from pfca_common.counting.values import ColumnValues
from pfca_common.errors import JobError, NotFoundError
from pfca_common.jobs.job import JobRecord
from pfca_common.options.limits import Limits
from pfca_common.servers.broker import Broker
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import CHECKSUMS, COLUMN_VALUES, ENCRYPTED_CHECKSUMS, FINDINGS, Findings, Write
from pfca_common.storage.records import Bits, Numbers
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.keys import RunKeys, mandate_of
from pfca_services.decision.searches import search_for
from pfca_services.decision.searches.base import Search, WorkerSearch

Kind = TypeVar("Kind", bound=Search)


class OpenJob(Generic[Kind]):
    """A job with its decryptor and search.

    All that matters is in the store first, so this object can be thrown away and built again at any moment.
    """

    def __init__(self, job: JobRecord, keys: RunKeys, broker: Broker, store: Store, limits: Limits) -> None:
        self.keys, self.broker, self.store = keys, broker, store
        self.take(job)
        self.decryptor = Decryptor(job.plan.parameters, job.method.reply_lanes, keys.secret_key, job.method.copies)
        self.search = cast(Kind, search_for(job, limits, self._values, self._checksums))
        self._awaits_checksums = bool(job.method.joint_check)

    def take(self, job: JobRecord) -> None:
        """Go on with the job's newest record. All records come through here, since the service can write them."""
        if (signed := self.keys.mandate) and mandate_of(job, signed.values) != signed:
            raise JobError("the job's record no longer has the terms that the key holder signed")
        self.job = job

    def update(self, change: Callable[[JobRecord], JobRecord] = lambda job: job, writes: Iterable[Write] = ()) -> None:
        self.take(self.store.update(self.job, change, writes))

    def conclude(self, change: Callable[[JobRecord], JobRecord]) -> None:
        """Hand the findings to the assembler. A joint job's are rounded first, so the store gets no exact count."""
        step = self.job.options.round_to
        if not self.job.options.has_lattice:
            findings = Findings(Bits(0, 0, b""), Numbers(b""), 0)
        elif self.job.split and step:
            findings = self.search.finder.rounded_findings(step)
        else:
            findings = self.search.finder.findings()
        if self.job.premises:
            findings = replace(findings, associations=self.search.associations(self.job.premises))
        self.update(lambda job: change(job).entering("assembling"), [FINDINGS.put(findings)])
        self.broker.call("assembler", self.job.id)

    def awaits_checksums(self) -> bool:
        """Whether ingestion is still combining the owners' parts, which it does while the workers count."""
        if self._awaits_checksums:
            with suppress(NotFoundError):
                self.store.encoded(ENCRYPTED_CHECKSUMS, self.job.id)
                self._awaits_checksums = False
        return self._awaits_checksums

    def _values(self) -> ColumnValues:
        signed = self.keys.mandate
        return signed.values if signed and signed.values else self.store.get(COLUMN_VALUES, self.job.id)

    def _checksums(self) -> Checksums:
        if not (check := self.job.method.joint_check):
            return self.store.get(CHECKSUMS, self.job.id)
        encrypted = self.store.get(ENCRYPTED_CHECKSUMS, self.job.id)
        return encrypted.opened([self.decryptor.open(each, check.sums) for each in encrypted.sums])


JobOnWorkers = OpenJob[WorkerSearch]
