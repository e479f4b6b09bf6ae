"""The life of a joint job: it is opened, collects what its owners send, and starts."""

import hashlib
import secrets
import threading
import time
from dataclasses import replace
from typing import IO

from pfca_common.counting.fingerprint import JOINT_POINTS, Points
from pfca_common.counting.plan import Split
from pfca_common.errors import ConflictError, InputError, ServiceError
from pfca_common.jobs.job import Job
from pfca_common.jobs.proposal import Ids
from pfca_common.jobs.terms import Opened, Placement, Terms, pin
from pfca_common.records import decode, encode
from pfca_common.servers.store_records import LEVELS, PUBLIC_KEY, TABLE, TERMS, StoredTable, Submission
from pfca_common.ways.tiles import Tiles
from pfca_services.files import RunFolder
from pfca_services.ingestion.controller import JobController, new_job
from pfca_services.ingestion.joint.collector import Claim, Collector
from pfca_services.ingestion.joint.columns import ColumnCollector, CommonIdsCollector
from pfca_services.ingestion.joint.proposals import PreparedProposal
from pfca_services.ingestion.joint.rows import RowCollector
from pfca_services.ingestion.joint.uploads import Uploads

KEY_WAIT_SECONDS = 30
_COLLECTORS: dict[tuple[Split, Ids], type[Collector]] = {
    ("rows", "same"): RowCollector,
    ("columns", "same"): ColumnCollector,
    ("columns", "common"): CommonIdsCollector,
}


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class JointController:
    """Carries out the API's requests about joint jobs."""

    def __init__(self, controller: JobController, folder: str) -> None:
        self._controller, self._store = controller, controller.store
        self.folder = RunFolder(folder, ".pfca-upload")
        self._lock = threading.Lock()  # of two uploads by one owner, exactly one is kept

    def open(self, prepared: PreparedProposal) -> Opened:
        proposal, plan, order, levels = prepared.proposal, prepared.plan, prepared.order, prepared.levels
        tokens = {owner.name: secrets.token_urlsafe(32) for owner in proposal.owners}
        owner_tokens = {token_hash(token): name for name, token in tokens.items()}
        submission = Submission(proposal.name[:200], owner_tokens=owner_tokens, terms=tuple(proposal.sentences()))
        names = tuple(tokens)
        job = replace(new_job(proposal.options, plan), split=proposal.split, owners=names, missing_owners=names)
        job = replace(job, missing_ids=names if proposal.ids == "common" else ())
        table = StoredTable(proposal.attributes, order, None, proposal.scales)
        writes = [TABLE.put(table), *([LEVELS.put(levels)] if levels else [])]
        job = self._await_key(self._controller.accept(job, submission, writes))

        points = None
        if job.way.fingerprint_inputs:
            points = Points.draw(Tiles(plan).varying_levels, JOINT_POINTS, plan.parameters.plain_modulus)
        terms = encode(Terms(job.id, proposal, plan, order, self._store.get(PUBLIC_KEY, job.id), levels, points))
        self._store.update(job, writes=[TERMS.put(terms)])
        return Opened(job.id, pin(terms), job.key_fingerprint or "", tokens)

    def terms(self, job_id: str) -> bytes:
        if not self._store.job(job_id).split:
            raise ConflictError(f"job {job_id} is not a joint job")
        return self._store.get(TERMS, job_id)

    def uploads_of(self, job: Job) -> Uploads:
        return Uploads(self.folder, job.run, decode(self.terms(job.id), Terms))

    def expect_ids(self, job_id: str, name: str) -> int:
        """How many hashed ids the owner must send."""
        return self._matching(job_id, "takes no ids").terms.owner(name).max_rows

    def take_ids(self, job_id: str, name: str, hashes: bytes) -> Job:
        with self._lock:
            collector = self._matching(job_id, "takes no ids")
            return self._save(collector, collector.with_ids(name, hashes))

    def placement(self, job_id: str, name: str) -> Placement:
        with self._lock:
            return self._matching(job_id, "has no placement").placement(name)

    def expect(self, job_id: str, claim: Claim) -> Collector:
        """Refuse a contribution that cannot be taken, before its bytes are read."""
        if claim.owner not in self._store.job(job_id).missing_owners:
            raise ConflictError(f"{claim.owner} has already contributed to job {job_id}")
        collector = self._collecting(job_id, "takes no contributions")
        if claim.pin != pin(self.terms(job_id)):
            raise InputError(f"the contribution is encrypted under another key than that of job {job_id}")
        collector.check(claim)
        return collector

    def contribute(self, job_id: str, claim: Claim, upload: IO[bytes]) -> Job:
        self.expect(job_id, claim).uploads.check(claim.owner, upload)
        with self._lock:
            collector = self.expect(job_id, claim)
            collector.uploads.keep(claim.owner, upload)
            job = collector.entered(claim)
            return self._save(collector, job if job.missing_owners else job.entering("counting"))

    def start(self, job_id: str) -> Job:
        """Start a job with the owners who are in, if its terms allow that."""
        with self._lock:
            collector = self._collecting(job_id, "cannot be started")
            return self._save(collector, collector.started())

    def withdraw(self, job_id: str, name: str) -> Job:
        """Forget what an owner sent, so that it can send something else."""
        with self._lock:
            collector = self._collecting(job_id, "allows no withdrawal")
            job = self._save(collector, collector.withdrawn(owner := collector.terms.owner(name)))
            collector.uploads.forget(owner, ids=True)
            for each in job.missing_owners:
                collector.uploads.forget(collector.terms.owner(each))
        return job

    def _save(self, collector: Collector, changed: Job) -> Job:
        """While a job collects, its record changes only under the lock, or by leaving that state."""
        job = self._store.update(collector.job, lambda _: changed)
        if job.state == "counting":
            self._controller.call("ingestion", job)
        return job

    def _collecting(self, job_id: str, refusal: str) -> Collector:
        job = self._store.job(job_id)
        uploads = self.uploads_of(job)
        if job.state != "collecting":
            raise ConflictError(f"job {job.id} {refusal}: it is {job.state}{f' ({job.error})' if job.error else ''}")
        return _COLLECTORS[uploads.terms.proposal.split, uploads.terms.proposal.ids](job, uploads)

    def _matching(self, job_id: str, refusal: str) -> CommonIdsCollector:
        if not isinstance(collector := self._collecting(job_id, refusal), CommonIdsCollector):
            raise ConflictError(f"job {job_id} {refusal}, since it was not opened with --ids common")
        return collector

    def _await_key(self, job: Job) -> Job:
        deadline = time.monotonic() + KEY_WAIT_SECONDS
        while job.state == "queued" and time.monotonic() < deadline:
            time.sleep(0.02)
            job = self._store.job(job.id)
        if job.state != "collecting":
            self._store.delete(job.id)
            raise ServiceError(job.error or "the key holder made no key in time; is the decision service running?")
        return job
