"""A deployment without Docker, its backups and their restore."""

import gzip
import io
import re
import tarfile
from types import SimpleNamespace

import pytest

import pfca
from pfca.http.transport import Transport
from pfca_common.jobs.people import LoggedEvent, NewUser
from pfca_common.servers.store_records import Suspension
from pfca_common.storage.records import encode
from pfca_services.admin import restore as restoring
from pfca_services.admin.archive import DAMAGED, read_archive, write_archive
from pfca_services.admin.backup import Contents
from pfca_services.admin.folder import ServerFolder
from tests.by_hand import ByHand
from tests.cluster import until
from tests.owners import WHOLE, contribute_all, opened
from tests.tables import TABLE_1, TABLE_1_CONCEPTS, concepts, supports, true_supports

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")


@pytest.fixture(scope="module")
def deployment():
    with ByHand() as running:
        yield running


@pytest.fixture(scope="module")
def saved(deployment):
    operator = Transport(deployment.url, deployment.token)
    user = pfca.Client(deployment.url, operator.call("POST", "/users?name=ann&team=red", NewUser).token)
    deployment.admin("add-worker far --broker-port 1")
    done = user.submit(TABLE_1, idempotency_key="k")
    assert concepts(done.result(60)) == TABLE_1_CONCEPTS
    parts, answered = opened(None, "rows", client=user)
    contribute_all(parts, answered)
    collecting = opened(None, "rows", client=user)[1]
    pfca.contribute(collecting["owner0"], parts["owner0"])
    with ServerFolder(deployment.root / "broker").connected() as broker:
        broker.lpush("replies:worker-local", "garbage")  # which suspends the only worker, so that a job stays open
    until(lambda: b"an unreadable message" in deployment.admin("list-workers"))
    counting = user.submit(TABLE_1)
    until(lambda: counting.status().state == "counting")
    deployment.admin("backup saved.tar.gz")
    archive = (deployment.home / "saved.tar.gz").read_bytes()
    deployment.admin("lift-suspension local")
    counting.wait(60)
    return SimpleNamespace(**locals())


def state(deployment):
    """All that a restore replaces."""
    with ServerFolder(deployment.root / "store").connected(as_text=False) as store:
        keys = {key: store.dump(key) for key in store.scan_iter() if key.startswith((b"job:", b"result:", b"users"))}
        assert "db1" not in store.info("keyspace")
    return keys, (deployment.root / "broker/users.acl").read_text(), (deployment.root / "keys/signing.key").read_text()


def rewritten(archive, change):
    with (
        tarfile.open(fileobj=io.BytesIO(archive)) as source,
        tarfile.open(fileobj=(target := io.BytesIO()), mode="w:gz") as copy,
    ):
        for entry in source:
            if (data := change(entry.name, source.extractfile(entry).read())) is not None:
                entry.size = len(data)
                copy.addfile(entry, io.BytesIO(data))
    return target.getvalue()


def test_setup_without_addresses_keeps_those_that_it_was_given_before(deployment):
    files = sorted(deployment.root.glob("*/secrets"))
    before = [file.read_text() for file in files]
    deployment.admin("setup")
    assert len(files) == 5
    assert [file.read_text() for file in files] == before


def test_a_backup_says_what_it_holds_and_has_no_password_token_or_jobs_key(deployment, saved):
    told = deployment.admin("check-backup", stdin=saved.archive).decode()
    assert "has 4 jobs, 1 user, 1 worker account," in told
    plain, root = gzip.decompress(saved.archive), deployment.root
    secrets = [line.partition("=")[2] for path in root.glob("*/secrets") for line in path.read_text().splitlines()]
    keys = [path.read_bytes()[-4000:] for path in [*root.glob("keys/*.pfca-key"), *root.glob("uploads/*")]]
    assert (len(secrets) > 10, len(keys) >= 2) == (True, True)
    assert [
        each
        for each in (*map(str.encode, secrets), *keys, (root / "store/admin.password").read_bytes())
        if each in plain
    ] == []


def test_a_backup_is_private_and_overwrites_nothing_and_a_restore_needs_the_services_stopped(deployment, saved):
    assert b"overwrites nothing" in deployment.admin("backup saved.tar.gz", status=2)
    path = deployment.home / "saved.tar.gz"
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (saved.archive, 0o600)
    assert b"ingestion is running" in deployment.admin("restore saved.tar.gz", status=2)


DAMAGES = {
    "empty": lambda archive: b"",
    "cut": lambda archive: archive[: len(archive) // 2],
    "without its last byte": lambda archive: archive[:-1],
    "with a bit flipped": lambda archive: archive[:999] + bytes([archive[999] ^ 1]) + archive[1000:],
    "without a job": lambda archive: rewritten(archive, lambda name, data: None if name.startswith("jobs/") else data),
    "an empty tar": lambda archive: rewritten(archive, lambda name, data: None),
    "a tar of the volumes": gzip.decompress,
    "newer": lambda archive: rewritten(archive, lambda name, data: data.replace(b"pfca-backup/1", b"pfca-backup/2")),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_bad_archive_is_refused_and_nothing_is_lost(deployment, saved, damage):
    before, cause = state(deployment), {"newer": "upgrade pfca", "a tar of the volumes": "tar of the volumes"}
    with pytest.raises(pfca.InputError, match=cause.get(damage, "empty, cut short or damaged")):
        restoring.restore(deployment.root, io.BytesIO(DAMAGES[damage](saved.archive)))
    assert state(deployment) == before


def test_damage_anywhere_is_named_as_damage_although_records_are_read_before_the_checksum(saved):
    members = dict(read_archive(io.BytesIO(saved.archive)))
    write_archive([(name := f"jobs/{saved.done.id}", members[name])], small := io.BytesIO())
    archive = gzip.compress(plain := gzip.decompress(small.getvalue()), 0)  # so each byte is there as it is
    start, causes = archive.index(plain[:100]), set()
    for place in (start + at for at, byte in enumerate(plain) if byte):
        with pytest.raises(pfca.InputError) as refusal:
            Contents.of(read_archive(io.BytesIO(archive[:place] + bytes([archive[place] ^ 1]) + archive[place + 1 :])))
        causes.add(str(refusal.value))
    assert causes == {DAMAGED}


def test_a_restore_that_fails_at_its_last_step_puts_the_files_back(deployment, saved):
    deployment.admin("add-worker late --broker-port 1")
    before = state(deployment)
    with ServerFolder(deployment.root / "store").connected() as store:
        store.execute_command("ACL SETUSER admin -swapdb")
        with pytest.raises(pfca.ServiceError, match="the store refused"):
            restoring.restore(deployment.root, io.BytesIO(saved.archive))
        store.execute_command("ACL SETUSER admin +swapdb")
    assert state(deployment) == before
    deployment.admin("revoke-worker late")


def test_a_restore_lists_what_comes_back_keeps_the_audit_log_and_fails_open_jobs_at_once(deployment, saved):
    signing_key = (deployment.root / "keys/signing.key").read_bytes()
    saved.done.delete()
    deployment.client.job(saved.answered["owner0"].job_id).revoke("owner0")
    saved.operator.fetch("DELETE", "/users/ann")
    deployment.admin("revoke-worker far")
    newer = deployment.client.submit(TABLE_1)
    events = saved.operator.call("GET", "/audit", list[LoggedEvent])
    deployment.stop()
    (deployment.root / "keys/signing.key").unlink()
    deployment.start(servers_only=True)
    deployment.shell("PFCA_PUBLIC_HOST=moved.invalid " + deployment.setup.splitlines()[-1])
    certificate = (deployment.root / "broker/tls.crt").read_bytes()
    with ServerFolder(deployment.root / "store").connected() as store:
        store.hset("workers:suspended", "worker-far", encode(Suspension("it lied after the backup", 0)))
    told = deployment.shell(
        "PFCA_KEEP_FINISHED_DAYS=1e-9 pfca admin --folder ~/pfca-host restore saved.tar.gz"
    ).decode()
    deployment.stop()
    deployment.start()

    back = "that come back, and may have been removed on purpose"
    for line in (
        f"users {back}: ann of red",
        f"worker accounts {back}: worker-far",
        f"jobs {back}: {saved.done.id}",
        f"jobs that are gone, since the backup lacks them: {newer.id}",
        f"invitations are as they were then: {saved.answered['owner0'].job_id}",
        f"for lack of their keys: {saved.collecting['owner0'].job_id}, {saved.counting.id}",
        f"unset it and restore again: {saved.done.id}, {saved.answered['owner0'].job_id}",
        "which other machines' URLs must carry, stays, since the backup's is for another host",
    ):
        assert f"{line}\n" in told
    assert (deployment.root / "keys/signing.key").read_bytes() == signing_key
    assert (deployment.root / "broker/tls.crt").read_bytes() == certificate
    assert re.search(b"worker-far .* it lied after the backup", deployment.admin("list-workers"))
    [replaced] = deployment.home.glob("*-replaced.tar.gz")
    assert f"jobs/{newer.id}".encode() in gzip.decompress(replaced.read_bytes())
    assert len(saved.user.jobs()) == 4
    assert concepts(saved.user.submit(TABLE_1, idempotency_key="k").result(0)) == TABLE_1_CONCEPTS
    assert supports(saved.answered["owner0"].result(timeout=0)) == true_supports(WHOLE)
    with pytest.raises(pfca.InputError, match=r"failed .*restored from a backup.*open a new joint job"):
        pfca.contribute(saved.collecting["owner1"], saved.parts["owner1"])
    after = saved.operator.call("GET", "/audit", list[LoggedEvent])
    assert after[: len(events)] == events
    assert [each.action for each in after[len(events) :][:3]] == [
        "began a backup",
        "made a backup",
        "restored a backup",
    ]
    assert {"added a worker", "revoked a worker", "lifted a suspension", "made a backup"} < {
        each.action for each in after
    }
    deployment.admin("lift-suspension local")
    saved.counting.resume()
    assert concepts(saved.counting.result(60)) == TABLE_1_CONCEPTS


def test_setup_keeps_its_secrets_and_takes_no_users_token_for_the_operators(deployment):
    deployment.admin("setup")
    assert deployment.admin("token").decode().strip() == deployment.token
    refusal = deployment.shell("PFCA_TOKEN=pfca-user-0123456789 pfca admin --folder ~/pfca-host setup", status=2)
    assert b"is a user's token" in refusal
