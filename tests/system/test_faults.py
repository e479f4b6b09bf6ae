"""Real processes are killed in the middle of a job, and the result must be exact all the same."""

import signal

import pytest

import pfca
from pfca.job import Job
from pfca_common.servers.store import LEDGER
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
def test_a_job_survives_the_kill_of(cluster, victim):
    job = submit(cluster)
    in_the_middle(cluster, job)
    assert cluster.store.job(job.id).plan.tasks > 3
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
    job = submit(cluster)
    in_the_middle(cluster, job)
    first_key = job.cancel().key_fingerprint
    with pytest.raises(pfca.JobError, match="cancelled"):
        job.result()
    assert cluster.counted(job) >= 2
    job.resume()
    assert_exact_and_counted_once(job)
    assert job.status().key_fingerprint != first_key


def test_deleting_a_job_removes_its_table_from_the_stores_files(cluster):
    def on_disk():
        try:
            return any(b"MARKED" in path.read_bytes() for path in cluster.files("appendonlydir"))
        except FileNotFoundError:
            return True  # the files are being replaced

    job = submit(cluster, context_of([[1]], mark="MARKED"))
    job.wait(60)
    assert on_disk()
    job.delete()
    until(lambda: not on_disk())
    assert cluster.redis("store").keys(f"*{job.id}*") == []


def test_the_local_cluster_restarts_a_worker_that_dies(cluster):
    job = submit(cluster)
    in_the_middle(cluster, job)
    cluster.processes.running["worker-1"].send_signal(signal.SIGKILL)
    assert supports(Job(cluster.transport, job.id).result(90)) == true_supports(CONTEXT)
