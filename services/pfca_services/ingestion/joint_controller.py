"""Joint jobs: opening one, taking each owner's ids and ciphertexts, and starting it."""

import hashlib
import secrets
import threading
import time
from dataclasses import dataclass, replace
from typing import IO

from pfca_common.counting.fingerprint import Points
from pfca_common.counting.plan import JOINT_POINTS
from pfca_common.encryption.residues import parse_residues
from pfca_common.errors import ConflictError, InputError, ServiceError
from pfca_common.jobs.job import Job
from pfca_common.jobs.terms import Opened, Placement, Terms, pin
from pfca_common.records import decode, encode
from pfca_common.servers.store_records import LEVELS, PUBLIC_KEY, TABLE, TERMS, StoredTable, Submission
from pfca_services.files import RunFolder
from pfca_services.ingestion.controller import JobController, new_job
from pfca_services.ingestion.matching import check_hashes, match
from pfca_services.ingestion.proposals import PreparedProposal
from pfca_services.ingestion.uploads import Uploads

KEY_WAIT_SECONDS = 30
USUAL_CAUSES = (
    "ids must be the very same text, so look for a difference in case, "
    "for leading zeros that a spreadsheet dropped, and for an owner who used another column"
)


@dataclass(frozen=True)
class Claim:
    """Who sends a contribution, and what its headers say about it."""

    owner: str
    pin: str
    id_digest: str | None
    by_position: bool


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
        if plan.fingerprint_inputs:
            points = Points.draw(plan.varying_levels, JOINT_POINTS, plan.parameters.plain_modulus)
        terms = encode(Terms(job.id, proposal, plan, order, self._store.get(PUBLIC_KEY, job.id), levels, points))
        self._store.update(job, writes=[TERMS.put(terms)])
        return Opened(job.id, pin(terms), job.key_fingerprint or "", tokens)

    def terms(self, job_id: str) -> bytes:
        if not self._store.job(job_id).split:
            raise ConflictError(f"job {job_id} is not a joint job")
        return self._store.get(TERMS, job_id)

    def uploads_of(self, job: Job) -> Uploads:
        return Uploads(self.folder, job.run, decode(self.terms(job.id), Terms))

    def expect_ids(self, job_id: str, owner: str) -> int:
        """How many hashed ids the owner must send."""
        terms = self._collecting(job_id, "takes no ids")[1].terms
        if terms.proposal.ids != "common":
            raise ConflictError(f"job {job_id} takes no ids, since it was not opened with --ids common")
        return terms.owner(owner).max_rows

    def take_ids(self, job_id: str, name: str, hashes: bytes) -> Job:
        """Keep an owner's hashed ids, and with the last owner's match them all. The same ones may come again."""
        check_hashes(hashes, self.expect_ids(job_id, name))
        with self._lock:
            job, uploads = self._collecting(job_id, "takes no ids")
            owner = uploads.terms.owner(name)
            if name not in job.missing_ids:
                if hashes != uploads.hashes(owner):  # or the overlap would answer any number of questions
                    raise ConflictError(f"{name} has already sent other ids; the coordinator can withdraw them")
                return job
            uploads.save_hashes(owner, hashes)
            if missing := _without(job.missing_ids, name):
                return self._store.update(job, lambda job: replace(job, missing_ids=missing))
            uploads.save_matching(matching := match([uploads.hashes(each) for each in uploads.terms.proposal.owners]))
            overlap, least = len(matching.common.array()), job.options.min_group or 1

            def matched(job: Job) -> Job:
                if overlap >= least:
                    return replace(job, missing_ids=(), overlap=overlap, id_digest=secrets.token_hex(16))
                # With a least size of groups, a smaller overlap is not told apart from none.
                few = "no id" if least == 1 else f"fewer than {least:,} ids (--min-group)"
                job = replace(job, missing_ids=(), overlap=0 if least == 1 else None)
                return job.entering("failed", f"the owners have {few} in common; {USUAL_CAUSES}")

            return self._store.update(job, matched)

    def placement(self, job_id: str, name: str) -> Placement:
        with self._lock:
            job, uploads = self._collecting(job_id, "has no placement")
            if job.overlap is None or job.id_digest is None:
                raise ConflictError(f"job {job.id} has no placement: the owners' ids are not matched")
            return Placement(job.id_digest, uploads.matching().rows[job.owners.index(name)])

    def expect(self, job_id: str, claim: Claim) -> tuple[Job, Uploads]:
        """Refuse a contribution that cannot be taken, before its bytes are read."""
        owner, its_pin, id_digest = claim.owner, claim.pin, claim.id_digest
        if owner not in self._store.job(job_id).missing_owners:
            raise ConflictError(f"{owner} has already contributed to job {job_id}")
        job, uploads = self._collecting(job_id, "takes no contributions")
        if its_pin != pin(self.terms(job_id)):
            raise InputError(f"the contribution is encrypted under another key than that of job {job.id}")
        if job.split == "columns" and not id_digest:
            raise InputError("a contribution of columns needs the digest of its ids")
        if job.plan.shape.masked and id_digest != job.id_digest:
            raise ConflictError("the owners' ids are being matched anew; contribute again")
        if job.id_digest and id_digest != job.id_digest:
            raise ConflictError(f"the ids of {owner} differ from those of the owners so far; all need the same objects")
        return job, uploads

    def contribute(self, job_id: str, claim: Claim, upload: IO[bytes]) -> Job:
        terms = self.expect(job_id, claim)[1].terms
        if (size := upload.tell()) != (expected := terms.upload_bytes(terms.owner(claim.owner))):
            raise InputError(f"the contribution has {size:,} bytes instead of {expected:,}")
        upload.seek(0)
        while ciphertext := upload.read(terms.input_bytes):
            parse_residues(ciphertext, terms.plan.parameters, terms.plan.parameters.top_level)

        def enter(job: Job) -> Job:
            job = replace(job, missing_owners=_without(job.missing_owners, claim.owner))
            if job.split == "columns":
                by_position = (*job.by_position, claim.owner) if claim.by_position else job.by_position
                job = replace(job, id_digest=claim.id_digest, by_position=by_position)
            return job if job.missing_owners else job.entering("counting")

        with self._lock:
            job, uploads = self.expect(job_id, claim)
            self.folder.keep(upload, job.run, uploads.part(terms.owner(claim.owner)))
            job = self._store.update(job, enter)
        self._controller.call("ingestion", job)
        return job

    def start(self, job_id: str) -> Job:
        """Start a job by rows with the owners who are in, if its terms allow that."""
        with self._lock:
            job, uploads = self._collecting(job_id, "cannot be started")
            least, present = uploads.terms.proposal.min_owners, len(job.owners) - len(job.missing_owners)
            if least is None:
                raise ConflictError(f"job {job.id} needs all its owners, since it was opened without --min-owners")
            if present < least:
                raise ConflictError(f"job {job.id} needs at least {least} owners, but has {present}")
            job = self._store.update(job, lambda job: replace(job.entering("counting"), is_started_early=True))
        self._controller.call("ingestion", job)
        return job

    def withdraw(self, job_id: str, name: str) -> Job:
        """Forget what an owner sent, so that it can send something else.

        With common ids, every owner's rows follow from the matching, so all their ciphertexts go with it.
        """
        with self._lock:
            job, uploads = self._collecting(job_id, "allows no withdrawal")
            owner, owners, masked = uploads.terms.owner(name), uploads.terms.proposal.owners, job.plan.shape.masked
            if name in (job.missing_ids if masked else job.missing_owners):
                raise ConflictError(f"{name} has not contributed to job {job.id}, so there is nothing to withdraw")
            gone = [each for each in owners if masked or each == owner or each.name in job.missing_owners]

            def forget(job: Job) -> Job:
                job = replace(job, missing_owners=tuple(each.name for each in gone))
                job = replace(job, by_position=_without(job.by_position, name), overlap=None)
                job = replace(job, missing_ids=(*job.missing_ids, name) if masked else ())
                return job if len(gone) < len(owners) else replace(job, id_digest=None)

            job = self._store.update(job, forget)
            uploads.forget(owner, ids=True)
            for each in gone:
                uploads.forget(each)
        return job

    def _collecting(self, job_id: str, refusal: str) -> tuple[Job, Uploads]:
        job = self._store.job(job_id)
        uploads = self.uploads_of(job)
        if job.state != "collecting":
            raise ConflictError(f"job {job.id} {refusal}: it is {job.state}{f' ({job.error})' if job.error else ''}")
        return job, uploads

    def _await_key(self, job: Job) -> Job:
        deadline = time.monotonic() + KEY_WAIT_SECONDS
        while job.state == "queued" and time.monotonic() < deadline:
            time.sleep(0.02)
            job = self._store.job(job.id)
        if job.state != "collecting":
            self._store.delete(job.id)
            raise ServiceError(job.error or "the key holder made no key in time; is the decision service running?")
        return job


def _without(names: tuple[str, ...], name: str) -> tuple[str, ...]:
    return tuple(each for each in names if each != name)
