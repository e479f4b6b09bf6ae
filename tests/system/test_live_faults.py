"""A live job outlasts the death of any party in any round, and stops early at its limits."""

import subprocess

import pytest

import pfca
from pfca_common.options.limits import Limits
from tests.client.command import COMMAND
from tests.cluster import Cluster, until
from tests.owners import await_round, contribute_together, opened
from tests.soak import patiently
from tests.tables import context_of, random_context, supports, true_supports, write_csv

pytestmark = pytest.mark.long

WHOLE = random_context(40, 3, seed=1)  # three rounds


@pytest.fixture(scope="module")
def cluster():
    with Cluster(durable=True, limits=Limits(max_guided_counts=60)) as running:
        yield running


@pytest.mark.parametrize("victim", ["ingestion", "decision"])
def test_a_service_that_is_killed_in_every_round_goes_on(cluster, victim, tmp_path):
    parts, invitations = opened(cluster, "rows", WHOLE, search="live")
    job = cluster.client.job(invitations["owner0"].job_id)
    invitations["owner1"].save(tmp_path / "invitation")
    words = [*COMMAND, "contribute", tmp_path / "invitation", write_csv(tmp_path / "own.csv", parts["owner1"])]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as staying:
        try:
            for number in (1, 2, 3):
                patiently(lambda number=number: await_round(job, number))
                until(lambda: job.status().missing_owners == ("owner0",))
                # In one round the job is still collecting, and in the others its uploads are being added or decided.
                if number != 2:
                    pfca.contribute(invitations["owner0"], parts["owner0"], wait=False)
                cluster.kill(victim)
                cluster.revive()
                if number == 2:
                    patiently(lambda: pfca.contribute(invitations["owner0"], parts["owner0"], wait=False))
            assert supports(job.result(60)) == true_supports(WHOLE)
            assert staying.wait(60) == 0, staying.stderr.read()
        finally:
            staying.kill()


def test_an_owner_that_is_killed_in_every_round_goes_on(cluster, tmp_path):
    parts, invitations = opened(cluster, "rows", WHOLE, search="live")
    invitations["owner1"].save(tmp_path / "invitation")
    words = [*COMMAND, "contribute", tmp_path / "invitation", write_csv(tmp_path / "own.csv", parts["owner1"])]
    for number, moment in ((1, "waiting for owner0"), (2, "counting"), (3, "waiting for owner0")):
        await_round(invitations["owner0"].job, number)
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as owner:
            assert any(f"round {number}: {moment}" in line for line in owner.stderr)
            owner.kill()
        for name in ("owner1", "owner0"):
            pfca.contribute(invitations[name], parts[name], wait=False)
    assert supports(invitations["owner0"].result(timeout=60)) == true_supports(WHOLE)


def test_a_search_that_outgrows_its_limit_names_the_common_attributes_to_its_readers_alone(cluster):
    cells = random_context(200, 12, seed=2).incidence.copy()
    cells[:, [3, 7]] = True
    cells[0, 3] = cells[1:3, 7] = False
    context = context_of(cells, mark="MARK")
    advice = r"PFCA_MAX_GUIDED_COUNTS\); use a higher --min-support, or leave out the 2 attributes that nearly every "
    advice += "object has: 'MARKa3', 'MARKa7'$"
    parts, invitations = opened(cluster, "rows", context, search="live")
    with pytest.raises(pfca.JobError, match=advice):
        contribute_together(parts, invitations)
    assert cluster.store.job(invitations["owner0"].job_id).round == 1  # the round that is too large was never asked
    with pytest.raises(pfca.JobError, match=advice):
        cluster.client.submit(context, search="guided").wait(60)
    until(lambda: cluster.log("decision").count("nearly every object has") == 2)
    assert [name for name in cluster.processes.running if "MARK" in cluster.log(name)] == []
