import pytest

from pfca_common.servers.store_records import Attempt
from pfca_services.decision.on_workers.ledger import LeaseClock, Ledger
from pfca_services.decision.on_workers.progress import ProgressEstimator


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def ledger(clock):
    ledger = Ledger({}, 15, clock)
    ledger.issue("ticket", 7)
    return ledger


def expired(ledger, clock, at):
    clock.now = at
    return [loss.task for loss in ledger.expire(lambda task: 100)]


def test_a_task_that_waits_in_the_queue_never_expires(ledger, clock):
    assert expired(ledger, clock, 10**6) == []


def test_a_lease_runs_from_the_last_heartbeat(ledger, clock):
    clock.now = 10
    ledger.hear("ticket")
    assert expired(ledger, clock, 25) == []
    assert expired(ledger, clock, 26) == [7]


def test_heartbeats_do_not_outlast_the_deadline(ledger, clock):
    for second in range(101):
        assert expired(ledger, clock, second) == []
        ledger.hear("ticket")
    assert expired(ledger, clock, 101) == [7]


def test_a_late_reply_is_welcome_until_the_task_is_settled(ledger, clock):
    ledger.hear("ticket")
    expired(ledger, clock, 16)
    ledger.issue("second", 7)
    assert ledger.tickets == {"ticket": 7, "second": 7}
    ledger.settle(7)
    assert ledger.tickets == ledger.leases == {}


def test_a_restart_keeps_the_attempts_but_no_spent_ticket(clock):
    ledger = Ledger({"spent": Attempt(7, answered=True), "open": Attempt(7)}, 15, clock)
    assert (len(ledger.attempts(7)), ledger.tickets) == (2, {"open": 7})


@pytest.mark.parametrize("claimed", [float("nan"), -1, 2])
def test_a_workers_claim_of_progress_is_bounded(ledger, claimed):
    ledger.hear("ticket", claimed)
    assert ledger.leases["ticket"].progress == 0


def test_decisions_own_pause_does_not_count_against_a_worker(clock):
    attentive = LeaseClock(clock)
    for clock.now in (0.5, 600.5):
        attentive.tick()
    assert attentive() == 1.5


def test_time_left_follows_the_model_and_then_the_pace_seen(clock):
    estimator = ProgressEstimator(dict.fromkeys(range(10), 4.0), workers=2, round=None, clock=clock)
    clock.now = 1
    assert estimator.read(range(10), {0: 0.0}, "a worker").seconds_left == 20
    clock.now = 11
    assert estimator.read(range(1, 10), {1: 0.0}, "a worker").seconds_left == 90
    clock.now = 20
    assert estimator.read(range(1, 10), {}, "a worker").waiting_for == "a worker"


def test_a_suspended_accounts_attempts_do_not_count_and_its_leases_end_at_once(ledger):
    ledger.issue("second", 7)
    ledger.holders.update(ticket="worker-bad", second="worker-good")
    for ticket in ledger.tickets:
        ledger.hear(ticket)
    assert ledger.attempts(7, {"worker-bad"}) == ["worker-good"]
    assert [(loss.account, loss.is_excused) for loss in ledger.expire(lambda task: 9, {"worker-bad"})] == [
        ("worker-bad", True)
    ]
