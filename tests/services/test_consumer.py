"""Teams take turns at a service's threads, which in ingestion encrypt."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from pfca_common.options.settings import Settings
from pfca_services import consumer
from pfca_services.consumer import THREADS, JobConsumer
from tests.cluster import until


@dataclass(frozen=True)
class Job:
    id: str
    team: str
    starts: int = 0


class Service:
    """A consumer whose messages are delivered in order, and whose jobs last until the test lets them end."""

    def __init__(self, threads, monkeypatch):
        self.open, self.begun, self.may_end = {}, [], threading.Semaphore(0)
        self._repeated, tasks = [], []
        monkeypatch.setattr(consumer, "repeat", self._repeated.append)
        monkeypatch.setattr(consumer, "consume", lambda *_, **__: None)
        broker = SimpleNamespace(
            celery=SimpleNamespace(task=lambda name: tasks.append),
            call=lambda service, job_id: threads.submit(tasks[0], job_id),
            server=SimpleNamespace(ping=lambda: None),
        )
        self._jobs = {}
        store = SimpleNamespace(
            job=self._jobs.get,
            active_jobs=lambda: list(self.open.values()),
            update=lambda job, change: change(job),
            beat=lambda *_: None,
        )
        JobConsumer("ingestion", broker, store, lambda job: job.id in self.open, self._perform).serve(Settings())

    def add(self, team, count):
        for job in (Job(f"{team}-{number}", team) for number in range(count)):
            self._jobs[job.id] = self.open[job.id] = job
        self.sweep()

    def sweep(self):
        for step in self._repeated:
            step()

    def _perform(self, job):
        self.begun.append(job.id)
        self.may_end.acquire()
        del self.open[job.id]


@pytest.fixture
def service(monkeypatch):
    with ThreadPoolExecutor(THREADS) as threads:
        yield (running := Service(threads, monkeypatch))
        running.may_end.release(100)


def test_a_team_that_is_alone_gets_every_thread_and_another_team_gets_the_next_that_is_free(service):
    service.add("red", 20)
    until(lambda: len(service.begun) == THREADS)
    service.add("blue", 1)
    service.may_end.release()
    until(lambda: len(service.begun) > THREADS)
    assert service.begun[THREADS] == "blue-0"

    service.may_end.release(20)
    until(lambda: service.sweep() or not service.open)
    assert len(service.begun) == len(set(service.begun)) == 21
