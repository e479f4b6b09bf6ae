"""A broker at its `maxmemory` refuses tasks, replies and calls. Jobs must then end, and leave it fit for others."""

import pytest

import pfca
from pfca_common.servers.connection import Server
from pfca_common.servers.worker_traffic import WorkerTraffic
from tests.cluster import Cluster, until
from tests.liar import ACCOUNT, Liar
from tests.tables import random_context, supports, true_supports

pytestmark = pytest.mark.long

CONTEXT = random_context(5, 3)


@pytest.fixture(scope="module")
def cluster():
    with Cluster(lease_seconds=0.5, max_attempts=100) as running:
        yield running


@pytest.fixture
def broker(cluster):
    broker = cluster.redis("broker")
    yield broker
    broker.config_set("maxmemory", 0)


def published(cluster):
    job = cluster.client.submit(CONTEXT)
    until(lambda: cluster.redis("broker").pttl(f"in:{job.id}-0:open") == -1)
    until(lambda: cluster.redis("broker").exists(f"keys:{job.id}-0"))
    return job


def test_the_newest_job_fails_and_makes_room_for_the_others(cluster, broker):
    with cluster.workers_paused():
        older, newer = published(cluster), published(cluster)
        limit = broker.info("memory")["used_memory"] + 2**26
        broker.setrange(f"in:{newer.id}-0:9:9", 2**27, b"x")  # as if its table were large
        broker.config_set("maxmemory", limit)
    with pytest.raises(pfca.JobError, match=r"broker's memory stayed full.*PFCA_MAX_BROKER_MB"):
        newer.result(60)
    assert supports(older.result(60)) == true_supports(CONTEXT)
    assert broker.keys(f"*{newer.id}*") == []
    assert "Traceback" not in cluster.log("worker-1")
    newer.resume()
    assert supports(newer.result(60)) == true_supports(CONTEXT)


def test_a_broker_that_nothing_can_drain_is_emptied_and_fails_a_job_that_never_began(cluster, broker):
    with cluster.workers_paused():
        cancelled = published(cluster)
        broker.config_set("maxmemory", 1)
    cancelled.cancel()
    until(lambda: not broker.keys(f"*{cancelled.id}*"))
    with pytest.raises(pfca.JobError, match="broker's memory stayed full"):
        cluster.client.submit(CONTEXT).result(60)
    assert cluster.processes.dead() == []


def test_no_room_for_a_reply_is_full_too_and_no_fault_of_the_workers(cluster, broker):
    with cluster.workers_paused():
        job = published(cluster)
        with cluster.paused("decision") as pause:
            until(lambda: any(job.id.encode() in task for task in broker.lrange("evaluate", 0, -1)))
            pause()
            Liar(cluster).take(job)
            broker.config_set("maxmemory", broker.info("memory")["used_memory"] + 2**21)
        with pytest.raises(pfca.JobError, match="broker's memory stayed full"):
            job.result(60)
    assert ACCOUNT not in cluster.store.worker_records()


def test_an_input_that_comes_after_its_run_was_dropped_does_not_stay(cluster, broker):
    def late(places):
        until(lambda: not broker.exists("in:dropped-0:open", "published"))  # no job has this run
        yield 0, 0, b"late"

    traffic = WorkerTraffic(Server.parse(cluster.server_url("broker", "ingestion"), "the URL"))
    assert 1 not in traffic.put_inputs("dropped-0", 4, [(0, 0)], late, 60)
    until(lambda: broker.keys("in:dropped-0:*") == [], seconds=5)
