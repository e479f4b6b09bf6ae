"""A standing deployment, in real containers: a bare start, backups, metrics and upgrades."""

import re
import shutil
import subprocess
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.deploy.stack import ROOT, Clone, eventually
from tests.deploy.tables import SMALL, concepts_in

FORMAT_3 = "2e562a1"

stack: Clone


def setUpModule() -> None:
    """A bare `docker compose up`, and the command that it prints for the token."""
    global stack
    stack = Clone({"PFCA_WORKERS": "1"})
    unittest.addModuleCleanup(stack.remove)
    stack.bare_compose("up", "--detach")
    printed = stack.bare_compose("logs", "setup")
    [words] = re.findall(r"docker compose (run .* token)", printed)
    stack.configure({"PFCA_TOKEN": stack.bare_compose(*words.split()).strip()})
    assert stack.settings["PFCA_TOKEN"] not in printed
    eventually("the deployment to be ready", is_ready)


def is_ready() -> bool:
    url = f"http://127.0.0.1:{stack.settings['PFCA_API_PORT']}/v1/ready"
    return stack.attempt("curl", "-sf", "--noproxy", "*", "-m", "10", url).returncode == 0


def finished(on: Clone, token: str = "") -> str:
    job = on.submit(SMALL.csv(), token)
    assert concepts_in(on.result(job)) == SMALL.concepts()
    return job


def backup(of: Clone) -> Path:
    return of.root / of.make("backup").rpartition("wrote ")[2].strip()


def jobs_in(archive: Path) -> set[str]:
    return set(re.findall(r"^jobs/(\w+)$", stack.run("tar", "-tzf", str(archive)), re.MULTILINE))


def take_token(deployment: Clone) -> None:
    deployment.configure(dict(re.findall(r"(PFCA_TOKEN)=(.*)", (deployment.root / ".env").read_text())))


class BareStart(unittest.TestCase):
    def test_its_secrets_are_random_and_outlast_down_and_up(self) -> None:
        job, token = finished(stack), stack.settings["PFCA_TOKEN"]
        assert re.fullmatch("[0-9a-f]{48}", token)
        assert not (stack.root / ".env").exists()
        stack.bare_compose("down")
        stack.bare_compose("up", "--detach")
        eventually("the deployment to be ready", is_ready)
        assert stack.make("token").strip() == token
        assert concepts_in(stack.result(job)) == SMALL.concepts()

    def test_make_up_later_keeps_the_jobs_and_the_users(self) -> None:
        user = stack.api("/users?name=early&team=first", "-X", "POST")["token"]
        job = finished(stack, user)
        stack.make("up")
        take_token(stack)
        assert stack.jobs(user) == {job: "done"}
        finished(stack)


class Metrics(unittest.TestCase):
    @unittest.skipUnless(shutil.which("promtool"), "needs promtool, from Debian's prometheus")
    def test_promtool_accepts_the_metrics_and_the_rules(self) -> None:
        job = finished(stack)
        status, text = stack.request("/metrics")
        assert (status, job in text) == (200, False)
        assert re.search(r'pfca_jobs\{state="done"\} [1-9]', text)
        stack.run("promtool", "check", "metrics", stdin=text)
        assert "SUCCESS" in stack.run("promtool", "check", "rules", "deploy/alerts.yml")


class Restores(unittest.TestCase):
    def test_a_backup_under_load_is_restored_and_the_restore_can_be_undone(self) -> None:
        user, deleted = stack.api("/users?name=ann&team=red", "-X", "POST")["token"], finished(stack)
        command, signing_key = (
            stack.make("add-worker", "NAME=back"),
            stack.inside("decision", "cksum", "/keys/signing.key"),
        )
        (stack.folder / "north.csv").write_text(SMALL.csv())
        joint = stack.pfca(
            "invite", "north", "south", "--join", "rows", "--like", "north.csv", "--max-rows", "20"
        ).strip()
        stack.pfca("contribute", "north.invitation", "north.csv", token=False)

        containers, enough = stack.containers(), threading.Event()
        with ThreadPoolExecutor() as pool:
            loads = [pool.submit(lambda: [finished(stack, user) for _ in iter(enough.is_set, True)]) for _ in range(3)]
            try:
                eventually("the load", lambda: "done" in stack.jobs(user).values())
                before, archive = stack.jobs(), backup(stack)
            finally:
                enough.set()
        assert all(load.result() for load in loads)
        assert sorted(stack.containers()) == sorted(containers)
        assert archive.stat().st_mode & 0o777 == 0o600

        stack.api(f"/jobs/{deleted}", "-X", "DELETE")
        stack.api("/users/ann", "-X", "DELETE")
        stack.make("revoke-worker", "NAME=back")
        stack.inside("decision", "rm", "/keys/signing.key")
        finished(stack)
        replaced = stack.jobs()
        told = stack.make("restore", f"FILE={archive}")

        for name in ("ann of red", "worker-back", deleted):
            assert f"may have been removed on purpose: {name}\n" in told
        restored = stack.jobs()
        assert set(before) <= set(restored) == jobs_in(archive)
        assert "restored from a backup" in stack.api(f"/jobs/{joint}")["error"]
        for job, state in stack.jobs(user).items():
            if state == "failed":
                assert before.get(job) != "done"
                stack.api(f"/jobs/{job}/resume", "-X", "POST")
            assert concepts_in(stack.result(job)) == SMALL.concepts()
        assert stack.inside("decision", "cksum", "/keys/signing.key") == signing_key
        worker = stack.start_outside(command)
        self.addCleanup(stack.run, "docker", "rm", "--force", worker)
        eventually("the worker to join", lambda: "worker ready" in stack.log(worker))
        actions = re.findall(r'"action":"(.*?)"', stack.pfca("audit", "--json"))
        assert "revoked a user" in actions
        made = ["began a backup", "sent out a backup", "made a backup"]  # the second time, of what the restore replaced
        assert [each for each in actions if each.endswith("a backup")][-7:] == [*made, *made, "restored a backup"]

        [kept] = stack.root.glob("backups/*-replaced.tar.gz")
        stack.make("restore", f"FILE={kept}")
        assert stack.jobs() == replaced | {joint: "failed"}
        assert stack.request("/jobs", token=user)[0] == 401

    def test_an_empty_or_cut_archive_is_refused_and_no_backup_overwrites(self) -> None:
        job, path = finished(stack), stack.folder / "a $(name) `with` 'marks'.tar.gz"
        stack.make("backup", f"FILE={path}")
        whole, jobs, containers = path.read_bytes(), stack.jobs(), stack.containers()
        assert "overwrites nothing" in stack.attempt("make", "backup", f"FILE={path}").stderr
        assert path.read_bytes() == whole
        for damaged in (b"", whole[: len(whole) // 2]):
            path.write_bytes(damaged)
            refusal = stack.attempt("make", "restore", f"FILE={path}")
            assert (refusal.returncode, "empty, cut short or damaged" in refusal.stderr) == (2, True)
        assert (stack.jobs(), sorted(stack.containers())) == (jobs, sorted(containers))
        assert concepts_in(stack.result(job)) == SMALL.concepts()


@unittest.skipIf(
    subprocess.run(["git", "-C", ROOT, "cat-file", "-e", FORMAT_3], capture_output=True).returncode,
    "needs the git history",
)
class Upgrades(unittest.TestCase):
    """The deployment of format 3 is the second on its host."""

    def test_format_3_upgrades_with_its_token_jobs_and_workers_and_each_deployment_backs_up_its_own(self) -> None:
        old = self._second(FORMAT_3)
        old.make("up")
        take_token(old)
        job, command = finished(old), old.make("add-worker", "NAME=lasting")
        result = old.result(job)
        old.compose("stop", "worker")
        unfinished = old.submit(SMALL.csv())
        eventually("the job's key", lambda: old.api(f"/jobs/{unfinished}")["state"] == "counting")

        old.check_out()
        old.bare_compose("build")
        assert jobs_in(backup(old)) == {job, unfinished}
        old.variables()["PFCA_WORKERS"] = "0"
        old.make("up")

        worker = old.start_outside(command)
        assert concepts_in(old.result(unfinished)) == SMALL.concepts()
        assert f"job={unfinished} task done" in old.log(worker)
        assert concepts_in(old.result(job)) == concepts_in(result)
        assert old.jobs(old.api("/users?name=ann&team=red", "-X", "POST")["token"]) == {}

        own, archive = finished(stack), backup(old)
        assert own in jobs_in(backup(stack)) - jobs_in(archive)
        others = stack.jobs(), sorted(stack.containers())
        old.make("restore", f"FILE={archive}")
        assert (set(old.jobs()), (stack.jobs(), sorted(stack.containers()))) == ({job, unfinished}, others)

    def test_a_tar_of_the_volumes_of_format_3_opens_by_the_manuals_recipe(self) -> None:
        old, new = self._second(FORMAT_3), self._second()
        old.make("up")
        take_token(old)
        job = finished(old)
        old.make("down")
        mounts = " ".join(
            f"-v {old.name}_{each}:/backup/{each}" for each in ("store-data", "store-config", "broker-config")
        )
        new.run("sh", "-c", f"docker run --rm {mounts} {old.name} tar -C /backup -c . > pfca-backup.tar")

        manual = (ROOT / "docs/reference/releases.md").read_text()
        recipe = re.search(r"mounts=.*?pfca-backup.tar", manual, re.DOTALL)[0]
        new.bare_compose("build")
        new.run("sh", "-ec", recipe.replace("PROJECT", new.name).replace(" pfca ", f" {new.name} "))
        self.addCleanup(
            new.attempt, "docker", "volume", "rm", *re.findall(r"-v (\S+):", mounts.replace(old.name, new.name))
        )
        self.addCleanup(new.make, "down")
        new.make("up")
        take_token(new)
        assert concepts_in(new.result(job)) == SMALL.concepts()

    def _second(self, commit: str | None = None) -> Clone:
        clone = Clone({"PFCA_WORKERS": "1"}, commit)
        self.addCleanup(clone.remove)
        (clone.root / ".env").write_text(f"COMPOSE_PROJECT_NAME={clone.name}\n")
        return clone
