from dataclasses import replace

import pytest

from pfca_common.jobs.job import JobRecord
from pfca_common.options.job_options import JobOptions
from pfca_common.servers.link import BadAnswerError, LinkError
from pfca_common.servers.pool import BusyError
from pfca_common.servers.store import SupersededError
from pfca_services.decision.on_workers.pool_watch import MOST_REJECTIONS, PoolWatch

PATIENCE = 90
AWAY, BUSY = LinkError("does not answer"), BusyError("serves another owner")


class Watched:
    """One job under a watch. It stands in for the store and the clock."""

    def __init__(self, patience=PATIENCE):
        self.job, self._now, self.writes = JobRecord("job", 0, JobOptions(), None, "counting"), 0, 0
        self.watch = PoolWatch(self, patience, lambda: self._now)
        self.after(0)

    def update(self, seen, change):
        self.job, self.writes = change(self.job), self.writes + 1

    def after(self, pause, error=None, **changes):
        """The job's state after the scheduler's next step."""
        self._now, self.job = self._now + pause, replace(self.job, **changes)
        active = [self.job] if self.job.state != "failed" else []
        self.watch.note([job for job in active if job.state == "counting"], active, error)
        return self.job.state

    def rejecting(self, account):
        self.job = self.job.rejecting(account, "a wrong reply")
        return self.after(0)


@pytest.fixture
def watched():
    return Watched()


@pytest.mark.parametrize(("error", "cause"), [(None, "see that it has workers"), (AWAY, "it does not answer")])
def test_a_job_that_gets_no_further_fails_with_the_cause_and_the_setting(watched, error, cause):
    assert [watched.after(PATIENCE, error), watched.after(1, error)] == ["counting", "failed"]
    assert f"(PFCA_POOL_PATIENCE_SECONDS): {cause}" in watched.job.error


def test_without_a_patience_a_job_waits_for_ever_and_is_told_why_once():
    watched = Watched(patience=0)
    assert [watched.after(10**9, AWAY), watched.after(10**9, AWAY)] == ["counting", "counting"]
    assert (watched.job.progress.waiting_for, watched.writes) == ("the pool, which does not answer", 1)


def test_the_longest_task_adds_to_the_patience(watched):
    watched.watch.allow(1000)
    watched.watch.allow(10)
    assert [watched.after(PATIENCE + 1000), watched.after(1)] == ["counting", "failed"]


def test_the_tasks_of_an_earlier_job_add_nothing(watched):
    watched.watch.allow(1000)
    watched.after(1, state="failed")
    watched.after(1, id="next", state="counting")
    assert watched.after(PATIENCE + 1) == "failed"


@pytest.mark.parametrize("step", [{"counts": 1}, {"uploaded": 0.1}, {"seconds": {"decide": 0.1}}], ids=str)
def test_each_step_forward_renews_the_patience(watched, step):
    watched.after(PATIENCE, **step)
    assert [watched.after(PATIENCE), watched.after(1)] == ["counting", "failed"]


def test_an_upload_that_starts_again_is_no_step_forward(watched):
    watched.after(0, uploaded=0.9)
    states = [watched.after(PATIENCE / 3, uploaded=share) for share in (0.1, 0.5, 0.9, 0.2)]
    assert states == ["counting", "counting", "counting", "failed"]


def test_the_wait_for_another_owner_takes_no_patience_and_is_noted_once(watched):
    assert [watched.after(10 * PATIENCE, BUSY), watched.after(10 * PATIENCE, BUSY)] == ["counting", "counting"]
    assert ["the pool serves another owner" in notice for notice in watched.job.notices] == [True]
    assert [watched.after(PATIENCE), watched.after(1)] == ["counting", "failed"]


def test_a_job_that_workers_are_not_to_count_is_left_alone(watched):
    assert watched.after(10 * PATIENCE, BadAnswerError("is too long"), state="collecting") == "collecting"
    assert watched.after(PATIENCE, state="counting") == "counting"


def test_a_bad_answer_fails_the_job_at_once_even_without_a_patience():
    watched = Watched(patience=0)
    assert watched.after(0, BadAnswerError("is too long")) == "failed"
    assert watched.job.error.startswith("the pool sent an answer that is too long")


@pytest.mark.parametrize("account", ["worker-{}", "worker-same"])
def test_too_many_rejections_fail_the_job_whichever_accounts_are_blamed(watched, account):
    states = [watched.rejecting(account.format(number)) for number in range(MOST_REJECTIONS + 1)]
    assert states == ["counting"] * MOST_REJECTIONS + ["failed"]
    assert f"{MOST_REJECTIONS + 1} of the pool's replies were rejected" in watched.job.error


@pytest.mark.parametrize("steps_between", [0, 1])
@pytest.mark.parametrize("end", ["patience", "rejections"])
def test_a_resumed_job_starts_afresh_however_soon_it_is_resumed(watched, end, steps_between):
    if end == "patience":
        watched.after(PATIENCE + 1)
    else:
        for _ in range(MOST_REJECTIONS + 1):
            watched.rejecting("worker-1")
    assert watched.job.state == "failed"
    for _ in range(steps_between):
        watched.after(0)
    assert [watched.after(1, state="counting"), watched.rejecting("worker-2")] == ["counting", "counting"]


def test_a_job_that_has_just_moved_on_does_not_stop_the_scheduler(watched):
    def refuse(seen, change):
        raise SupersededError

    watched.update = refuse
    assert watched.after(0, BadAnswerError("is too long")) == "counting"
