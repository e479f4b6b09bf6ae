"""Bad workers among honest ones, and honest workers with bad luck."""

from contextlib import suppress

import numpy as np
import psutil
import pytest

import pfca
from pfca.joint.contributor import Contributor
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.servers.store_records import Suspension, WorkerRecord
from pfca_services.decision.on_workers.registry import WorkerRegistry
from tests.cluster import ClockedCluster, is_alive, stop, until
from tests.liar import BAD_KINDS, Liar, counts_wrongly, misbehaving, reports_a_crash
from tests.owners import contribute_each, opened, put
from tests.tables import random_context, supports, true_supports

CONTEXT = random_context(60, 6)  # two tasks


@pytest.fixture(scope="module")
def running():
    with ClockedCluster(planned_workers=2, planned_machines=2, deadline_factor=1) as cluster:
        yield cluster


@pytest.fixture
def cluster(running):
    running.revive()
    broker = running.redis("broker")
    for account in set(broker.acl_users()) - {"default"}:
        if account.startswith("worker-") and account not in running.processes.running:
            broker.acl_deluser(account)
    running.clear_standings()
    return running


def task_process(cluster, worker="worker-1"):
    return until(lambda: cluster.cores(worker)[0].children())[0]


@pytest.mark.parametrize("kind", BAD_KINDS)
@pytest.mark.long
def test_beside_two_honest_workers_five_jobs_are_exact_and_the_bad_account_is_named(cluster, kind):
    with misbehaving(cluster, kind, "worker-bad"):
        with cluster.workers_paused():  # so that it gets tasks whatever its luck
            jobs = [cluster.client.submit(CONTEXT) for _ in range(2)]
            wait = until if kind in (counts_wrongly, reports_a_crash) else cluster.skip_until  # these two do answer
            wait(cluster.store.suspensions)
        jobs += [cluster.client.submit(CONTEXT) for _ in range(3)]
        assert [supports(job.result(90)) for job in jobs] == [true_supports(CONTEXT)] * 5
    assert list(cluster.store.suspensions()) == ["worker-bad"]
    assert any("worker-bad was suspended" in notice for job in jobs for notice in job.status().notices)
    assert "worker-bad is suspended" in cluster.log("decision")
    assert cluster.store.worker_records()["worker-bad"].counted == 0


def test_an_honest_worker_that_is_killed_now_and_then_is_not_suspended(cluster):
    context = random_context(60, 9)  # four tasks, which make up for the one that is lost
    while cluster.store.worker_records().get("worker-1", WorkerRecord()).lost < 4:
        with cluster.workers_paused("worker-2"):
            job = cluster.client.submit(context)
            with suppress(psutil.NoSuchProcess):
                task_process(cluster).kill()
            job.wait(90)
        assert cluster.store.suspensions() == {}
    assert "worker-1 crashed" in cluster.log("decision")


def test_with_every_account_suspended_a_job_says_so_and_goes_on_when_one_is_lifted(cluster):
    for account in ("worker-1", "worker-2"):
        cluster.store.set_suspension(account, Suspension("it sent a wrong reply", 0))
    until(lambda: cluster.redis("broker").exists("taken:worker-1", "taken:worker-2") == 2)
    job = cluster.client.submit(CONTEXT)
    assert "every worker account is suspended (worker-1, worker-2)" in until(
        lambda: job.status().waiting_for not in (None, "the key holder", "ingestion") and job.status().waiting_for
    )
    until(lambda: "worker-1 is suspended, and gets no tasks" in cluster.log("worker-1"))
    cluster.store.set_suspension("worker-1", None)
    assert supports(job.result(60)) == true_supports(CONTEXT)


def test_the_last_account_is_not_suspended_for_lost_tasks_and_the_job_fails_with_its_name(cluster):
    for account in ("worker-1", "worker-2"):
        cluster.store.set_suspension(account, Suspension("it sent a wrong reply", 0))
    until(lambda: cluster.redis("broker").exists("taken:worker-1", "taken:worker-2") == 2)
    with (
        misbehaving(cluster, reports_a_crash, "worker-last"),
        pytest.raises(pfca.JobError, match=r"5 times.*to worker-last"),
    ):
        cluster.client.submit(CONTEXT).wait(60)
    assert "worker-last" not in cluster.store.suspensions()


def test_an_owners_damaged_upload_leaves_no_honest_worker_suspended(cluster):
    parts, invitations = opened(cluster, "columns")
    pfca.contribute(invitations["owner0"], parts["owner0"])
    terms = Contributor(invitations["owner1"]).terms
    garbage = Encryptor(terms.plan.parameters, terms.public_key).encrypt(np.arange(terms.plan.parameters.degree))
    body = garbage * (terms.upload_bytes(terms.owner("owner1")) // len(garbage))
    put(invitations["owner1"], body, **{"Pfca-Ids": cluster.store.roster(cluster.store.job(terms.job)).id_digest})
    with pytest.raises(pfca.JobError, match="an owner's upload may be at fault"):
        invitations["owner0"].result(timeout=60)
    until(lambda: not cluster.store.suspensions())
    assert "may have been at fault" in cluster.log("decision")


def test_a_wrong_reply_in_a_joint_job_suspends_its_sender_for_good_once_the_job_is_done(cluster):
    parts, invitations = opened(cluster, "columns")
    with misbehaving(cluster, counts_wrongly, "worker-bad"), cluster.workers_paused():
        job = contribute_each(parts, invitations)
        until(cluster.store.suspensions)
    job.wait(60)
    until(lambda: cluster.store.suspensions()["worker-bad"].job is None)


def test_a_suspension_that_is_lifted_just_as_it_becomes_lasting_stays_lifted(cluster, monkeypatch):
    (job := cluster.client.submit(CONTEXT)).wait(60)
    read = {"worker-1": Suspension("it sent a wrong reply", 0, job.id)}  # and lifted since
    with monkeypatch.context() as patch, cluster.paused("decision") as pause:
        pause()
        patch.setattr(cluster.store, "suspensions", lambda: read)
        WorkerRegistry(cluster.store, lambda: 0).refresh(["worker-1", "worker-2"])
    assert cluster.store.suspensions() == {}


@pytest.mark.parametrize("ending", ["cancel", "delete"])
def test_a_team_cannot_make_a_doubtful_suspension_last_by_ending_its_job(cluster, ending):
    job = cluster.client.job(opened(cluster, "columns")[1]["owner0"].job_id)
    cluster.store.set_suspension("worker-1", Suspension("it sent a wrong reply", 0, job.id))
    getattr(job, ending)()
    until(lambda: not cluster.store.suspensions())


@pytest.mark.parametrize("ending", ["its job", "its worker"])
def test_a_tasks_process_that_hangs_ends_with(cluster, ending):
    with cluster.workers_paused("worker-2"):
        job = cluster.client.submit(random_context(2000, 16))

        def stopped():
            with suppress(psutil.NoSuchProcess):
                if (process := task_process(cluster)).cpu_times().user < 0.02:  # not yet tied to its worker
                    return None
                return stop(process) and process

        hanging = until(stopped)
        job.cancel() if ending == "its job" else cluster.kill("worker-1")
        until(lambda: not is_alive(hanging), seconds=15)
    job.cancel()


def test_bad_accounts_cannot_fail_a_job_that_an_account_which_counts_well_has_not_had(cluster):
    cluster.client.submit(CONTEXT).wait(60)
    liars = [Liar(cluster, f"worker-bad-{number}") for number in range(3)]
    with cluster.workers_paused():
        job = cluster.client.submit(random_context(9, 2))  # one task
        for liar in liars * 2:  # which is too few strikes for a suspension
            reports_a_crash(liar, [liar.take(job)])
        until(lambda: cluster.store.worker_records().get("worker-bad-2", WorkerRecord()).lost == 2)
    assert supports(job.result(60)) == true_supports(random_context(9, 2))


@pytest.mark.parametrize(
    ("counted", "connected", "holders", "is_given_up"),
    [
        ("a", "a", "aaaaa", True),
        ("", "a", "aaaaa", True),
        ("", "ab", "aaaaa", False),
        ("ab", "ab", "aaaaaaa", False),
        ("ab", "ab", "aaaaaab", False),
        ("ab", "ab", "aaabb", True),
        ("abc", "abc", "aaabbb", False),
        ("abc", "ab", "aaabbb", True),
        ("c", "", "aaabbb", False),
        ("a", "ab", "aaaaa", False),
    ],
)
def test_no_single_account_uses_up_a_tasks_five_attempts(cluster, counted, connected, holders, is_given_up):
    with cluster.paused("decision") as pause:
        pause()
        workers = WorkerRegistry(cluster.store, lambda: 0)
        workers.refresh(list("abc"))
        workers.note_connected([(account, "host") for account in connected])
        for account in counted:
            workers.counted(account)
        assert workers.have_given_up(holders, 5) == is_given_up
