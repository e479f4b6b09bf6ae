"""Joint jobs: opening one, and taking each owner's ciphertexts. They stay in ingestion's folder, away from the key."""

import hashlib
import secrets
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from pfca_common.counting.levels import shuffle
from pfca_common.encryption.residues import parse_residues
from pfca_common.errors import ConflictError, InputError, JobError, ServiceError
from pfca_common.jobs.job import Job
from pfca_common.jobs.terms import Opened, Proposal, Terms, pin
from pfca_common.records import decode, encode
from pfca_common.servers.store import LEVELS, PUBLIC_KEY, TABLE, TERMS, StoredTable, Submission
from pfca_services.files import RunFolder
from pfca_services.ingestion.controller import JobController, new_job

KEY_WAIT_SECONDS = 30


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class JointController:
    """Carries out the API's requests about joint jobs."""

    def __init__(self, controller: JobController, folder: str) -> None:
        self._controller, self._store = controller, controller.store
        self.uploads = RunFolder(folder, ".pfca-upload")
        self._lock = threading.Lock()  # of two uploads by one owner, exactly one is kept

    def open(self, proposal: Proposal) -> Opened:
        plan = proposal.plan(self._controller.settings)
        lane_columns = proposal.lane_columns(by_values=plan.shape.column_levels is not None)
        order, levels = shuffle(plan, lambda: proposal.columns().patterns, lane_columns)

        tokens = {owner.name: secrets.token_urlsafe(32) for owner in proposal.owners}
        submission = Submission(
            proposal.name[:200], owner_tokens={token_hash(token): name for name, token in tokens.items()}
        )
        job = replace(new_job(proposal.options, plan), split=proposal.split, missing_owners=tuple(tokens))
        table = StoredTable(proposal.attributes, order, None, proposal.scales)
        writes = [TABLE.put(table), *([LEVELS.put(levels)] if levels else [])]
        job = self._await_key(self._controller.accept(job, submission, writes))
        terms = encode(Terms(job.id, proposal, plan, order, self._store.get(PUBLIC_KEY, job.id), levels))
        self._store.update(job, writes=[TERMS.put(terms)])
        return Opened(job.id, pin(terms), job.key_fingerprint or "", tokens)

    def terms(self, job_id: str) -> bytes:
        if not self._store.job(job_id).split:
            raise ConflictError(f"job {job_id} is not a joint job")
        return self._store.get(TERMS, job_id)

    def expect(self, job_id: str, owner: str, its_pin: str, id_digest: str | None) -> tuple[Job, Terms]:
        """Refuse a contribution that cannot be taken, before its bytes are read."""
        job, stored = self._store.job(job_id), self.terms(job_id)
        if owner not in job.missing_owners:
            raise ConflictError(f"{owner} has already contributed to job {job.id}")
        if job.state != "collecting":
            raise ConflictError(f"job {job.id} takes no contributions: it is {job.state}")
        if its_pin != pin(stored):
            raise InputError(f"the contribution is encrypted under another key than that of job {job.id}")
        if job.split == "columns" and not id_digest:
            raise InputError("a contribution of columns needs the digest of its ids")
        if job.id_digest and id_digest != job.id_digest:
            raise ConflictError(f"the ids of {owner} differ from those of the owners so far; all need the same objects")
        return job, decode(stored, Terms)

    def contribute(self, job_id: str, owner: str, its_pin: str, id_digest: str | None, upload: IO[bytes]) -> Job:
        _, terms = self.expect(job_id, owner, its_pin, id_digest)
        if (size := upload.tell()) != (expected := terms.upload_bytes(terms.owner(owner))):
            raise InputError(f"the contribution has {size:,} bytes instead of {expected:,}")
        upload.seek(0)
        while ciphertext := upload.read(terms.input_bytes):
            parse_residues(ciphertext, terms.plan.parameters, terms.plan.parameters.top_level)

        def enter(job: Job) -> Job:
            missing = tuple(name for name in job.missing_owners if name != owner)
            job = replace(job, missing_owners=missing, id_digest=id_digest if job.split == "columns" else None)
            return job if missing else job.entering("counting")

        with self._lock:
            job, _ = self.expect(job_id, owner, its_pin, id_digest)
            self.uploads.keep(upload, job.run, terms.proposal.owners.index(terms.owner(owner)))
            job = self._store.update(job, enter)
        self._controller.call("ingestion", job)
        return job

    def withdraw(self, job_id: str, owner: str) -> Job:
        """Forget a contribution, such as a first one with the wrong ids, so that its owner can send another."""
        with self._lock:
            job = self._store.job(job_id)
            if job.state != "collecting":
                raise ConflictError(f"no contribution to job {job.id} can be withdrawn: it is {job.state}")
            terms = decode(self.terms(job_id), Terms)
            withdrawn, owners = terms.owner(owner), terms.proposal.owners
            missing = tuple(each.name for each in owners if each == withdrawn or each.name in job.missing_owners)
            digest = job.id_digest if len(missing) < len(owners) else None
            job = self._store.update(job, lambda job: replace(job, missing_owners=missing, id_digest=digest))
            self.uploads.path(job.run, owners.index(withdrawn)).unlink(missing_ok=True)
        return job

    def inputs(self, job: Job) -> Iterator[tuple[int, int, bytes]]:
        """Every uploaded ciphertext, with its chunk and its place in the chunk."""
        terms = decode(self.terms(job.id), Terms)
        for place, owner in enumerate(terms.proposal.owners):
            path, indices = self.uploads.path(job.run, place), terms.inputs(owner)
            if not path.exists():
                raise JobError(f"the contribution of {owner.name} is no longer in ingestion's folder")
            with path.open("rb") as upload:
                yield from (
                    (c, index, upload.read(terms.input_bytes)) for c in terms.chunks(owner) for index in indices
                )

    def _await_key(self, job: Job) -> Job:
        deadline = time.monotonic() + KEY_WAIT_SECONDS
        while job.state == "queued" and time.monotonic() < deadline:
            time.sleep(0.02)
            job = self._store.job(job.id)
        if job.state != "collecting":
            self._store.delete(job.id)
            raise ServiceError(job.error or "the key holder made no key in time; is the decision service running?")
        return job
