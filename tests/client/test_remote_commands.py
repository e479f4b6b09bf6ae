"""The commands for a deployment, against real services."""

import json

import pytest

import pfca as library
from tests.client.command import pfca
from tests.tables import EXAMPLES, TABLE_1, TABLE_1_CONCEPTS, concepts, supports, true_supports


@pytest.fixture
def env(cluster):
    return {"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}


def test_a_job_is_submitted_cancelled_resumed_fetched_and_deleted(cluster, env, tmp_path):
    with cluster.workers_paused():
        job = pfca("submit", TABLE_1, "--idempotency-key", "first", env=env).stdout.strip()
        assert "cancelled" in pfca("cancel", job, env=env).stdout
    assert "was cancelled" in pfca("result", job, env=env, status=1).stderr
    pfca("resume", job, env=env)
    pfca("submit", TABLE_1, "--idempotency-key", "first", "-o", tmp_path / "result.json", env=env)
    assert concepts(library.load(tmp_path / "result.json")) == TABLE_1_CONCEPTS
    assert json.loads(pfca("status", job, "--json", env=env).stdout)["state"] == "done"
    assert pfca("jobs", env=env).stdout.splitlines()[1].split()[::3] == [job, "done"]
    pfca("delete", job, env=env)
    assert "there is no job" in pfca("status", job, env=env, status=2).stderr


def test_a_missing_token_is_bad_usage_and_an_absent_service_a_failure(cluster):
    assert "PFCA_TOKEN" in pfca("jobs", status=2).stderr
    assert (
        "cannot reach"
        in pfca("result", "abc", "--url", f"http://127.0.0.1:{cluster.ports['store']}", "--token", "t", status=1).stderr
    )


def test_owners_need_only_their_invitations(env, tmp_path):
    header, *rows = (EXAMPLES / "clinic.csv").read_text().splitlines(keepends=True)
    for owner, own in {"north": rows[:6], "south": rows[6:]}.items():
        (tmp_path / f"{owner}.csv").write_text(header + "".join(own))
    flags = ["north", "south", "--join", "rows", "--like", EXAMPLES / "clinic.csv", "--max-rows", 50]
    pfca("invite", *flags, env=env, cwd=tmp_path)
    assert (tmp_path / "north.invitation").stat().st_mode & 0o077 == 0
    assert "no job was opened" in pfca("invite", *flags, env=env, cwd=tmp_path, status=2).stderr

    assert "waiting for south" in pfca("contribute", "north.invitation", "north.csv", cwd=tmp_path).stdout
    pfca("contribute", "south.invitation", "south.csv", cwd=tmp_path)
    pfca("result", "north.invitation", "--table", "north.csv", "-o", "joint.json", cwd=tmp_path)
    lattice = library.load(tmp_path / "joint.json")
    assert supports(lattice) == true_supports(library.read(EXAMPLES / "clinic.csv"))
    assert lattice.top.extent == ("P01", "P02", "P03", "P04", "P05", "P06")
    assert "not an invitation" in pfca("status", "north.csv", cwd=tmp_path, status=2).stderr
