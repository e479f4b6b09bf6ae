"""What the broker, the workers and the logs get to see."""

import base64
import os
import re

import msgpack
import psutil
import pytest
import zstandard

from pfca_common.servers.store_records import CHECKSUMS
from pfca_common.storage.records import decode
from tests.cluster import Cluster, until
from tests.definitions import true_bounded
from tests.liar import Liar
from tests.owners import contribute_together, opened
from tests.relay import Relay
from tests.tables import random_context, supports, true_supports

MARK = "XyZzYsEcReT"
SERVICES = ("ingestion", "decision", "assembler", "worker-1")


class RecordedCluster(Cluster):
    """Every service reaches both servers through a relay."""

    launcher = None  # a user's fork server, since a test reads its memory

    def __enter__(self):
        self.relays = {server: Relay(self.ports[server]) for server in ("broker", "store")}
        return super().__enter__()

    def server_url(self, server, account):
        return f"{super().server_url(server, account).rpartition(':')[0]}:{self.relays[server].port}"


@pytest.fixture(scope="module")
def cluster():
    with RecordedCluster(lease_seconds=15) as running, running.relays["broker"], running.relays["store"]:
        yield running


def unwrapped(traffic):
    """Celery sends its messages and events in base64."""
    bodies = re.findall(rb'"body": "([A-Za-z0-9+/=]+)"', traffic)
    assert bodies
    return traffic + b"".join(map(base64.b64decode, bodies))


@pytest.mark.parametrize("options", [{}, {"search": "guided"}, {"granular": True}], ids=str)
def test_no_name_key_or_fingerprint_reaches_the_broker_or_a_log(cluster, options):
    for relay in cluster.relays.values():
        for stream in relay.streams:
            stream.clear()
    context = random_context(30, 4, mark=MARK)
    with cluster.workers_paused():
        job = cluster.client.submit(context, **options)
        until(lambda: cluster.redis("broker").exists(f"keys:{job.id}-0"))
        saved = decode(cluster.files("keys", job.id)[0].read_bytes(), bytes)
        secrets = [MARK.encode(), saved[2000:2032]]
        secrets.append(zstandard.ZstdDecompressor().decompressobj().decompress(saved[16:])[2000:2032])
        if not options:
            secrets.append(cluster.store.get(CHECKSUMS, job.id).points.data)
    job.wait(60)
    # A service writes its log line and sends its event after the write that lets the job go on.
    until(lambda: all(f"job={job.id}" in cluster.log(name) for name in SERVICES))
    until(lambda: b"task-succeeded" in unwrapped(cluster.relays["broker"].recorded()))

    broker, store = unwrapped(cluster.relays["broker"].recorded()), cluster.relays["store"].recorded()
    assert f"in:{job.id}-0:0:0".encode() in broker
    assert [secret for secret in secrets if secret in broker] == []
    assert [secret in store for secret in secrets[:3]] == [True, False, False]
    for name in cluster.processes.running:
        log = cluster.log(name)
        assert (f"job={job.id}" in log) == (name in SERVICES)
        assert not re.search(f"{MARK}|{cluster.token}|:[0-9a-f]{{64}}@", log)


def test_of_a_live_job_the_broker_gets_only_the_id(cluster):
    for stream in cluster.relays["broker"].streams:
        stream.clear()
    job = contribute_together(*opened(cluster, "rows", random_context(30, 4, mark=MARK), search="live"))
    job.wait(60)
    traffic = cluster.relays["broker"].recorded()
    writes = set(re.findall(rb"\$\d\r\n(?:SET|HSET|SADD|LPUSH|RPUSH)\r\n\$\d+\r\n(.*?)\r\n", traffic))
    assert writes == {b"ingestion", b"decision", b"assembler"}
    calls = re.findall(rb'LPUSH\r\n\$\d+\r\n\w+\r\n\$\d+\r\n\{"body": "([^"]+)"', traffic)
    assert {str(msgpack.unpackb(base64.b64decode(body))[:2]) for body in calls} == {str([[job.id], {}])}
    assert MARK.encode() not in unwrapped(traffic)
    assert job.id not in cluster.log("worker-1")


@pytest.mark.parametrize("search", ["exhaustive", "bounded"])
def test_two_tables_of_one_padded_shape_give_the_same_tasks_and_inputs(cluster, search):
    liar, broker, seen = Liar(cluster), cluster.redis("broker"), []
    for context in (random_context(150, 10, seed=1, density=0.5), random_context(900, 10, seed=2, density=0.13)):
        with cluster.workers_paused():
            job = cluster.client.submit(context, search=search)
            taken = [liar.take(job) for _ in range(cluster.store.job(job.id).method.tasks)]
            until(lambda job=job: broker.pttl(f"in:{job.id}-0:open") == -1)
            inputs = {key.split(b":", 2)[2]: broker.strlen(key) for key in broker.keys(f"in:{job.id}*")}
            replies = list(map(liar.count, taken))
            seen.append(([assignment.task for assignment in taken], inputs, list(map(len, replies))))
            for assignment, reply in zip(taken, replies, strict=True):
                liar.answer(assignment, reply)
            expected = true_bounded(context, 2) if search == "bounded" else true_supports(context)
            assert supports(job.result(60)) == expected
    assert seen[0] == seen[1]
    assert len(seen[0][0]) > 1


def test_when_a_job_ends_its_key_and_ciphertexts_are_deleted(cluster):
    broker = cluster.redis("broker")
    for end in ("wait", "cancel", "delete"):
        with cluster.workers_paused():
            job = cluster.client.submit(random_context(9, 3))
            until(lambda job=job: broker.exists(f"keys:{job.id}-0", f"in:{job.id}-0:0:0") == 2)
            assert all(path.stat().st_mode & 0o077 == 0 for path in cluster.files("keys"))
            if end != "wait":
                getattr(job, end)()
        until(lambda job=job: not cluster.files("keys") and not broker.keys(f"*{job.id}*"))


def memory_of(pid):
    """All that a process has written to, or inherited written."""
    with open(f"/proc/{pid}/maps") as regions, open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        for span in (line.split()[0] for line in regions if line.split()[1].startswith("rw")):
            start, end = (int(address, 16) for address in span.split("-"))
            yield os.pread(memory.fileno(), end - start, start)


def test_a_worker_holds_no_secret_but_its_own_password_even_if_it_starts_after_a_job(cluster):
    cluster.client.submit(random_context(9, 3, mark=MARK)).wait(60)
    cluster.kill("worker-1")
    starts = cluster.log("worker-1").count("ready")
    cluster.revive()
    until(lambda: cluster.log("worker-1").count("ready") > starts)
    worker = psutil.Process(cluster.processes.running["worker-1"].pid)
    secrets = {"table": MARK, "token": cluster.token}
    for server, passwords in cluster._passwords.items():
        secrets |= {f"{account} on the {server}": password for account, password in passwords.items()}

    def held(pid):
        return {name for region in memory_of(pid) for name, secret in secrets.items() if secret.encode() in region}

    assert held(worker.pid) == held(cluster.cores()[0].pid) == {"worker-1 on the broker"}
    assert held(worker.ppid()) == set()
    assert "token" in held(cluster.processes.running["ingestion"].pid)
