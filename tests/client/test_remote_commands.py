"""The commands for a deployment, against real services."""

import json
import re
import signal
import subprocess

import pytest

import pfca as library
from tests.client.command import COMMAND, pfca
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
    invited = pfca("invite", *flags, env=env, cwd=tmp_path).stderr
    assert re.search(r"uploads: north 0.1 MB, south 0.1 MB\n.*estimated time: \d", invited)
    assert re.search(r"will reveal every row.*--round-to", invited)
    assert (tmp_path / "north.invitation").stat().st_mode & 0o077 == 0
    assert "no job was opened" in pfca("invite", *flags, env=env, cwd=tmp_path, status=2).stderr

    assert "waiting for south" in pfca("contribute", "north.invitation", "north.csv", cwd=tmp_path).stdout
    pfca("contribute", "south.invitation", "south.csv", cwd=tmp_path)
    pfca("result", "north.invitation", "--table", "north.csv", "-o", "joint.json", cwd=tmp_path)
    lattice = library.load(tmp_path / "joint.json")
    assert supports(lattice) == true_supports(library.read(EXAMPLES / "clinic.csv"))
    assert lattice.top.extent == ("P01", "P02", "P03", "P04", "P05", "P06")
    assert "not an invitation" in pfca("status", "north.csv", cwd=tmp_path, status=2).stderr


def test_contribute_says_whose_ids_it_waits_for_and_can_be_stopped_and_run_again(env, tmp_path):
    (tmp_path / "bank.csv").write_text("id,loan\nann,1\nbob,0\ncem,1\n")
    (tmp_path / "shop.csv").write_text("id,card\nbob,1\ndee,1\nann,1\n")
    flags = ["--join", "columns", "--like", "bank.csv", "--like", "shop.csv", "--max-rows", 9, "--ids", "common"]
    pfca("invite", "bank", "shop", *flags, env=env, cwd=tmp_path)
    command = [*COMMAND, "contribute", "bank.invitation", "bank.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as waiting:
        assert any("waiting for the ids of shop" in line for line in waiting.stderr)
        waiting.send_signal(signal.SIGINT)
        waiting.communicate(timeout=60)
    assert waiting.returncode == 130
    assert "2 objects that all owners have" in pfca("contribute", "shop.invitation", "shop.csv", cwd=tmp_path).stdout
    pfca(*command[len(COMMAND) :], cwd=tmp_path)
    assert "from 2 objects" in pfca("result", "bank.invitation", cwd=tmp_path).stdout


def test_start_goes_ahead_with_the_owners_who_are_in(cluster, env, tmp_path):
    flags = ["--join", "rows", "--like", TABLE_1, "--max-rows", 9, "--min-owners", 2, "--min-group", 2]
    invited = pfca("invite", "a", "b", "c", *flags, env=env, cwd=tmp_path)
    job = invited.stdout.strip()
    assert "will reveal" not in invited.stderr
    assert "as soon as 2 owners are in" in pfca("contribute", "a.invitation", TABLE_1, cwd=tmp_path).stderr
    library.contribute(tmp_path / "b.invitation", TABLE_1)
    assert "without c" in pfca("start", job, env=env).stdout
    assert cluster.client.job(job).result(60).object_count == 8
