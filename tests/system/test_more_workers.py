"""A job is cut for the workers that are connected, and one that joins later gets a share."""

import time

import pytest

from pfca_common.options.settings import Settings
from tests.cluster import Cluster, until
from tests.tables import random_context, supports, true_supports

pytestmark = pytest.mark.long


class GrowingCluster(Cluster):
    """It has a deployment's settings, and accounts for two workers, of which only the first starts."""

    def __init__(self):
        super().__init__(Settings(planned_machines=4))
        del self._workers[1:]

    def _start_service(self, name):
        planned = self._settings
        if name == "ingestion":
            self._settings = Settings()
        super()._start_service(name)
        self._settings = planned

    def add_worker(self):
        self._start_service("worker-2")


@pytest.fixture
def cluster():
    with GrowingCluster() as running:
        until(lambda: running.store.census().workers == 1)
        yield running


def test_a_worker_that_starts_in_the_middle_of_a_job_gets_tasks_and_the_next_job_is_cut_for_it(cluster):
    context = random_context(300, 16, density=0.2)
    with cluster.paused("worker-1") as stop_first:
        job = cluster.client.submit(context)
        until(lambda: cluster.counted(job))
        stop_first()  # or it might be done before the other has started
        assert cluster.store.job(job.id).plan.workers == 1
        assert cluster.counted(job) < cluster.store.job(job.id).method.tasks - 1
        cluster.add_worker()
        until(lambda: "worker-2" in cluster.store.job(job.id).counted_by)
    assert supports(job.result(90)) == true_supports(context)
    assert cluster.store.job(job.id).counted_by == ("worker-1", "worker-2")

    until(lambda: cluster.store.census().workers == 2)
    plan = cluster.store.job(cluster.client.submit(random_context(5, 3)).id).plan
    assert (plan.workers, plan.machines) == (2, 2)
    cluster.redis("broker").lpush("replies:worker-2", b"no reply")
    until(lambda: "worker-2" in cluster.store.suspensions() and cluster.store.census().workers == 1)
    cluster.kill("worker-1")
    until(lambda: cluster.store.census().workers == 0)


def test_the_wait_for_a_worker_is_not_reported_as_counting(cluster):
    with cluster.workers_paused():
        job = cluster.client.submit(random_context(8, 3))
        until(lambda: job.status().waiting_for == "a worker")  # which a status says after two idle seconds
        released = time.time()
    seconds = job.result(60).job["seconds"]
    assert 0 < seconds["count"] <= time.time() - released + 1  # a step of decision may have begun before
    assert seconds["wait"] >= 1
