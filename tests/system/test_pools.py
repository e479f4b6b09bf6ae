"""Jobs on a real pool: they are exact, whatever happens to the pool, its machines, the link or an earlier owner."""

import math
import signal
import socket
import ssl
import subprocess
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
import redis

import pfca
from pfca.progress import activity
from pfca_common.servers.connection import Server
from pfca_common.servers.pool import ABOUT, LEASE, OWNER_NAME
from tests.client.command import COMMAND
from tests.client.command import pfca as command
from tests.cluster import Cluster, is_alive, until
from tests.pools import RunningPool, at_port
from tests.relay import Relay
from tests.tables import many_valued, random_context, supports, true_supports

TABLE_1 = Path(__file__).parents[2] / "examples" / "table1.csv"
CONTEXT = many_valued(300, [("yes/no", 2)] * 4 + [("nominal", 3), ("ordinal", 3), ("nominal", 4), ("interordinal", 3)])
PROBE = "lattice's shape, and lets a worker that cheats probe the secret key"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with RunningPool(tmp_path_factory.mktemp("pool") / ("a folder whose path is too long for a socket " * 3)) as pool:
        yield pool


@pytest.fixture
def pool(running):
    until(lambda: is_empty(running))
    return running


def is_empty(pool):
    return pool.redis().keys() == [ABOUT.encode()]


def owner_on(address, **settings):
    return Cluster(pool=address, link_mbit=1000, **settings)


def assert_exact(job):
    lattice = job.result(120)
    assert supports(lattice) == true_supports(CONTEXT)
    return lattice


class BreakingRelay(Relay):
    """Closes all its connections whenever so many more bytes have passed, or in place of passing on a reply."""

    replies_to_lose = 0

    def __init__(self, target_port, every):
        self.every, self._passed, self._open, self._lock = every, 0, [], threading.RLock()
        super().__init__(target_port)

    def _pump(self, near, far):
        self._open.append(near)
        threading.Thread(target=self._copy, args=[far, near], daemon=True).start()
        self._copy(near, far)

    def _copy(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if self.replies_to_lose and sink in self._open and len(data) > 15_000:  # only a reply is so long
                    self.replies_to_lose -= 1
                    self.break_all()
                    return
                sink.sendall(data)
                with self._lock:
                    self._passed += len(data)
                    if self._passed > self.every:
                        self.break_all()
            sink.shutdown(socket.SHUT_RDWR)

    def break_all(self):
        with self._lock:
            self._passed = 0
            while self._open:
                with suppress(OSError):
                    self._open.pop().shutdown(socket.SHUT_RDWR)


def test_two_commands_give_the_lattice_and_leave_nothing_on_the_pool(pool):
    assert pool.address.startswith("rediss://owner:")
    done = command("run", TABLE_1, "--on", pool.address)
    assert done.stdout.startswith("7 concepts and 8 edges")
    assert "encrypt and upload" in done.stdout
    assert "the pool has 1 core on 1 machine" in done.stderr
    assert Server.parse(pool.address, "").password not in done.stdout + done.stderr + pool.log
    assert "task done" in pool.log
    assert not pool.redis().exists(LEASE)  # it was given back, and has not had to run out
    until(lambda: is_empty(pool))


def test_a_pool_on_a_loopback_address_says_that_no_other_machine_can_use_it(pool):
    assert "@127.0.0.1:" in pool.address
    until(lambda: "this address works only on this machine" in pool.log)


def test_a_plan_is_for_the_pools_cores_and_link_and_does_not_claim_it(pool):
    done = command("plan", TABLE_1, env={"PFCA_POOL": pool.address, "PFCA_LINK_MBIT": "2"})
    assert "(workers: 1)" in done.stdout
    assert "the upload takes 15 s" in done.stdout  # 3.6 MB
    assert is_empty(pool)
    at_home = command("plan", TABLE_1, "--on", "", env={"PFCA_POOL": pool.address, "PFCA_LINK_MBIT": "2"})
    assert "upload" not in at_home.stdout


def test_python_counts_on_a_pool_by_guided_search_only_if_that_is_named(pool, monkeypatch):
    wide = random_context(40, 40, density=0.05)
    monkeypatch.setenv("PFCA_TRUSTED_WORKERS", "true")
    with pytest.raises(pfca.LimitError, match=f"--search guided goes further.*{PROBE}; --search bounded .* fits"):
        pfca.mine(wide, on=pool.address)
    with pytest.warns(pfca.Notice, match=PROBE):
        assert supports(pfca.mine(wide, on=pool.address, search="guided")) == true_supports(wide)


def test_an_owner_has_no_workers_and_listens_only_on_loopback(pool):
    with owner_on(pool.address) as owner:
        assert not [name for name in owner.processes.running if name.startswith("worker")]
        processes, statuses = [psutil.Process(each.pid) for each in owner.processes.running.values()], []
        sockets = [each for process in processes for each in process.net_connections() if each.status == "LISTEN"]
        assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
        lattice = owner.client.submit(CONTEXT).result(120, on_status=statuses.append)
    assert supports(lattice) == true_supports(CONTEXT)
    assert statuses[-1].state == "done"
    assert statuses[-1].uploaded is None


@pytest.mark.long
def test_a_link_that_keeps_dropping_costs_only_time(pool):
    """It never stays up for a whole upload, so the upload must go on where it broke off."""
    with BreakingRelay(pool.port, 2**17) as relay, owner_on(at_port(pool.address, relay.port)) as owner:
        job = owner.client.submit(CONTEXT)
        until(lambda: job.status().uploaded == 0)  # no input fits between two drops
        relay.every = 2 * 2**20
        assert owner.store.job(job.id).method.upload_bytes > 2 * relay.every
        until(lambda: pool.redis().pttl(f"in:{job.id}-0:open") == -1, seconds=120)
        assert activity(replace(job.status(), uploaded=0.5, waiting_for="a worker")) == "uploading"
        relay.every = math.inf
        until(lambda: owner.counted(job))
        relay.break_all()
        assert_exact(job)


@pytest.mark.long
def test_replies_that_the_link_loses_are_no_attempts_at_their_task(pool):
    with (
        BreakingRelay(pool.port, math.inf) as relay,
        owner_on(at_port(pool.address, relay.port), max_attempts=1) as owner,
    ):
        relay.replies_to_lose = 2
        assert len(owner.client.submit(TABLE_1).result(120)) == 7
    assert relay.replies_to_lose == 0


@pytest.mark.long
def test_a_job_outlasts_the_kill_of_its_pool_whose_address_and_machines_come_back(tmp_path):
    with RunningPool(tmp_path, cores=0) as pool, owner_on(address := pool.address) as owner:
        machine = pool.join(pool.worker_url("second"))
        job = owner.client.submit(CONTEXT)
        until(lambda: owner.counted(job) >= 2)
        pool.kill()
        until(lambda: (job.status().waiting_for or "").startswith("the pool, which cannot be reached"))
        assert pool.start().address == address == command("pool", "--folder", tmp_path, "--address").stdout.strip()
        assert_exact(job)

        command("pool", "--folder", tmp_path, "--revoke-worker", "second")
        assert machine.wait(60) == 1
        family = psutil.Process(pool.process.pid).children(recursive=True)
        pool.process.send_signal(signal.SIGTERM)
        assert pool.process.wait(30) == 0
        until(lambda: not any(map(is_alive, family)), seconds=5)
    assert "is not running" in command("pool", "--folder", tmp_path, "--add-worker", "third", status=1).stderr


@pytest.mark.long
def test_a_second_owner_is_told_why_it_waits_and_is_served_once_the_first_was_killed(pool):
    with owner_on(pool.address) as first, pool.redis() as broker:
        job = first.client.submit(CONTEXT)
        until(lambda: first.counted(job))
        run = [*COMMAND, "run", TABLE_1, "--on", pool.address]
        with first.paused("decision") as pause:
            pause()  # so its job stays open, while its ingestion keeps the lease
            second = subprocess.Popen(run, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
            assert any(
                "the pool serves another owner, and only one at a time; this job" in line for line in second.stderr
            )
            assert broker.get(OWNER_NAME).decode() == first.store.pool_owner()
            assert broker.keys(f"in:{job.id}*")
            for name in ("ingestion", "decision"):
                first.kill(name)
        until(lambda: not broker.keys(f"*{job.id}*"))
        assert not any(job.id.encode() in task for task in broker.lrange("evaluate", 0, -1))
        assert second.communicate(timeout=120)[0].startswith("7 concepts")


def test_nobody_can_use_the_pool_or_read_from_it_without_the_secret(pool):
    context = ssl.create_default_context(cafile=pool.folder / "tls.crt")
    with context.wrap_socket(socket.create_connection(("127.0.0.1", pool.port)), server_hostname="127.0.0.1") as link:
        for attempt in (f"GET {ABOUT}", "SUBSCRIBE x", "AUTH default x", "AUTH owner x", "AUTH admin x", "KEYS *"):
            link.sendall(f"{attempt}\r\n".encode())
            assert link.recv(1000).startswith((b"-NOAUTH", b"-WRONGPASS"))
    secret = [path for path in pool.folder.iterdir() if path.suffix in (".password", ".key", ".acl")]
    assert {path.stat().st_mode & 0o777 for path in secret} == {0o600}


def test_a_worker_is_neither_the_owner_nor_another_worker_and_the_owner_reads_no_input(pool):
    worker = [
        ("EVAL", "return", 0),
        ("CLIENT", "SETNAME", "x"),
        ("CLIENT", "LIST"),
        ("GET", OWNER_NAME),
        ("SET", LEASE, 1),
        ("SET", "in:run:0:0", 1),
        ("SET", "keys:run", 1),
        ("LPUSH", "evaluate", 1),
        ("LPUSH", "replies:worker-local", 1),
        ("RPOP", "replies:worker-local"),
        ("BLMOVE", "evaluate", "taken:worker-local", "RIGHT", "LEFT", 0.01),
    ]
    owner = [
        ("GET", "in:run:0:0"),
        ("SET", "in:run:0:0", 1, "GET"),
        ("EVAL", "return redis.call('GET', 'in:run:0:0')", 0),
        ("ACL", "SETUSER", "worker-own"),
        ("SET", ABOUT, 1),
    ]
    for url, commands in ((pool.worker_url("nosy"), worker), (pool.address, owner)):
        with Server.parse(url, "").connect() as client:
            assert client.ping()
            for each in commands:
                with pytest.raises(redis.ResponseError, match=r"(?i)permission|ACL failure"):
                    client.execute_command(*each)


def refusal(address, status=1):
    done = command("run", TABLE_1, "--on", address, status=status)
    assert done.stderr.count("\n") == 1
    assert "owner:" not in done.stderr.replace("owner:PASSWORD", "")
    return done.stderr


def test_a_wrong_address_gets_its_cause_and_remedy(pool, tmp_path):
    password = Server.parse(pool.address, "").password
    assert "copy the whole line" in refusal(pool.address[:-20], 2)
    assert "copy the whole line" in refusal(pool.address.partition("?")[0], 2)
    assert "give ssh://USER@HOST" in refusal("me@rented.example", 2)
    forgotten = command("run", TABLE_1, pool.address, status=2).stderr
    assert "put --on before it" in forgotten
    assert password not in forgotten
    assert "a worker's or a service's URL" in refusal(pool.worker_url("mistaken"), 2)
    assert "refuses the password in its address; take the address" in refusal(pool.address.replace(password, "x"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "(Connection refused); check the address" in refusal(at_port(pool.address, closed.getsockname()[1]))
    with RunningPool(tmp_path, cores=0) as other:
        assert "has another certificate than its address says" in refusal(at_port(pool.address, other.port))
        assert "has no workers; start it with --cores 1 or more, or let a machine join" in refusal(other.address)


def test_a_pool_of_another_version_names_both(pool):
    broker = pool.redis()
    about = broker.set(ABOUT, '{"protocol": 2, "version": "7.0\\u001b", "new": 1}', get=True)
    try:
        assert "runs pfca 7.0\\x1b with version 2 of the pools' protocol, but this is pfca" in refusal(pool.address)
    finally:
        broker.set(ABOUT, about)


def test_a_pool_refuses_a_folder_or_port_that_is_taken_and_a_host_that_is_none(pool, tmp_path):
    def refused(*flags):
        done = command("pool", *flags, status=2)
        assert not done.stdout
        return done.stderr

    assert "is running; stop it, or give this pool another --folder" in refused("--folder", pool.folder)
    assert "in use; give another --port" in refused("--folder", tmp_path, "--port", pool.port)
    assert "with no scheme or port" in refused("--folder", tmp_path, "--host", "rented.example:6380")
