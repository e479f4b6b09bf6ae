"""The tokens of a joint job's owners. The job's submission has their hashes."""

import secrets
import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from redis.client import Pipeline

from pfca_common.errors import InputError
from pfca_common.jobs.people import Actor
from pfca_common.jobs.terms import Opened, pin
from pfca_common.servers.audit_log import logged
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import SUBMISSION, Submission, Write
from pfca_services.ingestion.retention import DAY
from pfca_services.ingestion.users import token_hash


def new_tokens(owners: Iterable[str]) -> dict[str, str]:
    return {owner: secrets.token_urlsafe(32) for owner in owners}


def with_tokens(submission: Submission, tokens: dict[str, str], expires_days: float | None) -> Submission:
    hashes = {token_hash(token): owner for owner, token in tokens.items()}
    expiries = dict.fromkeys(tokens, time.time() + DAY * expires_days) if expires_days else {}
    return replace(submission, owner_tokens=submission.owner_tokens | hashes, expiries=submission.expiries | expiries)


class Invitations:
    """Revokes and reissues tokens, also after the job's end, since a token reads the result."""

    def __init__(self, store: Store, terms: Callable[[str], bytes]) -> None:
        self._store, self._terms = store, terms

    def reissue(self, job_id: str, owner: str, expires_days: float | None, by: Actor) -> Opened:
        pinned, tokens = pin(self._terms(job_id)), new_tokens([owner])
        self._replace(job_id, owner, tokens, expires_days, logged(by, "reissued an invitation", owner))
        return Opened(job_id, pinned, self._store.job(job_id).key_fingerprint or "", tokens)

    def revoke(self, job_id: str, owner: str, by: Actor) -> None:
        self._replace(job_id, owner, {}, None, logged(by, "revoked an invitation", owner))

    def _replace(self, job_id: str, owner: str, tokens: dict[str, str], days: float | None, event: Write) -> None:
        if owner not in self._store.job(job_id).owners:
            raise InputError(f"job {job_id} has no owner {owner[:80]!r}")

        def attempt(pipeline: Pipeline) -> None:
            before = self._store.get(SUBMISSION, job_id)
            hashes = {hashed: name for hashed, name in before.owner_tokens.items() if name != owner}
            expiries = {name: end for name, end in before.expiries.items() if name != owner}
            others = replace(before, owner_tokens=hashes, expiries=expiries)
            pipeline.multi()
            for write in (SUBMISSION.put(with_tokens(others, tokens, days)), event):
                write.apply(pipeline, job_id)

        self._store.transaction(attempt, [SUBMISSION.key(job_id)])
