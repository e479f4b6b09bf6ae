"""Backups and restores that overlap, are disturbed, or are killed."""

import itertools
import os
import signal
from types import SimpleNamespace

import pytest

from pfca_common.options.settings import Settings
from pfca_common.servers import audit_log
from pfca_common.servers.store import Store
from pfca_services.admin.archive import FIRST, read_archive, write_archive
from pfca_services.admin.folder import ServerFolder
from pfca_services.admin.passwords import secrets_of
from pfca_services.ingestion.retention import sweep
from tests.cluster import until
from tests.promises.deployment import AwaitingRestore
from tests.promises.snapshots import FIXTURES
from tests.stepwise import Admin, after, before, paused

pytestmark = [pytest.mark.long, pytest.mark.slow]
ONLY_OLD, SHARED, ONLY_NEW = "33a45b9fe2084b8f", "d6ef974797c8c1b8", "63092577d3ebf766"  # finished jobs
LOADED = before(b"XADD")  # the jobs and the users are in the second database, and the audit log is next
REFUSAL = "pfca: another backup or restore of this deployment is running; nothing was changed\n"


@pytest.fixture(scope="module")
def deployment():
    with AwaitingRestore() as servers:
        yield servers


@pytest.fixture(scope="module")
def backups(deployment):
    """Two backups with other jobs, users and signing keys, and what the store holds after the restore of each."""
    with (FIXTURES / "format-4/backup.tar.gz").open("rb") as file:
        members = {name: data for name, data in read_archive(file) if name != FIRST}
    common = {name: data for name, data in members.items() if not name.startswith(("jobs/", "hashes/users"))}

    def made(name, own, changes):
        with (path := deployment.home / name).open("wb") as file:
            write_archive((common | {each: members[each] for each in own} | changes).items(), file)
        restore(deployment, path)
        return SimpleNamespace(path=path, state=state(deployment))

    old = made("old", [f"jobs/{ONLY_OLD}", f"jobs/{SHARED}"], {"files/keys/signing.key": b"the old key"})
    new = made("new", [f"jobs/{SHARED}", f"jobs/{ONLY_NEW}", "hashes/users"], {})
    assert {f"result:{ONLY_OLD}", f"result:{SHARED}"} <= set(old.state)
    assert {f"result:{ONLY_NEW}", "users"} <= set(new.state) - set(old.state)
    return old, new


@pytest.fixture
def old(deployment, backups):
    """Each test starts from this one."""
    restore(deployment, backups[0].path)
    return backups[0]


@pytest.fixture
def new(backups):
    return backups[1]


def restore(deployment, path):
    status, printed = Admin(deployment.root, "restore", "-", stdin=path).end()
    assert status == 0, printed


def connected(deployment, database=0):
    return ServerFolder(deployment.root / "store").connected(False, database)


def state(deployment):
    """All that the store holds, but for the audit log and for what ingestion writes by itself."""
    with connected(deployment) as store:
        readers = {b"string": store.get, b"hash": store.hgetall, b"set": store.smembers}
        return {
            key.decode(): readers.get(store.type(key), lambda key: store.zrange(key, 0, -1))(key)
            for key in store.scan_iter()
            if not key.startswith((b"audit", b"scrub", b"ended:", b"sizes:", b"heartbeat:"))
        }


def second_copy(deployment):
    with connected(deployment, 1) as spare:
        return spare.keys()


def actions(deployment):
    with connected(deployment) as store:
        return [audit_log.as_logged(*entry).action for entry in audit_log.page(store)]


def kill_a_restore(deployment, backup, at=LOADED):
    return Admin(deployment.root, "restore", "-", stdin=backup.path, at=at, then=signal.SIGKILL).end()[0]


def test_during_a_restore_others_and_backups_are_refused_and_nothing_is_lost(deployment, old, new, tmp_path):
    with paused(deployment.root, "restore", "-", stdin=new.path, at=LOADED) as first:
        for words in (("restore", "-"), ("restore", old.path), ("backup", "-"), ("backup", tmp_path / "file")):
            assert Admin(deployment.root, *words, stdin=old.path).end() == (2, REFUSAL)
        assert state(deployment) == old.state
    assert (first.end()[0], state(deployment), second_copy(deployment)) == (0, new.state, [])
    assert [*tmp_path.iterdir(), *deployment.home.glob("*-replaced*")] == []


def test_during_a_backup_a_restore_is_refused_until_the_backup_is_killed(deployment, old, new, tmp_path):
    with paused(deployment.root, "backup", tmp_path / "file", at=before(b"ZRANGE")) as backup:
        assert Admin(deployment.root, "restore", "-", stdin=new.path).end() == (2, REFUSAL)
        assert state(deployment) == old.state
        os.kill(backup.pid, signal.SIGKILL)
    restore(deployment, new.path)
    assert state(deployment) == new.state


DISTURBANCES = {
    "emptied": (LOADED, "FLUSHDB"),
    "emptied just before the swap": (before(b"SWAPDB"), "FLUSHDB"),
    "robbed of a result": (LOADED, f"DEL result:{ONLY_NEW}"),
    "given a longer result": (LOADED, f"APPEND result:{SHARED} x"),
    "robbed of a job": (LOADED, f"ZREM jobs:all {ONLY_NEW}"),
    "robbed of its users": (LOADED, "DEL users"),
    "robbed of its audit log": (after(b"XADD"), "DEL audit"),
}


@pytest.mark.parametrize("disturbance", DISTURBANCES)
def test_a_copy_that_was_disturbed_is_not_swapped_in(deployment, old, new, disturbance):
    (step, command), logged = DISTURBANCES[disturbance], actions(deployment)
    with paused(deployment.root, "restore", "-", stdin=new.path, at=step) as running, connected(deployment, 1) as spare:
        assert spare.execute_command(*command.split())
    status, printed = running.end()
    assert (status, "so nothing was restored" in printed) == (1, True), printed
    assert (state(deployment), actions(deployment), second_copy(deployment)) == (old.state, logged, [])
    assert (deployment.root / "keys/signing.key").read_bytes() == b"the old key"


def test_a_restore_reports_no_success_if_the_store_lacks_something_after_the_swap(deployment, old, new):
    with (
        paused(deployment.root, "restore", "-", stdin=new.path, at=after(b"SWAPDB")) as running,
        connected(deployment) as store,
    ):
        assert store.delete(f"result:{ONLY_NEW}")
    failure = "pfca: the store does not hold what was restored; stop its services, and restore again\n"
    assert running.end() == (1, failure)


def test_a_restore_killed_at_any_step_leaves_the_old_store_or_the_new_and_a_sweep_leaves_no_copy(deployment, old, new):
    ingestion, outcomes = Store(secrets_of(deployment.root, "ingestion")["PFCA_STORE_URL"]), []
    for step in itertools.count(1):
        status = kill_a_restore(deployment, new, lambda steps, step=step: len(steps) == step)
        had_copy = bool(second_copy(deployment))
        with ingestion.redis:  # a restore refuses to run while ingestion is connected
            sweep(ingestion, Settings())
        found = state(deployment)
        assert (found in (old.state, new.state), second_copy(deployment)) == (True, []), step
        outcomes.append(("new" if found == new.state else "old", had_copy))
        if status != -signal.SIGKILL:
            break
        if found == new.state:
            restore(deployment, old.path)
    assert status == 0
    assert [each for each, _ in itertools.groupby(outcomes)] == [("old", False), ("old", True), ("new", False)]


def test_the_next_restore_takes_over_nothing_from_the_copy_of_a_killed_one(deployment, old, new):
    kill_a_restore(deployment, new)
    assert f"result:{ONLY_NEW}".encode() in second_copy(deployment)
    restore(deployment, old.path)
    assert (state(deployment), second_copy(deployment)) == (old.state, [])


def test_the_next_start_removes_the_copy_of_a_killed_restore_from_the_stores_files_too(deployment, old, new):
    def is_on_disk():
        try:
            return any(f"job:{ONLY_NEW}".encode() in path.read_bytes() for path in deployment.root.glob("data/*/*"))
        except FileNotFoundError:  # the store is writing its files anew
            return True

    (deployment.root / "keys/signing.key").unlink()  # so that decision makes a real one
    with connected(deployment) as store:
        store.delete("scrub")  # or the files are written anew for the sake of the last restore
    kill_a_restore(deployment, new)
    assert (bool(second_copy(deployment)), is_on_disk()) == (True, True)
    deployment.stop()
    try:
        deployment.start(servers_only=False)
        until(lambda: not is_on_disk())
        found = state(deployment)
        changed = [key for key in found | old.state if found.get(key) != old.state.get(key)]
        assert [key for key in changed if not key.startswith(("workers:", "pool:"))] == []  # the services write those
        assert second_copy(deployment) == []
    finally:
        deployment.stop()
        deployment.start()
        until(lambda: Admin(deployment.root, "list-workers").end()[0] == 0)  # the store has read its files


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGINT], ids=lambda number: number.name)
@pytest.mark.parametrize("step", [b"ZRANGE", b"fsync", b"replace"], ids=bytes.decode)
def test_a_signal_during_a_backup_leaves_no_file_and_no_backup_is_logged_as_made(deployment, tmp_path, step, number):
    logged = actions(deployment)
    status, _ = Admin(deployment.root, "backup", tmp_path / "file", at=before(step), then=number).end()
    assert (status, list(tmp_path.iterdir())) == (128 + number, [])
    assert actions(deployment) == [*logged, "began a backup"]


def test_a_backup_is_logged_as_made_only_once_it_is_checked_and_has_its_name(deployment, old, tmp_path):
    def logged_by(*words, **options):
        earlier = len(actions(deployment))
        return Admin(deployment.root, *words, **options).end()[0], actions(deployment)[earlier:]

    assert logged_by("backup", old.path) == (2, ["began a backup"])  # the name is taken
    assert logged_by("backup", "-", stdout="/dev/full") == (2, ["began a backup"])
    assert logged_by("backup", tmp_path / "file") == (0, ["began a backup", "made a backup"])
    assert logged_by("backup", "-", stdout=tmp_path / "sent") == (0, ["began a backup", "sent out a backup"])
    assert logged_by("log-backup") == (0, ["made a backup"])
