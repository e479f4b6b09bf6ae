"""Takes a backup of a running deployment, and reads what one holds.

Each job is read in one transaction, so it is whole. Jobs' secret keys and owners' uploads are left out, so that neither
outlives its job.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from pfca_common.errors import InputError
from pfca_common.jobs.job import JobRecord, decode_job
from pfca_common.jobs.people import Event, User
from pfca_common.servers import audit_log
from pfca_common.servers.store import decode_entries
from pfca_common.servers.store_records import LASTING, SUSPENSIONS, USERS, WORKER_RECORDS, WORKING
from pfca_common.storage.files import claimed, draft, keep, locked
from pfca_common.storage.records import decode, encode
from pfca_common.text.wording import counted, in_utc
from pfca_services.admin.archive import FIRST, Member, read_archive, write_archive
from pfca_services.admin.folder import ServerFolder
from pfca_services.admin.setup import added_workers

ACCOUNTS = "broker/users.acl"  # of which a backup has only the accounts that the operator added
SIGNING_KEY = "keys/signing.key"
SERVERS = ("broker", "store")
CERTIFICATES = [f"{server}/tls.{part}" for server in SERVERS for part in ("crt", "key", "host")]
FILES = (*CERTIFICATES, ACCOUNTS, SIGNING_KEY)
HASHES = (USERS, WORKER_RECORDS, SUSPENSIONS)

Entries = dict[bytes, bytes]
Events = list[tuple[str, bytes]]


@dataclass(frozen=True)
class SavedJob:
    """A job's record and its other records, as the store has them."""

    record: bytes = field(repr=False)
    single: dict[str, bytes] = field(repr=False)  # by prefix
    with_entries: dict[str, Entries] = field(repr=False)


@dataclass
class Contents:
    """What a backup holds, without the jobs' records."""

    time: datetime | None = None
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    hashes: dict[str, Entries] = field(default_factory=dict, repr=False)
    jobs: list[str] = field(default_factory=list)
    audit: list[bytes] = field(default_factory=list, repr=False)  # encoded pages
    events: int = 0

    @classmethod
    def of(
        cls, members: Iterable[Member], on_job: Callable[[JobRecord, SavedJob], object] = lambda *_: None
    ) -> "Contents":
        contents = cls()
        try:
            for name, data in members:
                kind, _, rest = name.partition("/")
                if name == FIRST:
                    contents.time = datetime.fromtimestamp(json.loads(data)["time"], UTC)
                elif kind == "files" and rest in FILES:
                    contents.files[rest] = data
                elif kind == "hashes" and rest in HASHES:
                    contents.hashes[rest] = decode(data, Entries)
                elif kind == "jobs":
                    saved = decode(data, SavedJob)
                    on_job(decode_job(saved.record), saved)
                    contents.jobs.append(rest)
                elif kind == "audit":
                    contents.audit.append(data)
                    contents.events += len(decode(data, Events))
        except Exception:
            sum(1 for _ in members)  # if the archive is damaged, its end raises that as the true cause
            raise
        return contents

    @property
    def users(self) -> dict[str, str]:
        """The users who can log in, by the hashes of their tokens."""
        stored, now = decode_entries(self.hashes.get(USERS, {}), User), datetime.now(UTC)
        return {key: f"{user.name} of {user.team}" for key, user in stored.items() if user.state(now) == "active"}

    @property
    def workers(self) -> dict[str, str]:
        """The accounts that the operator added, by their lines, which have the hashes of their passwords."""
        return {line: account for account, line in added_workers(self.files.get(ACCOUNTS, b"").decode()).items()}

    def __str__(self) -> str:
        numbers = {"job": len(self.jobs), "user": len(self.users), "worker account": len(self.workers)}
        held = ", ".join(counted(number, what) for what, number in numbers.items())
        key = "the" if SIGNING_KEY in self.files else "no"
        when = in_utc(self.time) if self.time else "now"
        return f"the backup of {when} has {held}, {counted(self.events, 'audit event')} and {key} signing key"


def held(root: Path) -> AbstractContextManager[None]:
    """Keep other backups and restores away from the deployment. The lock ends with its process."""
    return locked(root / "store", "another backup or restore of this deployment is running; nothing was changed")


def back_up(root: Path, target: IO[bytes]) -> None:
    """Whatever comes of it, data has left the store, so the start is logged. Whoever keeps the archive logs that."""
    log_event(root, "began a backup")
    with ServerFolder(root / "store").connected(as_text=False) as store:
        write_archive(_members(root, store), target)


def log_event(root: Path, action: str = "made a backup", subject: str | None = None) -> None:
    with ServerFolder(root / "store").connected() as store:
        audit_log.append(store, Event(audit_log.HOST, action, subject=subject))


def back_up_to(root: Path, path: Path) -> Contents:
    """Write a private file, which is checked before it gets its name and replaces no other."""
    try:
        with draft(path.parent, private=True) as file:
            back_up(root, file)
            file.seek(0)
            contents = Contents.of(read_archive(file))
            with claimed(path):
                keep(file, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; a backup overwrites nothing") from None
    log_event(root)
    return contents


def accounts_and_keys(root: Path, store: Any) -> Iterator[Member]:
    for name in FILES:
        if (path := root / name).exists():
            data = path.read_bytes()
            if name == ACCOUNTS:
                data = "\n".join(added_workers(data.decode()).values()).encode()
            yield f"files/{name}", data
    yield from ((f"hashes/{key}", encode(store.hgetall(key))) for key in HASHES)


def job_ids(store: Any) -> list[str]:
    return [each.decode() for each in store.zrange("jobs:all", 0, -1)]


def _members(root: Path, store: Any) -> Iterator[Member]:
    yield from accounts_and_keys(root, store)
    for job_id in job_ids(store):
        if saved := saved_job(store, job_id):
            yield f"jobs/{job_id}", encode(saved)
    yield from ((f"audit/{number}", encode(events)) for number, events in enumerate(audit_log.pages(store)))


def saved_job(store: Any, job_id: str) -> SavedJob | None:
    """None if the job was deleted just now."""
    kinds, pipeline = WORKING + LASTING, store.pipeline().get(f"job:{job_id}")
    for kind in kinds:
        (pipeline.hgetall if kind.has_entries else pipeline.get)(kind.key(job_id))
    record, *stored = pipeline.execute()
    found = [(kind, data) for kind, data in zip(kinds, stored, strict=True) if data]
    single = {kind.prefix: data for kind, data in found if not kind.has_entries}
    with_entries = {kind.prefix: data for kind, data in found if kind.has_entries}
    return SavedJob(record, single, with_entries) if record else None
