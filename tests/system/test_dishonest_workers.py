"""A worker of our own lies in every way we can think of, beside an honest one."""

import random
import time
from dataclasses import replace

import numpy as np
import pytest
import redis

import pfca
from pfca_common.counting.messages import MAX_REPLY_BYTES, Reply
from pfca_common.servers.store_records import ENCRYPTED_CHECKSUMS, LEDGER
from pfca_common.servers.worker_traffic import FLOOD_LENGTH
from pfca_common.storage.records import encode
from tests.cluster import ClockedCluster, until
from tests.definitions import true_bounded
from tests.liar import ACCOUNT, Liar, doubled, shifted, with_one_count_raised
from tests.owners import contribute_each, opened
from tests.tables import random_context, supports, true_supports

CONTEXT = random_context(300, 10)  # two tasks, each over two chunks


@pytest.fixture(scope="module")
def cluster():
    with ClockedCluster(task_seconds=0.25, deadline_factor=2, max_attempts=4) as running:
        yield running


@pytest.fixture
def liar(cluster):
    cluster.clear_standings()
    return Liar(cluster)


def adds_one_to_a_count(liar, job, taken):
    liar.answer(taken, with_one_count_raised(taken.task, liar.count(taken)))


def scales_the_reply(liar, job, taken):
    liar.answer(taken, doubled(taken.task, liar.count(taken)))


def returns_another_tasks_reply(liar, job, taken):
    other = liar.take(job)
    counts = liar.count(other)
    liar.answer(other, counts)
    liar.answer(taken, counts)


def skips_a_chunk(liar, job, taken):
    assert taken.task.chunks > 1
    liar.answer(taken, liar.count(taken, replace(taken.task, chunks=taken.task.chunks - 1)))


def flips_a_bit(liar, job, taken):
    counts = liar.count(taken)
    liar.answer(taken, bytes([counts[0] ^ 1]) + counts[1:])


def sends_random_residues(liar, job, taken):
    liar.answer(taken, random.Random(0).randbytes(len(liar.count(taken))))


def truncates_the_reply(liar, job, taken):
    liar.answer(taken, liar.count(taken)[:-8])


def sends_random_bytes(liar, job, taken):
    liar.push(random.Random(0).randbytes(500), encode(Reply(taken.ticket, counts=b"abc"))[:-2])


def sends_too_many_bytes(liar, job, taken):
    liar.answer(taken, bytes(MAX_REPLY_BYTES))


def floods_the_list(liar, job, taken):
    liar.push(*[encode(Reply(taken.ticket))] * (3 * FLOOD_LENGTH))


@pytest.mark.parametrize(
    ("misdeed", "reason"),
    [
        (adds_one_to_a_count, "checksum"),
        (scales_the_reply, "checksum"),
        (returns_another_tasks_reply, "checksum"),
        (skips_a_chunk, "checksum"),
        (flips_a_bit, "checksum"),
        (sends_random_residues, "out of range"),
        (truncates_the_reply, "bytes instead of"),
        (sends_random_bytes, "unreadable"),
        (sends_too_many_bytes, "oversized"),
        (floods_the_list, "flood"),
    ],
)
def test_one_misdeed_is_named_and_the_job_still_completes(cluster, liar, misdeed, reason):
    with cluster.workers_paused():
        job = cluster.client.submit(CONTEXT)
        misdeed(liar, job, liar.take(job))
        (rejection,) = until(lambda: job.status().rejections)
    assert rejection.account == ACCOUNT
    assert reason in rejection.reason
    assert list(cluster.store.suspensions()) == [ACCOUNT]
    assert supports(job.result(60)) == true_supports(CONTEXT)
    assert cluster.processes.dead() == []


@pytest.mark.long
def test_a_worker_that_fills_the_brokers_memory_only_delays_the_job(cluster, liar):
    cluster.redis("broker").config_set("maxmemory", "320mb")
    with cluster.paused("decision") as pause:
        with cluster.workers_paused():  # or the job might end before the flood
            job = cluster.client.submit(CONTEXT)
            liar.answer(taken := liar.take(job), liar.count(taken))
            until(lambda: cluster.counted(job))
            pause()  # or it would empty the list as fast as it is filled
        with pytest.raises(redis.exceptions.OutOfMemoryError):
            until(lambda: liar.push(*[bytes(2**20)] * 8))
        time.sleep(2.5)  # every service's Celery heartbeat meets the full broker
    assert supports(job.result(60)) == true_supports(CONTEXT)
    assert "flood" in job.status().rejections[0].reason
    assert cluster.processes.dead() == []


def test_another_jobs_reply_is_rejected(cluster, liar):
    with cluster.workers_paused():
        first = cluster.client.submit(CONTEXT)
        counts = liar.count(liar.take(first))
        first.cancel()
        job = cluster.client.submit(CONTEXT)
        liar.answer(liar.take(job), counts)
        assert "checksum" in until(lambda: job.status().rejections)[0].reason
    assert supports(job.result(60)) == true_supports(CONTEXT)


def test_a_stolen_task_is_issued_again(cluster, liar):
    with cluster.workers_paused():
        job = cluster.client.submit(CONTEXT)
        until(lambda: job.status().state == "counting" and cluster.redis("broker").llen("evaluate"))
        while liar.steal(0.3):
            pass
        cluster.skip_until(lambda: f"job={job.id} task 0 was not answered" in cluster.log("decision"))
    assert supports(job.result(60)) == true_supports(CONTEXT)
    assert f"job={job.id} task 0 was not answered: {ACCOUNT} stayed silent" in cluster.log("decision")


def test_heartbeats_without_a_reply_hold_a_task_only_until_its_deadline(cluster, liar):
    with cluster.workers_paused():
        job = cluster.client.submit(CONTEXT)
        taken = liar.take(job)
        stalled = f"job={job.id} task 0 was not answered: {ACCOUNT} stalled"
        cluster.skip_until(lambda: liar.heartbeat(taken) or stalled in cluster.log("decision"))
    job.wait(60, on_status=lambda status: liar.heartbeat(taken))
    assert supports(job.result()) == true_supports(CONTEXT)


def counts_a_chunk_twice(liar, job, taken):
    last = taken.task.chunks - 1
    once_more = replace(taken.task, chunks=taken.task.chunks + 1)
    liar.answer(taken, liar.count(taken, once_more, lambda chunk, index: (0 if chunk > last else chunk, index)))


@pytest.mark.parametrize("misdeed", [counts_a_chunk_twice, adds_one_to_a_count])
@pytest.mark.parametrize("join", [None, "columns"])
def test_a_liar_in_bounded_search_is_named_and_suspended_and_the_job_ends_exact(cluster, liar, misdeed, join):
    context = random_context(300, 6)
    with cluster.workers_paused():
        if join:
            job = contribute_each(*opened(cluster, join, context, search="bounded"))
        else:
            job = cluster.client.submit(context, search="bounded")
        misdeed(liar, job, liar.take(job))
        (rejection,) = until(lambda: job.status().rejections)
    assert (rejection.account, rejection.reason) == (ACCOUNT, "a wrong reply: its counts do not match the checksum")
    assert supports(job.result(60)) == true_bounded(context, 2)
    assert ACCOUNT in cluster.store.suspensions()


def test_a_reply_that_comes_before_the_checksums_waits_for_them_and_is_verified_then(cluster, liar):
    context, store = random_context(30, 6), cluster.redis("store")
    with cluster.workers_paused():
        job = contribute_each(*opened(cluster, "columns", context, search="bounded"))
        until(lambda: cluster.store.has(ENCRYPTED_CHECKSUMS, job.id))
        with cluster.paused("ingestion") as pause:
            pause()
            store.delete(f"{ENCRYPTED_CHECKSUMS.prefix}:{job.id}")
            adds_one_to_a_count(liar, job, liar.take(job))
            cluster.skip_until(lambda: cluster.store.job(job.id).progress.waiting_for == "ingestion")
            assert cluster.store.job(job.id).rejections == ()
        (rejection,) = until(lambda: job.status().rejections)  # ingestion has made the checksums again
    assert (rejection.account, supports(job.result(60))) == (ACCOUNT, true_bounded(context, 2))
    assert f"job={job.id} task 0 was not answered" not in cluster.log("decision")


def test_late_and_repeated_replies_are_harmless(cluster, liar):
    with cluster.workers_paused():
        job = cluster.client.submit(CONTEXT)
        taken = liar.take(job)
        counts = liar.count(taken)
        cluster.skip_until(lambda: f"job={job.id} task 0 was not answered" in cluster.log("decision"))
        for reply in (counts, counts, doubled(taken.task, counts)):
            liar.answer(taken, reply)
        until(lambda: cluster.counted(job))
    assert supports(job.result(60)) == true_supports(CONTEXT)
    assert job.status().rejections == ()


def test_a_suspended_account_gets_no_task_and_its_replies_are_not_decrypted(cluster, liar):
    with cluster.workers_paused():
        job = cluster.client.submit(CONTEXT)
        first, second = liar.take(job), liar.take(job)
        wrong = [with_one_count_raised(each.task, liar.count(each)) for each in (first, second)]
        liar.answer(first, wrong[0])
        liar.answer(second, wrong[1])
        until(lambda: cluster.redis("broker").type(f"taken:{ACCOUNT}") == b"string")
        liar.answer(second, wrong[1])
        with pytest.raises(redis.ResponseError, match="WRONGTYPE"):
            liar.steal(30)
        # The job may have waited for "a worker" before, and its status is renewed later than the block is set.
        until(lambda: job.status().waiting_for == f"a worker (suspended: {ACCOUNT})")
    assert supports(job.result(60)) == true_supports(CONTEXT)
    assert cluster.store.job(job.id).rejected_decryptions == 1
    assert f"{ACCOUNT} was suspended: it sent a wrong reply" in job.status().notices[0]


def test_only_the_account_that_took_a_task_can_answer_it(cluster, liar):
    with cluster.workers_paused():
        job, other = cluster.client.submit(CONTEXT), Liar(cluster, "worker-other")
        taken = other.take(job)
        until(lambda: any(attempt.account for attempt in cluster.store.entries(LEDGER, job.id).values()))
        liar.answer(taken, b"spoilt")
        other.answer(taken, other.count(taken))
        until(lambda: cluster.counted(job))
    assert job.wait(60).rejections == ()


def test_after_three_wrong_decryptions_the_job_goes_on_under_a_fresh_key_with_its_verified_counts(cluster, liar):
    with cluster.workers_paused():
        job = cluster.client.submit(CONTEXT)
        taken = liar.take(job)
        liar.answer(taken, liar.count(taken))
        burnt = job.status().key_fingerprint
        for each in (Liar(cluster, "worker-second"), Liar(cluster, "worker-third"), liar):
            adds_one_to_a_count(each, job, each.take(job))
        until(lambda: job.status().key_fingerprint not in (burnt, None))
        until(lambda: not cluster.files("keys", f"{job.id}-0"))
    lattice = job.result(60)
    assert supports(lattice) == true_supports(CONTEXT)
    assert lattice.job["counts"] == 2 ** len(CONTEXT.attributes)


def test_a_lie_that_guided_search_cannot_see_is_caught_against_the_table(cluster, liar):
    with cluster.workers_paused():
        job = cluster.client.submit(random_context(40, 4), search="guided")
        adds_one_to_a_count(liar, job, liar.take(job))
        until(lambda: cluster.counted(job))  # or the honest worker could answer first, if the lease has run out
    with pytest.raises(pfca.JobError, match=f"does not match the table.*came from .*{ACCOUNT}"):
        job.wait(60)


def test_a_granular_reply_of_garbage_is_rejected(cluster, liar):
    with cluster.workers_paused():
        job = cluster.client.submit(random_context(40, 4), granular=True)
        taken = liar.take(job)
        liar.answer(taken, shifted(taken.task, liar.count(taken), np.ones(8192, dtype=np.int64)))
        until(lambda: job.status().rejections)  # or the honest worker could answer first, if the lease has run out
    assert "contained in itself" in job.wait(60).rejections[0].reason
