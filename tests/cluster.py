"""A real local cluster, with the handles that tests need to watch it and to harm it."""

import atexit
import re
import secrets
import signal
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import httpx
import psutil
import redis

import pfca
from pfca.cluster.launcher import Launcher
from pfca.cluster.local_cluster import LocalCluster
from pfca_common.options.settings import Settings
from pfca_common.servers.accounts import broker_rules
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import COUNTS, SUSPENSIONS, WORKER_RECORDS
from pfca_services.decision.keys import SIGNING_KEY

# Short leases and small tasks, so that a job of a second or two has a middle in which things can go wrong.
BRISK = Settings(planned_workers=1, lease_seconds=2, task_seconds=0.13)


def until(condition, seconds=60):
    """It looks less often at a condition that is costly, such as a request, and has long been false."""
    started = asked = time.monotonic()
    while not (value := condition()):
        now = time.monotonic()
        assert now < started + seconds, "the condition never came true"
        time.sleep(max(0.01, min(10 * (now - asked), (now - started) / 10, 0.1)))
        asked = time.monotonic()
    return value


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def stop(process):
    """Return once the process stands still, which is some time after the signal is sent. False if it has ended."""
    try:
        process.send_signal(signal.SIGSTOP)
        watched = psutil.Process(process.pid)
        until(lambda: watched.status() in (psutil.STATUS_STOPPED, psutil.STATUS_ZOMBIE))
        return watched.status() == psutil.STATUS_STOPPED
    except psutil.NoSuchProcess:
        return False


class LastingLauncher(Launcher):
    """Its fork server outlasts a cluster, so that the next one need not wait for the imports again."""

    program = (str(Path(__file__).with_name("warm_fork_server.py")),)

    def __exit__(self, *_):
        pass


LAUNCHER = LastingLauncher()
atexit.register(Launcher.__exit__, LAUNCHER)


class Cluster(LocalCluster):
    launcher = LAUNCHER

    def __init__(self, settings=BRISK, durable=False, **changes):
        super().__init__(replace(settings, **changes), durable, self.launcher)
        self.client = pfca.Client(self.url, self.token)
        self.store = Store(LocalCluster.server_url(self, "store", "admin"))

    def redis(self, server, account="admin"):
        return redis.from_url(LocalCluster.server_url(self, server, account), protocol=2)

    def http(self, method, path, token=None, **request):
        """A request with the operator's token or another."""
        headers = {"Authorization": f"Bearer {token or self.token}", **request.pop("headers", {})}
        return httpx.request(method, f"{self.url}/v1{path}", headers=headers, trust_env=False, verify=False, **request)

    def add_user(self, name, team, **query):
        return self.http("POST", "/users", params={"name": name, "team": team, **query}).json()["token"]

    def add_worker_account(self, name):
        password = secrets.token_hex(16)
        rules = broker_rules(name).split()
        self.redis("broker").unlink(f"taken:{name}")  # as revoking an earlier account of that name would
        self.redis("broker").execute_command("ACL", "SETUSER", name, "on", f">{password}", *rules)
        return f"redis://{name}:{password}@127.0.0.1:{self.ports['broker']}"

    def clear_standings(self):
        """Forget what the worker accounts have done, and wait until none is blocked."""
        broker = self.redis("broker")
        self.redis("store").delete(SUSPENSIONS, WORKER_RECORDS)
        until(lambda: all(broker.type(f"taken:{account}") != b"string" for account in broker.acl_users()))

    def kill(self, name):
        self.processes.running[name].kill()
        self.processes.running[name].wait()

    def revive(self):
        for name in self.processes.dead():
            self.processes.start(name)

    @contextmanager
    def workers_paused(self, *names):
        """These workers, or all, hold no task and take none until the block ends."""
        with ExitStack() as pauses:
            for name in names or [name for name in self.processes.running if name.startswith("worker-")]:
                pauses.enter_context(self.paused(name))
                until(partial(self._stop_if_idle, name))
            yield

    def _stop_if_idle(self, worker):
        """A worker asks for one task at a time, so once its request is called off, no other is on its way."""
        broker, [process] = self.redis("broker"), self.cores(worker)
        waiting = [each["id"] for each in broker.client_list() if each["user"] == worker and "b" in each["flags"]]
        if waiting and stop(process) and any(map(broker.client_unblock, waiting)):
            return True
        process.send_signal(signal.SIGCONT)
        return False

    @contextmanager
    def paused(self, name):
        """Yields a function that stops the process, or a machine's cores, until the block ends."""
        processes = self.cores(name) if name.startswith("worker-") else [self.processes.running[name]]
        try:
            yield lambda: all([stop(process) for process in processes])  # noqa: C419
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGCONT)

    def cores(self, machine="worker-1"):
        process = psutil.Process(self.processes.running[machine].pid)
        return until(lambda: list(filter(is_alive, process.children())))

    def counted(self, job):
        return len(self.store.entries(COUNTS, job.id))

    def log(self, name):
        return self.processes.log(name).read_text()

    def files(self, folder, job_id=""):
        return [path for path in (self.processes.folder / folder).glob(f"{job_id}*") if path.name != SIGNING_KEY]

    @property
    def key_holder(self):
        """The key that decision logs."""
        return until(lambda: re.findall(r"ed25519:\S+", self.log("decision")))[-1]


class ClockedCluster(Cluster):
    """Its leases are long, and run out because a test puts decision's clock forward."""

    LEASE_SECONDS = 60

    def __init__(self, **changes):
        super().__init__(lease_seconds=self.LEASE_SECONDS, **changes)
        self._skipped = 0.0

    def _start_service(self, name):
        if name == "decision":
            for file in ("skip", "skipped"):
                self.processes.write(file, "0.0")
        super()._start_service(name)

    def skip(self, leases):
        """Put the clock forward by so many leases. An honest worker that holds a task may lose it, so pause them."""
        self._skipped += leases * self.LEASE_SECONDS
        self.processes.write("skip", str(self._skipped))
        until(lambda: (self.processes.folder / "skipped").read_text() == str(self._skipped))

    def skip_until(self, condition):
        """Each step is shorter than a lease, so a heartbeat between any two keeps the lease alive."""
        until(lambda: condition() or self.skip(0.8))
