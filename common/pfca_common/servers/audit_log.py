"""The audit log: a stream in the store, which deleting a job does not touch."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from pfca_common.jobs.people import Actor, Event, LoggedEvent
from pfca_common.servers.store_records import Write
from pfca_common.storage.records import decode, encode

AUDIT = "audit"
FIELD = b"event"
PAGE = 10_000
HOST, SERVICE = Actor("host"), Actor("service")


def append(server: Any, event: Event) -> None:
    server.xadd(AUDIT, {FIELD: encode(event)})


def logged(actor: Actor, action: str, subject: str | None = None) -> Write:
    """An event that is stored in one transaction with the change of the job, so neither can be without the other."""
    return Write(lambda pipeline, job_id: append(pipeline, Event(actor, action, job_id, subject)))


def page(server: Any, after: str = "0", limit: int = PAGE) -> list[tuple[str, bytes]]:
    """The ids and bytes of the next events. An id starts with the event's time in milliseconds.

    They come after the event with this id, or from the start of this millisecond.
    """
    start = f"({after}" if "-" in after else after
    return [(id.decode(), fields[FIELD]) for id, fields in server.xrange(AUDIT, start, count=limit)]


def pages(server: Any) -> Iterator[list[tuple[str, bytes]]]:
    after = "0"
    while found := page(server, after):
        yield found
        after = found[-1][0]


def as_logged(id: str, stored: bytes) -> LoggedEvent:
    event, time = decode(stored, Event), datetime.fromtimestamp(int(id.partition("-")[0]) / 1000, UTC)
    actor = event.actor
    return LoggedEvent(
        id, time, actor.role, actor.name, actor.team, event.action, event.job, event.subject, event.count
    )
