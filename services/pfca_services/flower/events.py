"""Celery's events, read as what they are: bytes that any worker can forge.

Celery's own receiver disconnects at a malformed message, and copies whatever fields an event has onto the objects that
Flower renders. Here only known fields of the right type and size get through.
"""

from typing import Annotated, Any, Literal

import msgspec

from pfca_common.text.escaping import printable

CHANNELS = "/0.celeryev/*"
MAX_MESSAGE_BYTES = 2**16
MAX_TEXT = 500
MAX_DELAY_SECONDS = 3600

_Name = Annotated[str, msgspec.Meta(pattern=r"\A[\w@.:-]{1,200}\Z")]
_Count = Annotated[int, msgspec.Meta(ge=0, le=2**53)]
_Amount = Annotated[float, msgspec.Meta(ge=0, le=1e10)]


class _Envelope(msgspec.Struct):
    body: bytes  # base64, as JSON has it


class _Event(msgspec.Struct, omit_defaults=True, kw_only=True):
    hostname: _Name
    timestamp: _Amount
    clock: _Count
    pid: _Count


class _WorkerEvent(_Event, kw_only=True):
    type: Literal["worker-online", "worker-heartbeat", "worker-offline"]
    freq: Annotated[float, msgspec.Meta(gt=0, le=60)]
    active: _Count | None = None
    processed: _Count | None = None
    loadavg: tuple[_Amount, _Amount, _Amount] | None = None


class _TaskEvent(_Event, kw_only=True):
    type: Literal["task-received", "task-started", "task-succeeded", "task-failed", "task-rejected"]
    uuid: _Name
    name: _Name | None = None
    args: str | None = None
    runtime: _Amount | None = None
    exception: str | None = None


def checked_events(message: bytes, now: float) -> list[dict[str, Any]]:
    """The well-formed events in one published message, which may hold several."""
    if len(message) > MAX_MESSAGE_BYTES:
        return []
    try:
        body = msgspec.json.decode(msgspec.json.decode(message, type=_Envelope).body)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return []
    events = [_checked(event, now) for event in (body if isinstance(body, list) else [body])]
    return [event for event in events if event]


def _checked(claimed: object, now: float) -> dict[str, Any] | None:
    kind = _TaskEvent if isinstance(claimed, dict) and "uuid" in claimed else _WorkerEvent
    try:
        event = msgspec.to_builtins(msgspec.convert(claimed, kind))
    except msgspec.ValidationError:
        return None
    texts = {key: printable(value[:MAX_TEXT]) for key, value in event.items() if isinstance(value, str)}
    # A time in the future would keep a worker "online" until then.
    timestamp = min(max(event["timestamp"], now - MAX_DELAY_SECONDS), now)
    return {**event, **texts, "timestamp": timestamp, "local_received": now}
