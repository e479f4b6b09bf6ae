"""Puts a backup in place of what a deployment has.

The jobs go into a second database of the store. Only when the whole archive has passed its check, and has been read
back, do the two databases change places, in one step.
"""

import hashlib
import heapq
import itertools
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import IO, Any

import msgspec
from redis import WatchError

from pfca_common.errors import ServiceError
from pfca_common.jobs.job import ENDED, JobRecord
from pfca_common.jobs.people import Event
from pfca_common.servers import audit_log
from pfca_common.servers.store import SPARE_DATABASE, add_job
from pfca_common.servers.store_records import SUBMISSION, SUSPENSIONS, Submission
from pfca_common.storage.files import whole_file
from pfca_common.storage.records import decode, encode
from pfca_services.admin.archive import read_archive
from pfca_services.admin.backup import (
    ACCOUNTS,
    FILES,
    SERVERS,
    SIGNING_KEY,
    Contents,
    Events,
    SavedJob,
    accounts_and_keys,
    job_ids,
    saved_job,
)
from pfca_services.admin.folder import ServerFolder
from pfca_services.admin.setup import added_workers

MARK = "restoring"
DISTURBED = (
    "something else changed the store during the restore, so nothing was restored; stop ingestion, and try again"
)
NO_KEY = "the job was restored from a backup, which has no job's secret key"


def restore(root: Path, source: IO[bytes], keep_finished_days: float = 0) -> list[str]:
    """Returns what the operator should know. The services must be stopped, and the servers restarted afterwards."""
    folder, jobs, digests = ServerFolder(root / "store"), list[JobRecord](), dict[str, bytes]()
    with folder.connected(as_text=False) as store, folder.connected(False, SPARE_DATABASE) as spare:
        before = Contents.of(accounts_and_keys(root, store))
        before.jobs = job_ids(store)
        spare.flushdb()
        try:
            with spare.pipeline() as swap:
                spare.set(MARK, 1)
                swap.watch(MARK)  # so that a database that ingestion has emptied meanwhile is not swapped in
                after = Contents.of(read_archive(source), partial(_add, spare, jobs, digests))
                after.hashes[SUSPENSIONS] = after.hashes.get(SUSPENSIONS, {}) | before.hashes[SUSPENSIONS]
                for key, entries in after.hashes.items():
                    if entries:
                        spare.hset(key, mapping=entries)
                _merge_audit_logs(after, store, spare)
                audit_log.append(spare, Event(audit_log.HOST, "restored a backup", subject=str(after)))
                reinvited = [each for each in after.jobs if _has_other_tokens(each, store, spare)]
                if not _holds(spare, after, digests):
                    raise ServiceError(DISTURBED)
                _change_places(root, _fitting(after.files, before.files), swap)
        finally:
            spare.flushdb()
            store.incr("scrub")  # what was flushed is still in the append-only file
        if not _holds(store, after, digests):
            raise ServiceError("the store does not hold what was restored; stop its services, and restore again")
    oldest = time.time() - timedelta(keep_finished_days).total_seconds() if keep_finished_days else 0
    remarks = {
        "jobs that were open, and have failed for lack of their keys": [job.id for job in jobs if _needs_key(job)],
        "joint jobs whose revoked or reissued invitations are as they were then": reinvited,
        "jobs that are past PFCA_KEEP_FINISHED_DAYS, so to keep them, unset it and restore again": [
            job.id for job in jobs if job.state in ENDED and job.entered < oldest
        ],
    }
    return [*_changes(before, after), *(f"{remark}: {', '.join(ids)}" for remark, ids in remarks.items() if ids)]


def _holds(database: Any, saved: Contents, digests: Mapping[str, bytes]) -> bool:
    """Read back all jobs, users and workers' records, and count the audit log."""
    return (
        {job_id: _digest(saved_job(database, job_id)) for job_id in job_ids(database)} == digests
        and all(database.hgetall(key) == entries for key, entries in saved.hashes.items())
        and database.xlen(audit_log.AUDIT) > saved.events
    )


def _digest(saved: SavedJob | None) -> bytes:
    """It does not depend on the order in which the store lists a job's entries."""
    entries = {prefix: sorted(each.items()) for prefix, each in saved.with_entries.items()} if saved else {}
    parts = saved and (saved.record, sorted(saved.single.items()), sorted(entries.items()))
    return hashlib.sha256(msgspec.msgpack.encode(parts)).digest()


def _needs_key(job: JobRecord) -> bool:
    return job.state not in ("assembling", *ENDED)


def _fitting(saved: Mapping[str, bytes], present: Mapping[str, bytes]) -> dict[str, bytes]:
    """The saved files, but for a certificate that is for another host than the present one."""
    moved = tuple(
        f"{each}/tls." for each in SERVERS if saved.get(f"{each}/tls.host") != present.get(f"{each}/tls.host")
    )
    return {name: data for name, data in saved.items() if not name.startswith(moved)}


def _add(spare: Any, jobs: list[JobRecord], digests: dict[str, bytes], job: JobRecord, saved: SavedJob) -> None:
    jobs.append(job)
    if _needs_key(job):
        way_out = "open a new joint job" if job.split else "resume it"
        job = job.entering("failed", f"{NO_KEY}; {way_out}")
    digests[job.id] = _digest(replace(saved, record=encode(job)))
    with spare.pipeline(transaction=False) as pipeline:
        add_job(pipeline, job, decode(saved.single[SUBMISSION.prefix], Submission), writes=())
        pipeline.mset({f"{prefix}:{job.id}": data for prefix, data in saved.single.items()})
        for prefix, entries in saved.with_entries.items():
            pipeline.hset(f"{prefix}:{job.id}", mapping=entries)
        pipeline.execute()


def _has_other_tokens(job_id: str, store: Any, spare: Any) -> bool:
    now, then = (each.get(SUBMISSION.key(job_id)) for each in (store, spare))
    return bool(now and then) and decode(now, Submission).owner_tokens != decode(then, Submission).owner_tokens


def _merge_audit_logs(saved: Contents, store: Any, spare: Any) -> None:
    """A restore takes no event back, so the log gets the events of both the backup and the store."""
    logs = (decode(page, Events) for page in saved.audit), audit_log.pages(store)
    merged = heapq.merge(*map(itertools.chain.from_iterable, logs), key=lambda event: [*map(int, event[0].split("-"))])
    with spare.pipeline(transaction=False) as pipeline:
        for id, alike in itertools.groupby(merged, key=lambda event: event[0]):
            if len(pipeline.xadd(audit_log.AUDIT, {audit_log.FIELD: next(alike)[1]}, id)) >= audit_log.PAGE:
                pipeline.execute()
        pipeline.execute()


def _change_places(root: Path, files: Mapping[str, bytes], swap: Any) -> None:
    present = {name: (root / name).read_bytes() for name in FILES if (root / name).exists()}
    own = [line for line in present[ACCOUNTS].decode().splitlines() if not added_workers(line)]
    accounts = "\n".join([*own, *added_workers(files[ACCOUNTS].decode()).values(), ""]).encode()
    try:
        _write(root, {**files, ACCOUNTS: accounts})
        swap.multi()  # the old data goes in the same step, and the new is marked as due for a new append-only file
        swap.unlink(MARK).incr("scrub").swapdb(0, SPARE_DATABASE).flushdb().execute()
    except BaseException as error:
        _write(root, present)
        raise ServiceError(DISTURBED) if isinstance(error, WatchError) else error from None


def _write(root: Path, files: Mapping[str, bytes]) -> None:
    for name, data in files.items():
        if not (path := root / name).exists() or path.read_bytes() != data:
            path.parent.mkdir(mode=0o700, exist_ok=True)
            with whole_file(path, private=True) as file:
                file.write(data)


def _changes(before: Contents, after: Contents) -> Iterator[str]:
    yield f"restored: {after}"
    kinds = {
        "users": (before.users, after.users),
        "worker accounts": (before.workers, after.workers),
        "jobs": ({each: each for each in before.jobs}, {each: each for each in after.jobs}),
    }
    for kind, (old, new) in kinds.items():
        back, gone = ([names[key] for key in names if key not in others] for names, others in ((new, old), (old, new)))
        yield from [f"{kind} that come back, and may have been removed on purpose: {', '.join(back)}"] * bool(back)
        yield from [f"{kind} that are gone, since the backup lacks them: {', '.join(gone)}"] * bool(gone)
    taken = _fitting(after.files, before.files)
    for name, meaning in (
        (SIGNING_KEY, "the key holder's signing key"),
        *((f"{each}/tls.crt", f"the {each}'s certificate, which other machines' URLs must carry,") for each in SERVERS),
    ):
        if after.files.get(name, before.files.get(name)) != before.files.get(name):
            fate = "is now the backup's" if name in taken else "stays, since the backup's is for another host"
            yield f"{meaning} {fate}"
