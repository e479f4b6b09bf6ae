"""The life of a joint job: it is opened, collects what its owners send, and starts."""

import io
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import IO

from pfca_common.counting.rounds import Round
from pfca_common.errors import ConflictError, InputError, JobError, ServiceError
from pfca_common.jobs.job import JobRecord
from pfca_common.jobs.joint_plan import untested_premises
from pfca_common.jobs.people import Actor
from pfca_common.jobs.roster import KeyOffer, Roster
from pfca_common.jobs.sentences import sentences_of
from pfca_common.jobs.signatures import ids_statement, upload_statement
from pfca_common.jobs.terms import ID_HASH_BYTES, KeyExchange, Opened, Placement, Terms, Turn, pin
from pfca_common.servers.audit_log import SERVICE, logged
from pfca_common.servers.store_records import (
    COLUMN_VALUES,
    ENDORSEMENT,
    PUBLIC_KEY,
    ROSTER,
    ROUND,
    TABLE,
    TERMS,
    StoredTable,
    Submission,
    Write,
)
from pfca_common.storage.records import decode, encode
from pfca_services.consumer import failing_on_error
from pfca_services.files import RunFolder
from pfca_services.ingestion.catalogue import Catalogue
from pfca_services.ingestion.controller import JobController, new_job
from pfca_services.ingestion.joint import key_exchange
from pfca_services.ingestion.joint.collector import Claim, Collector
from pfca_services.ingestion.joint.columns import ColumnCollector, CommonIdsCollector
from pfca_services.ingestion.joint.invitations import new_tokens, with_tokens
from pfca_services.ingestion.joint.proposals import PreparedProposal
from pfca_services.ingestion.joint.rows import LiveCollector, RowCollector
from pfca_services.ingestion.joint.uploads import Uploads

KEY_WAIT_SECONDS = 30
UPLOAD_CHECK_SECONDS = 600


def _collector_for(terms: Terms) -> type[Collector]:
    if terms.proposal.split == "rows":
        return LiveCollector if terms.method.has_rounds else RowCollector
    return CommonIdsCollector if terms.proposal.ids == "common" else ColumnCollector


def _refuse_absent(job_id: str, roster: Roster, name: str) -> None:
    if name in roster.absent:
        raise ConflictError(f"job {job_id} takes no contributions of {name}, since it was started without them")


def _require_group(job_id: str, roster: Roster) -> None:
    if roster.missing_greetings:
        raise ConflictError(
            f"the owners of job {job_id} have keys, and have not finished their key exchange; pass --study and --key"
        )


class JointController:
    """Carries out the API's requests about joint jobs."""

    def __init__(self, controller: JobController, folder: str) -> None:
        self._controller, self._store = controller, controller.store
        self.folder = RunFolder(folder, ".pfca-upload")
        self._lock = threading.Lock()  # of two uploads by one owner, exactly one is kept
        self._pinned_terms = lru_cache(maxsize=8)(self._read_terms)  # a job's terms never change

    def open(self, prepared: PreparedProposal, by: Actor, expires_days: float | None) -> Opened:
        proposal, plan, order, values = prepared.proposal, prepared.plan, prepared.order, prepared.values
        tokens = new_tokens(proposal.names)
        submission = Submission(proposal.name[:200], terms=tuple(sentences_of(proposal, plan)), team=by.team)
        job = new_job(proposal.options, plan, self._controller.settings)
        job = replace(job, split=proposal.split, owners=tuple(tokens))
        job = replace(job, key_holder=proposal.key_holder, unmasks=proposal.masks_sum)
        job = replace(job, notices=(*job.notices, *untested_premises(proposal, plan)))
        job = replace(job, premises=proposal.premises(order)) if plan.tests_premises else job
        roster = Roster(job.owners, missing_ids=job.owners if proposal.ids == "common" else ())
        roster = replace(roster, missing_greetings=job.owners if proposal.has_keys else ())
        if job.method.has_rounds:
            roster = replace(roster, round_digest=Round.first(plan.shape.items).digest)
        table = StoredTable(proposal.attributes, order, None, proposal.scales, purpose=proposal.purpose)
        writes = [TABLE.put(table), ROSTER.put(roster), *([COLUMN_VALUES.put(values)] if values else [])]
        points = check.joint_points() if (check := job.method.joint_check) else None
        keyless = Terms(job.id, proposal, plan, order, b"", values, points)
        promised = sum(map(keyless.upload_bytes, proposal.owners))  # for the team's quota
        writes += [Write(lambda *_: None, promised), logged(by, "invited", ", ".join(tokens))]
        job = self._await_key(self._controller.accept(job, with_tokens(submission, tokens, expires_days), writes))
        endorsement = self._store.get(ENDORSEMENT, job.id) if job.key_holder else None
        terms = encode(replace(keyless, public_key=self._store.get(PUBLIC_KEY, job.id), endorsement=endorsement))
        self._store.update(job, writes=[TERMS.put(terms)])
        Catalogue(self._store).charge(job, promised)
        return Opened(job.id, pin(terms), job.key_fingerprint or "", tokens)

    def terms(self, job_id: str) -> bytes:
        if not self._store.job(job_id).split:
            raise ConflictError(f"job {job_id} is not a joint job")
        return self._store.get(TERMS, job_id)

    def _read_terms(self, job_id: str) -> tuple[Terms, str]:
        stored = self.terms(job_id)
        return decode(stored, Terms), pin(stored)

    def uploads_of(self, job: JobRecord) -> Uploads:
        return Uploads(self.folder, job.run, self._pinned_terms(job.id)[0], self._store.roster(job))

    def key_exchange(self, job_id: str, name: str) -> KeyExchange:
        with self._lock:
            uploads = self.uploads_of(job := self._store.job(job_id))
        if not uploads.terms.proposal.has_keys:
            raise ConflictError(f"job {job.id} has no key exchange, since its owners have no keys")
        _refuse_absent(job.id, uploads.roster, name)
        awaited = key_exchange.awaited(uploads.roster, uploads.terms)
        status = replace(self._controller.status(job), missing_greetings=uploads.roster.missing_greetings)
        return KeyExchange(status, uploads.roster.greetings, awaited, len(uploads.roster.retired.get(name, ())))

    def offer_key(self, job_id: str, name: str, offer: KeyOffer) -> KeyExchange:
        self.key_exchange(job_id, name)
        with self._lock:
            collector, pin = self._collecting(job_id, "takes no key offers"), self._pinned_terms(job_id)[1]
            roster = key_exchange.with_offer(collector.roster, collector.terms.owner(name), pin, offer)
            self._save(collector.job, roster, events=[logged(Actor("owner", name), "offered a key", pin)])
        return self.key_exchange(job_id, name)

    def expect_ids(self, job_id: str, name: str) -> int:
        """The bytes that the owner must send."""
        owner = self._matching(job_id, "takes no ids").terms.owner(name)
        return ID_HASH_BYTES * owner.max_rows + key_exchange.signature_bytes(owner)

    def id_salt(self, job_id: str, name: str) -> str | None:
        """The salt with which the owner sent its ids, if it has sent them. The salt is empty if an older pfca did."""
        roster = self._matching(job_id, "takes no ids").roster
        return None if name in roster.missing_ids else roster.id_salts.get(name, "")

    def take_ids(self, job_id: str, name: str, body: io.BytesIO, salt: str | None) -> JobRecord:
        terms, pin = self._pinned_terms(job_id)
        key_exchange.strip_signature(body, terms.owner(name), partial(ids_statement, pin, name, salt))
        with self._lock:
            collector = self._matching(job_id, "takes no ids")
            event = logged(Actor("owner", name), "sent its ids", pin)
            return self._save(collector.job, *collector.with_ids(name, body.getvalue(), salt), events=[event])

    def placement(self, job_id: str, name: str) -> Placement:
        with self._lock:
            return self._matching(job_id, "has no placement").placement(name)

    def turn(self, job_id: str, name: str) -> Turn:
        """Where a live job stands for one owner."""
        with self._lock:
            uploads = self.uploads_of(job := self._store.job(job_id))
            roster, asked = uploads.roster, None
            if not uploads.terms.method.has_rounds:
                raise ConflictError(f"job {job.id} has no rounds, since its search is not live")
            _refuse_absent(job.id, roster, name)
            if job.state == "collecting" and name in roster.missing:
                asked = self._store.get(ROUND, job.id) if roster.round > 1 else Round.first(len(uploads.terms.order))
                if asked.digest != roster.round_digest:
                    job, asked = self._save(job, roster, "the key holder changed the sets of an open round"), None
        return Turn(self._controller.status(job), asked, roster.table_digests.get(name), time.time())

    def open_round(self, job: JobRecord, uploads: Uploads) -> None:
        """Ask the same owners for the counts of the sets that decision has stored."""
        asked, plan = self._store.get(ROUND, job.id), uploads.terms.plan
        if not uploads.terms.method.has_rounds or not asked.number == job.round == uploads.roster.round + 1:
            raise JobError("the key holder asked for a round out of turn")
        chunks = uploads.terms.method.for_round(asked.sets(plan.shape.items, self._controller.settings.limits)).chunks
        missing = tuple(owner.name for owner in uploads.group)
        roster = replace(
            uploads.roster, missing=missing, round=job.round, round_digest=asked.digest, round_chunks=chunks
        )
        opened = replace(job.entering("collecting"), owner_bytes=job.owner_bytes + len(asked.items))
        with self._lock:
            self._store.update(job, lambda _: opened, [ROSTER.put(roster)])
        for owner in uploads.group:
            uploads.forget(owner)

    def expect(self, job_id: str, claim: Claim) -> Collector:
        """Refuse a contribution that cannot be taken, before its bytes are read."""
        roster = self.uploads_of(self._store.job(job_id)).roster
        _refuse_absent(job_id, roster, claim.owner)
        _require_group(job_id, roster)
        if claim.owner not in roster.missing:
            raise ConflictError(f"{claim.owner} has already contributed to job {job_id}")
        collector = self._collecting(job_id, "takes no contributions")
        if claim.pin != self._pinned_terms(job_id)[1]:
            raise InputError(f"the contribution is encrypted under another key than that of job {job_id}")
        collector.check(claim)
        return collector

    def contribute(self, job_id: str, claim: Claim, upload: IO[bytes]) -> JobRecord:
        uploads = self.expect(job_id, claim).uploads
        statement = partial(upload_statement, claim.pin, claim.owner, claim.label)
        key_exchange.strip_signature(upload, uploads.terms.owner(claim.owner), statement)
        digest = uploads.check(claim.owner, upload)
        with self._lock:
            collector = self.expect(job_id, claim)
            job, roster, now = collector.job, collector.entered(claim, digest), time.time()
            collector.uploads.keep(claim.owner, upload)
            at_work = max(0.0, now - max(claim.began, job.since, roster.last_upload))  # owners side by side count once
            event = logged(Actor("owner", claim.owner), "contributed", claim.pin)
            return self._save(job.timed("owners", at_work), replace(roster, last_upload=now), events=[event])

    def start(self, job_id: str, by: Actor) -> JobRecord:
        """Start a job with the owners who are in, if its terms allow that."""
        with self._lock:
            collector = self._gathering(job_id, "cannot be started")
            return self._save(collector.job, collector.started(), events=[logged(by, "started")])

    def withdraw(self, job_id: str, name: str, by: Actor) -> JobRecord:
        """Forget what an owner sent, so that it can send something else. All owners are told."""
        with self._lock:
            collector = self._gathering(job_id, "allows no withdrawal")
            owner, before = collector.terms.owner(name), collector.roster
            roster = key_exchange.without_offer(before, name) if before.missing_greetings else collector.withdrawn(name)
            times = before.withdrawals.get(name, 0) + 1
            roster = replace(roster, withdrawals={**before.withdrawals, name: times})
            job = self._save(collector.job, roster, events=[logged(by, "withdrew", name)])
            collector.uploads.forget(owner, ids=name in roster.missing_ids)
        return job

    def fail_without_uploads(self) -> float:
        """End the open jobs whose uploads the folder has lost, before further owners contribute to them in vain."""
        for job in self._store.active_jobs():
            if job.state == "collecting":
                with self._lock, failing_on_error(self._store, job):
                    self.uploads_of(self._store.job(job.id)).require_all()
        return UPLOAD_CHECK_SECONDS

    def _save(
        self, job: JobRecord, roster: Roster, failure: str | None = None, *, events: Sequence[Write] = ()
    ) -> JobRecord:
        """Store the roster, and move the job on if it has failed or no owner is missing.

        While a job collects, its record changes only under the lock, or by leaving that state.
        """
        changed, is_repeat = job, roster == self._store.roster(job)
        if failure or not roster.missing:
            changed = changed.entering("failed" if failure else "counting", failure)
        writes = [] if is_repeat else [ROSTER.put(replace(roster, changed=time.time())), *events]
        job = self._store.update(job, lambda _: changed, writes)
        if job.state == "counting":
            self._controller.call("ingestion", job)
        return job

    def _collecting(self, job_id: str, refusal: str) -> Collector:
        job = self._store.job(job_id)
        uploads = self.uploads_of(job)
        if job.state != "collecting" or not uploads.roster.missing:
            raise ConflictError(f"job {job.id} {refusal}: it is {job.state}{f' ({job.error})' if job.error else ''}")
        return _collector_for(uploads.terms)(job, uploads)

    def _gathering(self, job_id: str, refusal: str) -> Collector:
        """The collector of a job whose group may still change."""
        uploads = self.uploads_of(self._store.job(job_id))
        if uploads.terms.proposal.is_masked and not uploads.roster.missing_greetings:
            raise ConflictError(
                f"job {job_id} {refusal}: its group was fixed by the owners' key exchange, "
                "and their masks cancel only in that group"
            )
        if uploads.terms.method.has_rounds and (uploads.roster.round > 1 or not uploads.roster.missing):
            raise ConflictError(
                f"job {job_id} {refusal}: its group was fixed with the first sum, "
                "since sums over two different groups would give away an owner's counts"
            )
        return self._collecting(job_id, refusal)

    def _matching(self, job_id: str, refusal: str) -> CommonIdsCollector:
        if not isinstance(collector := self._collecting(job_id, refusal), CommonIdsCollector):
            raise ConflictError(f"job {job_id} {refusal}, since it was not opened with --ids common")
        _require_group(job_id, collector.roster)
        return collector

    def _await_key(self, job: JobRecord) -> JobRecord:
        deadline = time.monotonic() + KEY_WAIT_SECONDS
        while job.state == "queued" and time.monotonic() < deadline:
            time.sleep(0.02)
            job = self._store.job(job.id)
        if job.state != "collecting":
            self._store.delete(job.id, [logged(SERVICE, "deleted")])
            if job.error and job.key_holder:
                raise InputError(job.error)
            raise ServiceError(job.error or "the key holder made no key in time; is the decision service running?")
        return job
