"""Metrics, readiness, retention and quotas."""

import json
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

import pfca
from pfca_common.jobs.people import Event
from pfca_common.options.settings import Settings
from pfca_common.servers.audit_log import AUDIT, FIELD, HOST
from pfca_common.servers.store import UNFILED, SupersededError
from pfca_common.servers.store_records import PUBLIC_KEY
from pfca_common.storage.records import encode
from tests.client.command import pfca as command
from tests.cluster import Cluster, until
from tests.liar import Liar
from tests.owners import WHOLE, contribute_all, opened, send_ids
from tests.tables import TABLE_1, random_context

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
DAY = 86_400


@pytest.fixture(scope="module")
def cluster():
    with Cluster(keep_finished_days=30, keep_abandoned_days=7, team_quota_mb=0.9, durable=True) as running:
        until(lambda: running.http("GET", "/ready").status_code == 200)
        yield running


def metrics(cluster):
    families = text_string_to_metric_families(cluster.http("GET", "/metrics").text)
    return {" ".join([each.name, *each.labels.values()]): each.value for family in families for each in family.samples}


def age(cluster, job, days):
    stored = cluster.store.job(job.id)
    cluster.store.update(stored, lambda job: replace(job, since=job.since - days * DAY), [UNFILED])


def test_the_metrics_follow_the_jobs_and_no_label_has_a_users_text(cluster):
    client, before = pfca.Client(cluster.url, cluster.add_user("MARK", "MARK")), metrics(cluster)
    done = client.submit(TABLE_1)
    done.wait(60)
    with cluster.workers_paused():
        (stopped := client.submit(TABLE_1)).cancel()
        waiting = cluster.client.submit(TABLE_1)
        until(lambda: metrics(cluster)["pfca_queue_length worker"] >= 1 and waiting.status().state == "counting")
        age(cluster, waiting, 1)
        now = metrics(cluster)
    grown = {
        name: now[name] - before[name] for name in now if name.startswith("pfca_jobs") and now[name] != before[name]
    }
    assert grown == {"pfca_jobs done": 1, "pfca_jobs cancelled": 1, "pfca_jobs counting": 1}
    assert DAY <= now["pfca_oldest_job_seconds counting"] < DAY + 240
    assert (now["pfca_workers"], now["pfca_ready"], now["pfca_store_bytes disk"] > 0) == (1, 1, True)
    assert abs(now["pfca_heartbeat_timestamp_seconds decision"] - datetime.now(UTC).timestamp()) < 240
    stopped.resume()
    assert [stopped.wait(60).state, waiting.wait(60).state] == ["done"] * 2
    done.delete()
    assert [metrics(cluster)[name] - before[name] for name in ("pfca_jobs done", "pfca_jobs cancelled")] == [2, 0]
    Liar(cluster, "worker-mark").push(b"garbage")
    until(lambda: metrics(cluster)["pfca_suspended_accounts"] == metrics(cluster)["pfca_rejected_replies_total"] == 1)
    assert "mark" not in cluster.http("GET", "/metrics").text.lower()
    until(
        lambda: (
            ("suspended a worker", "worker-mark")
            in [(each["action"], each["subject"]) for each in cluster.http("GET", "/audit").json()]
        )
    )


def test_every_metric_is_documented_and_the_alert_rules_name_no_other(cluster):
    root, names = Path(__file__).parents[2], {name.split()[0] for name in metrics(cluster)}
    assert set(re.findall(r"`(pfca_\w+)", (root / "docs/reference/http.md").read_text())) == names
    assert set() < set(re.findall(r"pfca_\w+", (root / "deploy/alerts.yml").read_text())) <= names


@pytest.mark.long
def test_ready_names_what_a_job_would_wait_for_while_health_keeps_its_meaning(cluster):
    for name in ("worker-1", "assembler"):
        cluster.kill(name)
    try:
        cause = "a job would wait for the assembler, whose heartbeat has stopped; and for a worker"
        until(lambda: cluster.http("GET", "/ready").json().get("cause") == cause)
        assert (cluster.http("GET", "/health").status_code, metrics(cluster)["pfca_ready"]) == (200, 0)
        cluster.kill("broker")
        assert (cluster.http("GET", "/ready").status_code, metrics(cluster)["pfca_broker_up"]) == (503, 0)
    finally:
        cluster.revive()
    until(lambda: cluster.http("GET", "/ready").status_code == 200)


def test_a_finished_job_shows_its_date_and_is_deleted_then(cluster):
    young, old = (cluster.client.submit(TABLE_1) for _ in range(2))
    left = young.wait(60).expires - datetime.now(UTC)
    assert timedelta(29.9) < left <= timedelta(30)
    shown = command("status", young.id, env={"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}).stdout
    assert f"expires   {young.status().expires:%Y-%m-%d}" in shown
    old.wait(60)
    age(cluster, young, 29)
    age(cluster, old, 31)
    until(lambda: not cluster.redis("store").keys(f"*{old.id}*"))
    assert young.status().state == "done"
    assert [(e["role"], e["action"]) for e in cluster.http("GET", "/audit").json() if e["job"] == old.id][-1] == (
        "service",
        "deleted",
    )


def test_an_abandoned_joint_job_ends_and_loses_its_key_unless_an_owner_has_contributed_lately(cluster):
    (_, abandoned), (parts, attended) = opened(cluster, "rows"), opened(cluster, "rows")
    jobs = [abandoned["owner0"].job, pfca.contribute(attended["owner0"], parts["owner0"])]
    assert timedelta(6.9) < jobs[0].status().expires - datetime.now(UTC) <= timedelta(7)
    for job in reversed(jobs):
        age(cluster, job, 8)
    with pytest.raises(pfca.JobError, match="PFCA_KEEP_ABANDONED_DAYS"):
        jobs[0].wait(60)
    until(lambda: not cluster.files("keys", jobs[0].id))
    assert contribute_all(parts, attended).object_count == len(WHOLE.objects)


def test_an_owners_ids_put_off_the_end_of_a_joint_job_and_are_logged_once(cluster):
    parts, invitations = opened(cluster, "columns", ids="common")
    age(cluster, job := invitations["owner0"].job, 6)
    dates = [(send_ids(invitations["owner0"], parts["owner0"]), job.status().expires)[1] for _ in range(2)]
    assert (dates[0] - datetime.now(UTC) > timedelta(6.9), dates[1]) == (True, dates[0])
    assert [e["action"] for e in cluster.http("GET", "/audit").json() if e["job"] == job.id] == [
        "invited",
        "sent its ids",
    ]


def test_retention_does_not_delete_a_job_that_was_resumed_since_it_was_read(cluster):
    with cluster.workers_paused():
        (job := cluster.client.submit(TABLE_1)).cancel()
        seen = cluster.store.job(job.id)
        job.resume()
        with pytest.raises(SupersededError):
            cluster.store.delete(job.id, seen=seen)
    assert job.wait(60).state == "done"


def test_a_joint_jobs_keys_count_against_the_quota(cluster):
    client = pfca.Client(cluster.url, cluster.add_user("keyed", "keyed"))
    opened(cluster, "rows", client=client)
    with pytest.raises(pfca.LimitError, match=r"take 0\.[3-9]"):
        client.submit(TABLE_1)


def test_the_keys_of_open_jobs_count_against_the_quota_until_the_jobs_end(cluster):
    client = pfca.Client(cluster.url, cluster.add_user("open", "open"))
    with cluster.workers_paused():
        first = client.submit(TABLE_1)
        with pytest.raises(pfca.LimitError, match=r"take 0\.56 MB and this one needs 0\.56 MB"):
            client.submit(TABLE_1)
    first.wait(60)
    assert client.submit(TABLE_1).wait(60).state == "done"


def test_the_keys_of_a_resumed_job_count_against_the_quota_again(cluster):
    client = pfca.Client(cluster.url, cluster.add_user("resumed", "resumed"))
    with cluster.workers_paused():
        jobs = []
        for _ in range(2):
            jobs.append(job := client.submit(TABLE_1))
            until(lambda: cluster.store.has(PUBLIC_KEY, jobs[-1].id))
            job.cancel()
        jobs[0].resume()
        with pytest.raises(pfca.LimitError, match="PFCA_TEAM_QUOTA_MB"):
            jobs[1].resume()
    jobs[0].wait(60)
    jobs[1].resume()
    assert jobs[1].wait(60).state == "done"


@pytest.mark.parametrize("end", ["cancelled", "failed"])
def test_the_keys_of_a_job_that_was_cut_short_leave_the_store_and_the_quota(cluster, end):
    client = pfca.Client(cluster.url, cluster.add_user(end, end))
    with cluster.workers_paused():
        job = client.submit(TABLE_1)
        until(lambda: job.status().state == "counting")
        assert cluster.store.has(PUBLIC_KEY, job.id)
        cluster.store.update(cluster.store.job(job.id), lambda job: job.entering(end))
        other = client.submit(TABLE_1)
        assert not cluster.store.has(PUBLIC_KEY, job.id)
    other.wait(60)
    job.resume()
    assert job.wait(60).state == "done"


def test_a_number_of_days_past_any_date_is_refused():
    with pytest.raises(pfca.InputError, match="at most 36,500"):
        Settings.from_environment({"PFCA_KEEP_FINISHED_DAYS": "9999999"})


def test_by_default_nothing_expires():
    with Cluster() as plain:
        _, invitations = opened(plain, "rows")
        assert (
            invitations["owner0"].job.status().expires
            is plain.client.job(invitations["owner0"].job_id).cancel().expires
            is None
        )


def test_a_team_past_its_quota_is_refused_until_it_deletes_a_job(cluster):
    full, other = (pfca.Client(cluster.url, cluster.add_user(name, name)) for name in ("full", "other"))
    table = random_context(15_000, 3)  # about 0.1 MB of names, and while it is open 0.56 MB of keys
    jobs = []
    with pytest.raises(pfca.LimitError, match=r"team full take 0\.\d+ MB .* 0.9 MB \(PFCA_TEAM_QUOTA_MB\)"):  # noqa: PT012
        for _ in range(5):
            jobs.append(full.submit(table))
            jobs[-1].wait(60)
    assert len(full.jobs()) == len(jobs) > 0
    other.submit(table), cluster.client.submit(table)
    jobs[0].delete()
    full.submit(table)
    with pytest.raises(pfca.LimitError, match="PFCA_TEAM_QUOTA_MB"):  # the owners' uploads count before they arrive
        opened(cluster, "columns", client=other)


@pytest.mark.parametrize(
    ("folder", "cause"), [("keys", "secret key is no longer"), ("uploads", "contribution of owner0")]
)
def test_a_joint_job_whose_files_are_lost_fails_before_the_next_owner_contributes(cluster, folder, cause):
    parts, invitations = opened(cluster, "rows")
    job = pfca.contribute(invitations["owner0"], parts["owner0"])
    cluster.files(folder, job.id)[0].unlink()
    if folder == "uploads":
        cluster.kill("ingestion")
        cluster.revive()
    with pytest.raises(pfca.JobError, match=cause):
        job.wait(60)


def test_the_audit_log_is_read_from_the_start_of_a_millisecond_or_from_after_an_event(cluster):
    second = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=1)  # an id must exceed all earlier ones
    start = int(second.timestamp()) * 1000
    ids = [f"{start - 1}-0", f"{start - 1}-1", f"{start}-0", f"{start}-1", f"{start + 1}-0"]
    with cluster.redis("store").pipeline() as store:
        for id in ids:
            store.xadd(AUDIT, {FIELD: encode(Event(HOST, "was here"))}, id)
        store.execute()

    def own(events):
        return [each["id"] for each in events if each["action"] == "was here"]

    assert own(cluster.http("GET", f"/audit?after={start}").json()) == ids[2:]
    assert own(cluster.http("GET", f"/audit?after={start}-0").json()) == ids[3:]
    variables = {"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}
    printed = command("audit", "--json", "--since", f"{second:%Y-%m-%dT%H:%M:%S}", env=variables).stdout
    assert own(map(json.loads, printed.splitlines())) == ids[2:]
