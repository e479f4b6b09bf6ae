"""What Flower is told of the events that workers publish."""

import base64
import json

import pytest
from celery.events.state import State
from hypothesis import given
from hypothesis import strategies as st

from pfca_services.flower.events import MAX_TEXT, checked_events

NOW = 1_800_000_000.0
ORIGIN = {"hostname": "worker-a@host.1", "timestamp": NOW - 1, "clock": 4, "pid": 1}
HEARTBEAT = {**ORIGIN, "type": "worker-heartbeat", "freq": 2.0, "active": 1}
TASK = {**ORIGIN, "type": "task-received", "uuid": "7f", "name": "worker.evaluate", "args": "job 1, task 0"}


def message(body):
    return json.dumps({"body": base64.b64encode(json.dumps(body).encode()).decode()}).encode()


def test_honest_events_pass_alone_or_beside_a_bad_one():
    assert checked_events(message(HEARTBEAT), NOW) == [HEARTBEAT | {"local_received": NOW}]
    assert checked_events(message([None, TASK]), NOW) == [TASK | {"local_received": NOW}]


@pytest.mark.parametrize(
    "published",
    [
        b"\xff",
        b'{"body": "?"}',
        json.dumps({"body": base64.b64encode(b"[" * 40_000).decode()}).encode(),
        message(TASK | {"args": "x" * 100_000}),
        message(TASK | {"hostname": "<b>"}),
        message(TASK | {"uuid": "7f\n"}),
        message(TASK | {"type": "task-invented"}),
        message(HEARTBEAT | {"freq": 1e9}),
        message(HEARTBEAT | {"loadavg": ["<b>", 1, 1]}),
    ],
    ids=range(9),
)
def test_a_malformed_message_gives_no_event(published):
    assert checked_events(published, NOW) == []


def test_unknown_fields_long_text_and_future_times_are_cut():
    [event] = checked_events(message(TASK | {"children": 1, "args": "\x1b" + "x" * 900, "timestamp": NOW + 99}), NOW)
    assert event == TASK | {"args": "\\x1b" + "x" * (MAX_TEXT - 1), "timestamp": NOW, "local_received": NOW}


@given(
    st.sampled_from([HEARTBEAT, TASK]),
    st.sampled_from([*HEARTBEAT, *TASK, "heartbeats", "event", "runtime", "parent_id", "loadavg"]),
    st.recursive(st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=4),
)
def test_no_forged_field_keeps_celerys_state_from_taking_later_events(honest, field, value):
    state = State()
    for body in (honest | {field: value}, HEARTBEAT, TASK):
        for event in checked_events(message(body), NOW):
            state.event(event)
    assert state.tasks["7f"].name == "worker.evaluate"
    assert state.workers["worker-a@host.1"].heartbeat_expires == NOW + 4
