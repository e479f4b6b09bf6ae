"""Teams take turns for workers and for room on the broker."""

import pytest

import pfca
from pfca_common.options.limits import MB, Limits
from tests.cluster import Cluster, until
from tests.liar import Liar
from tests.tables import random_context, supports, true_supports

CONTEXT = random_context(40, 6, density=0.2)
TASK_SECONDS = 0.07  # which cuts it into four tasks


def teams(cluster):
    return (pfca.Client(cluster.url, cluster.add_user(team, team)) for team in ("red", "blue"))


@pytest.mark.parametrize(("broker_mb", "room"), [(2048, range(21, 1000)), (6, range(1, 3))], ids=["ample", "scarce"])
@pytest.mark.long
def test_a_job_ends_before_half_of_the_20_like_jobs_that_another_team_queued_first(broker_mb, room):
    with Cluster(lease_seconds=15, task_seconds=TASK_SECONDS, limits=Limits(max_broker_mb=broker_mb)) as cluster:
        red, blue = teams(cluster)
        with cluster.workers_paused():
            queued = [red.submit(CONTEXT) for _ in range(20)]
            until(lambda: all(cluster.store.job(each.id).state == "counting" for each in queued))
            job = blue.submit(CONTEXT)
            method = cluster.store.job(job.id).method
            assert method.tasks >= 4
            assert broker_mb * MB // method.broker_bytes in room
            until(lambda: cluster.store.job(job.id).state == "counting")
        assert supports(job.result(180)) == true_supports(CONTEXT)
        end, others = cluster.store.job(job.id).since, [cluster.store.job(each.id) for each in queued]
        assert sum(each.state == "done" and each.since < end for each in others) < 10

        for each in queued[:-1]:
            each.delete()
        assert supports(queued[-1].result(60)) == true_supports(CONTEXT)


def test_a_team_that_is_alone_gets_all_workers_and_its_jobs_take_turns():
    with Cluster(lease_seconds=60, task_seconds=TASK_SECONDS) as cluster, cluster.workers_paused():
        red, _ = teams(cluster)
        workers = [Liar(cluster, f"worker-idle-{number}") for number in range(6)]
        first = red.submit(CONTEXT)
        taken = [worker.steal(30) for worker in workers[:2]]
        until(lambda: cluster.redis("broker").llen("evaluate"))
        second = red.submit(CONTEXT)
        until(lambda: cluster.redis("broker").exists(f"keys:{second.id}-0"))
        taken += [worker.steal(30) for worker in workers[2:]]
        assert [each.run.partition("-")[0] for each in taken] == [first.id] * 3 + [second.id, first.id, second.id]
