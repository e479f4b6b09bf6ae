"""Real processes are killed in the middle of a job, and the result must be exact all the same."""

import signal

import httpx
import psutil
import pytest
import redis

import pfca
from pfca.job import Job
from pfca_common.servers.store_records import LEDGER, TERMS
from tests.cluster import Cluster, until
from tests.liar import Liar
from tests.tables import context_of, many_valued, random_context, supports, true_supports

CONTEXT = many_valued(300, [("yes/no", 2)] * 4 + [("nominal", 3), ("ordinal", 3), ("nominal", 4), ("interordinal", 3)])


@pytest.fixture(scope="module")
def running():
    with Cluster(durable=True) as cluster:
        yield cluster


@pytest.fixture
def cluster(running):
    running.revive()
    return running


def submit(cluster, context=CONTEXT, **options):
    until(lambda: is_up(cluster))
    return cluster.client.submit(context, **options)


def is_up(cluster):
    try:
        return cluster.client.jobs(1) is not None
    except pfca.ServiceError:
        return False


def in_the_middle(cluster, job, counted=2):
    until(lambda: cluster.counted(job) >= counted)
    assert cluster.store.job(job.id).state == "counting"


def assert_exact_and_counted_once(job):
    """The number of counts is stored in one transaction with the counts, so no kill can come between them."""
    lattice = job.result(90)
    assert supports(lattice) == true_supports(CONTEXT)
    assert lattice.job["counts"] == 2**4 * 3 * 3 * 4 * 3


@pytest.mark.parametrize("victim", ["worker-1", "decision", "ingestion", "broker", "store"])
@pytest.mark.long
def test_a_job_survives_the_kill_of(cluster, victim):
    job = submit(cluster)
    in_the_middle(cluster, job)
    assert cluster.store.job(job.id).method.tasks > 3
    cluster.kill(victim)
    cluster.revive()
    assert_exact_and_counted_once(job)


def test_a_job_waits_for_a_killed_assembler(cluster):
    job = submit(cluster)
    in_the_middle(cluster, job)
    cluster.kill("assembler")
    until(lambda: job.status().state == "assembling")
    cluster.redis("broker").delete("assembler")  # as if it had died with the message in hand
    cluster.revive()
    assert supports(job.result(90)) == true_supports(CONTEXT)


@pytest.mark.long
def test_a_job_survives_the_kill_of_ingestion_while_it_encrypts(cluster):
    broker = cluster.redis("broker")

    def killed_in_time():
        job = submit(cluster)
        until(lambda: broker.exists(f"in:{job.id}-0:0:0"))
        cluster.kill("ingestion")
        was_encrypting = broker.pttl(f"in:{job.id}-0:open") > 0
        cluster.revive()
        return was_encrypting and job

    assert supports(until(killed_in_time).result(90)) == true_supports(CONTEXT)


def test_guided_search_goes_on_from_its_round_after_a_kill_of_decision(cluster):
    context = random_context(30, 7)
    job = submit(cluster, context, search="guided")
    in_the_middle(cluster, job, counted=3)
    cluster.kill("decision")
    cluster.revive()
    lattice = job.result(90)
    assert supports(lattice) == true_supports(context)
    assert lattice.job["counts"] == submit(cluster, context, search="guided").result(90).job["counts"]


def test_the_first_reply_of_a_round_may_arrive_while_decision_is_down(cluster):
    context, liar = random_context(30, 4), Liar(cluster)
    with cluster.workers_paused():
        job = submit(cluster, context, search="guided")
        first = liar.take(job)
        liar.answer(first, liar.count(first))
        second = liar.take(job)
        until(lambda: second.ticket in cluster.store.entries(LEDGER, job.id))
        cluster.kill("decision")
        liar.answer(second, liar.count(second))
        cluster.revive()
        until(lambda: cluster.counted(job) == 2 or job.status().error)
    assert supports(job.result(90)) == true_supports(context)


def test_an_accepted_job_survives_an_immediate_kill_of_the_store(cluster):
    context = random_context(5, 3)
    job = submit(cluster, context)
    cluster.kill("store")
    cluster.revive()
    assert supports(job.result(90)) == true_supports(context)


def test_with_no_worker_the_status_says_so_and_the_job_goes_on_when_one_comes(cluster):
    with cluster.workers_paused():
        job = submit(cluster, random_context(5, 3))
        until(lambda: job.status().waiting_for == "a worker")
    assert job.wait(60).waiting_for is None


def test_a_cancelled_job_resumes_under_a_fresh_key_with_its_counts(cluster):
    stand_in = Liar(cluster)
    with cluster.workers_paused():  # or the job might end before it is cancelled
        job = submit(cluster)
        for _ in range(2):
            stand_in.answer(taken := stand_in.take(job), stand_in.count(taken))
        in_the_middle(cluster, job)
        first_key = job.cancel().key_fingerprint
    with pytest.raises(pfca.JobError, match="cancelled"):
        job.result()
    assert cluster.counted(job) >= 2
    job.resume()
    assert_exact_and_counted_once(job)
    assert job.status().key_fingerprint != first_key


def is_on_disk(cluster, mark):
    try:
        return any(mark in path.read_bytes() for path in cluster.files("appendonlydir"))
    except FileNotFoundError:
        return True  # the files are being replaced


def test_deleting_a_job_removes_its_table_from_the_stores_files(cluster):
    job = submit(cluster, context_of([[1]], mark="MARKED"))
    job.wait(60)
    assert is_on_disk(cluster, b"MARKED")
    job.delete()
    until(lambda: not is_on_disk(cluster, b"MARKED"))
    assert cluster.redis("store").keys(f"*{job.id}*") == []


def test_the_local_cluster_restarts_a_worker_that_dies(cluster):
    job = submit(cluster)
    in_the_middle(cluster, job)
    cluster.processes.running["worker-1"].send_signal(signal.SIGKILL)
    assert supports(Job(cluster.transport, job.id).result(90)) == true_supports(CONTEXT)


def test_a_deleted_table_leaves_the_stores_files_although_the_store_dies_during_the_rewrite(cluster):
    kept, job = submit(cluster, context_of([[1]])), submit(cluster, context_of([[1]], mark="DOOMED"))
    for each in (kept, job):
        each.wait(60)
    store = cluster.redis("store")
    store.config_set("rdb-key-save-delay", 5_000_000)
    job.delete()
    until(lambda: store.info()["aof_rewrite_in_progress"])
    for rewriter in psutil.Process(cluster.processes.running["store"].pid).children():
        cluster.kill("store")
        rewriter.kill()
    assert is_on_disk(cluster, b"DOOMED")
    cluster.revive()
    until(lambda: not is_on_disk(cluster, b"DOOMED"))


@pytest.mark.long
def test_a_stalled_broker_holds_up_no_submission(cluster):
    context = random_context(5, 3)
    until(lambda: is_up(cluster))
    with cluster.paused("broker") as pause:
        pause()
        job = cluster.client.submit(context)  # a hang would end in the test's timeout
        assert job.status().state in ("queued", "counting")
        health = httpx.get(f"{cluster.url}/v1/health", timeout=50, trust_env=False)
        assert health.status_code == 503
    assert supports(job.result(90)) == true_supports(context)


def test_a_record_that_the_store_drops_is_not_sent_again_and_again(cluster):
    job, store = cluster.store.job(submit(cluster, context_of([[1]])).wait(60).id), cluster.redis("store")
    connections = store.info()["total_connections_received"]
    store.config_set("proto-max-bulk-len", "1mb")
    try:
        with pytest.raises(redis.RedisError):
            cluster.store.update(job, writes=[TERMS.put(bytes(2**23))])
    finally:
        store.config_set("proto-max-bulk-len", "512mb")
    assert store.info()["total_connections_received"] - connections < 10


def test_a_record_past_the_stores_size_is_refused_by_name():
    with pytest.raises(pfca.LimitError, match="terms record has 513 MB, but the store takes 512 MB"):
        TERMS.put(bytes(513 * 2**20))
