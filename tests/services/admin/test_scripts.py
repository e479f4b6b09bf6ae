"""`deploy/backup` and `deploy/restore` in real shells, with a stand-in for Docker."""

import os
import secrets
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from tests.cluster import is_alive, until

pytestmark = pytest.mark.skipif(not shutil.which("flock"), reason="needs flock, from util-linux")
ROOT = Path(__file__).parents[3]
REFUSAL = "another backup or restore of this deployment is running; nothing was changed\n"
BACKUP = ["backup -", "check-backup", "log-backup"]

# It notes each command that changes or reads the deployment. It waits once in PAUSE, and fails in FAIL.
DOCKER = """#!/bin/sh
all=$*
case $all in
  "compose version") exit ;;
  "compose ps "*) echo "$STORE"; exit ;;
  "inspect "*Labels*) echo demo; exit ;;
  "inspect "*) echo "$STORE /store healthy"; exit ;;
  *"pfca admin "*) step=${all#*pfca admin } ;;
  *) step=$2 ;;
esac
echo "$step" >>steps
[ "$step" != "backup -" ] || echo "an archive"
[ "$step" != "${PAUSE:-}" ] || [ -e once ] || { : >once; : >paused; while [ -e paused ]; do sleep 0.02; done; }
[ "$step" != "${FAIL:-}" ]
"""


class Host:
    def __init__(self, folder):
        self.folder, self.store, self.other_store = folder, secrets.token_hex(32), secrets.token_hex(32)
        shutil.copytree(ROOT / "deploy", folder / "deploy")
        (folder / "docker").write_text(DOCKER)
        (folder / "docker").chmod(0o755)
        (folder / "saved").write_text("an archive")

    def start(self, script, **variables):
        file = "saved" if script == "restore" else "new"
        given = {"PATH": f"{self.folder}:{os.environ['PATH']}", "STORE": self.store, "BACKUP_FILE": file} | variables
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        return subprocess.Popen([self.folder / "deploy" / script], env=given, text=True, process_group=0, **pipes)

    def run(self, script, **variables):
        with self.start(script, **variables) as process:
            errors = process.communicate()[1]
        return process.returncode, errors

    @contextmanager
    def paused(self, script, step):
        with self.start(script, PAUSE=step) as process:
            try:
                until((self.folder / "paused").exists)
                yield process
            finally:
                with suppress(FileNotFoundError):
                    (self.folder / "paused").unlink()

    @property
    def steps(self):
        return (self.folder / "steps").read_text().splitlines()


@pytest.fixture
def host(tmp_path):
    made = Host(tmp_path)
    yield made
    for store in (made.store, made.other_store):
        Path(f"/tmp/pfca-{store}.lock").unlink(missing_ok=True)


@pytest.mark.parametrize("step", ["check-backup", "stop", "backup -", "restore -", "restart", "up"])
def test_a_restore_holds_the_deployment_from_its_first_step_until_the_services_run_again(host, step):
    with host.paused("restore", step) as first:
        assert [host.run("restore"), host.run("backup")] == [(2, REFUSAL)] * 2
    assert (first.returncode, host.steps) == (0, ["check-backup", "stop", *BACKUP, "restore -", "restart", "up"])
    assert host.run("backup") == (0, "")


def test_a_backup_holds_its_own_deployment_and_no_other(host):
    with host.paused("backup", "backup -") as first:
        assert [host.run("restore"), host.run("backup", BACKUP_FILE="second")] == [(2, REFUSAL)] * 2
        assert host.run("backup", BACKUP_FILE="other", STORE=host.other_store) == (0, "")
    assert (first.returncode, (host.folder / "new").read_text()) == (0, "an archive\n")


def test_the_lock_of_a_killed_restore_ends_with_the_last_of_its_processes(host):
    with host.paused("restore", "restore -") as first:
        left = psutil.Process(first.pid).children(recursive=True)
        first.kill()
        first.wait()
        assert host.run("restore") == (2, REFUSAL)
        os.killpg(first.pid, signal.SIGKILL)
        until(lambda: not any(map(is_alive, left)))
    until(lambda: host.run("backup") == (0, ""))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP], ids=lambda number: number.name)
def test_a_signal_during_a_backup_leaves_no_draft(host, number):
    with host.paused("backup", "backup -") as backup:
        assert [path.read_text() for path in host.folder.glob("new.part-*")] == ["an archive\n"]
        os.killpg(backup.pid, number)
    assert (backup.returncode, list(host.folder.glob("new*")), host.steps) == (130, [], ["backup -"])


@pytest.mark.parametrize("step", ["backup -", "check-backup"])
def test_a_backup_that_fails_leaves_no_file_and_is_not_logged_as_made(host, step):
    assert host.run("backup", FAIL=step)[0] == 1
    assert (list(host.folder.glob("new*")), host.steps[-1]) == ([], step)
    assert (host.run("backup"), host.steps[-3:]) == ((0, ""), BACKUP)
