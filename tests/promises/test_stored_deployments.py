"""A deployment of an earlier release goes on after an upgrade, and after a restore of its backup on a new host."""

import json
import re
from types import SimpleNamespace

import pytest

import pfca
from tests.cluster import Cluster
from tests.promises import wards
from tests.promises.answers import assert_has_all_of, assert_is_the_wards_answer
from tests.promises.deployment import REPEATED, AwaitingRestore, ask, key_holder
from tests.promises.snapshots import FIXTURES, restore_whole_store
from tests.tables import TABLE_1, TABLE_1_CONCEPTS, concepts

FOLDERS = [path.parent for path in sorted(FIXTURES.glob("format-*/deployment.json"))]
TEAMS = {"ann": ["red", "strata", "open"], "amy": ["red", "strata", "open"], "bob": ["blue", "cancelled"]}


@pytest.fixture(scope="module", params=FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture(scope="module")
def recorded(folder):
    return SimpleNamespace(**json.loads((folder / "deployment.json").read_text()))


@pytest.fixture(scope="module")
def upgraded(recorded):
    with Cluster() as cluster:
        cluster.add_worker_account("worker-far")  # decision forgets the suspension of an account that the broker lacks
        restore_whole_store(cluster, recorded.store)
        yield cluster


@pytest.fixture(scope="module")
def restored(folder):
    with AwaitingRestore() as deployment:
        deployment.admin("restore -", stdin=(folder / "backup.tar.gz").read_bytes())
        deployment.stop()
        deployment.start(servers_only=False)
        yield deployment


@pytest.fixture(params=["upgraded", "restored"])
def deployment(request, folder):
    return request.getfixturevalue(request.param)


def client(deployment, recorded, user):
    return pfca.Client(deployment.url, recorded.tokens[user])


def test_the_users_are_all_there_and_revoked_and_expired_tokens_stay_refused(deployment, recorded):
    assert_has_all_of(ask(deployment, "/users").json(), recorded.users)
    answers = {name: ask(deployment, "/jobs", token).status_code for name, token in recorded.tokens.items()}
    assert answers == {"ann": 200, "amy": 200, "bob": 200, "revoked": 401, "expired": 401}


def test_each_user_sees_the_jobs_of_its_team_and_no_others(deployment, recorded):
    for user, own in TEAMS.items():
        listed = [status.id for status in client(deployment, recorded, user).jobs()]
        assert listed == [recorded.jobs[name] for name in reversed(own)]
        for name, job_id in recorded.jobs.items():
            assert ask(deployment, f"/jobs/{job_id}", recorded.tokens[user]).status_code == (
                200 if name in own else 404
            )
    assert {status.id for status in deployment.client.jobs()} == set(recorded.jobs.values()) - {
        recorded.jobs["deleted"]
    }


def test_an_idempotency_key_leads_each_team_to_its_own_result(deployment, recorded):
    red, blue = (client(deployment, recorded, user) for user in ("amy", "bob"))
    for name, each in {"operator": deployment.client, "red": red, "blue": blue}.items():
        job = each.submit(TABLE_1, idempotency_key=REPEATED)
        assert (job.id, concepts(job.result(0))) == (recorded.jobs[name], TABLE_1_CONCEPTS)
    assert_is_the_wards_answer(red.job(recorded.jobs["strata"]).result(0), wards.ONE_OWNER["strata"])


def test_the_audit_log_reads_whole_and_goes_on(deployment, recorded):
    client(deployment, recorded, "bob").job(recorded.jobs["blue"]).result(0)
    events = ask(deployment, "/audit").json()
    earlier, later = events[: len(recorded.audit)], events[len(recorded.audit) :]
    assert_has_all_of(earlier, recorded.audit)
    assert [(each["name"], each["action"]) for each in earlier if each["job"] == recorded.jobs["deleted"]] == [
        ("bob", "invited"),
        ("first", "contributed"),
        ("second", "contributed"),
        ("bob", "read"),
        ("bob", "deleted"),
    ]
    assert ("bob", "blue", "read") in [(each["name"], each["team"], each["action"]) for each in later]


def test_after_an_upgrade_the_open_job_finishes_and_the_cancelled_one_resumes(upgraded, recorded):
    cancelled = client(upgraded, recorded, "bob").job(recorded.jobs["cancelled"])
    cancelled.resume()
    for job in (client(upgraded, recorded, "ann").job(recorded.jobs["open"]), cancelled):
        assert concepts(job.result(60)) == TABLE_1_CONCEPTS
    by_state = re.findall(r'pfca_jobs{state="(\w+)"} (\S+)', ask(upgraded, "/metrics").text)
    assert {state: float(jobs) for state, jobs in by_state if float(jobs)} == {"done": 6}
    assert list(upgraded.store.suspensions()) == ["worker-far"]


def test_after_a_restore_the_open_job_has_failed_and_resumes(restored, recorded):
    job = client(restored, recorded, "ann").job(recorded.jobs["open"])
    assert (job.status().state, "restored from a backup" in job.status().error) == ("failed", True)
    job.resume()
    assert concepts(job.result(60)) == TABLE_1_CONCEPTS


def test_a_restore_brings_back_the_signing_key_and_the_suspended_worker(restored, recorded):
    assert key_holder(restored) == recorded.key_holder
    assert re.search(b"worker-far .* suspended .*an unreadable message", restored.admin("list-workers"))
