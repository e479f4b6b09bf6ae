"""The local cluster: the same servers, accounts and services as a deployment, on loopback and random ports."""

import secrets
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Self

from pfca.cluster.launcher import Launcher
from pfca.cluster.processes import Processes
from pfca.cluster.valkey import READY, free_ports, memory_flags, server_binary, server_command
from pfca.http.transport import Transport
from pfca_common.errors import ServiceError
from pfca_common.options.settings import Settings
from pfca_common.servers.accounts import TRUSTED, WORKER_PREFIX, broker_acl, store_acl

RESTARTS_PER_MACHINE = 5


class LocalCluster:
    """Starts both servers and all services as child processes, and stops them on exit.

    With `durable`, the store keeps an append-only file. Without it, the table never touches the disk. A `launcher` that
    was started early has already done its imports. If the settings name a pool, the cluster has no workers.
    """

    def __init__(self, settings: Settings, durable: bool = False, launcher: Launcher | None = None) -> None:
        self._launcher, self._lock, self._has_ended = launcher or Launcher(), threading.Lock(), False
        self._settings, self._durable = settings, durable
        machines = 0 if settings.pool else settings.machines
        self._workers = [f"{WORKER_PREFIX}{number}" for number in range(1, machines + 1)]
        self._restarts = 0
        self.token = secrets.token_urlsafe(32)
        self._passwords = {
            "broker": {account: secrets.token_hex(32) for account in ("admin", *TRUSTED, *self._workers)},
            "store": {account: secrets.token_hex(32) for account in ("admin", *TRUSTED)},
        }
        self._reservations = ExitStack()
        self.ports = free_ports(self._reservations, ("broker", "store", "ingestion"))
        self.url = f"http://127.0.0.1:{self.ports['ingestion']}"

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._reservations)
            server_binary()  # early: a system without the binary may lack process groups too
            stack.enter_context(self._launcher)
            afterwards = stack.enter_context(ExitStack())
            self.processes = Processes(self._settings.cache_mb if self._workers else 0)
            stack.callback(self.processes.stop)
            self._start(afterwards)
            self._started = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if isinstance(error, ServiceError):  # a request that failed says less than the service that died
                time.sleep(0.1)
                self.check()
        finally:
            with self._lock:
                self._has_ended = True
                self._started.close()

    def server_url(self, server: str, account: str) -> str:
        return f"redis://{account}:{self._passwords[server][account]}@127.0.0.1:{self.ports[server]}"

    def check(self) -> None:
        """Start a dead worker again. If any other service has died, fail with the reason."""
        with self._lock:
            if self._has_ended:
                raise ServiceError("this cluster has ended, and its jobs with it; fetch results inside the with block")
            for name in self.processes.dead():
                if name not in self._workers or self._restarts >= RESTARTS_PER_MACHINE * len(self._workers):
                    raise ServiceError(f"the {name} process died: {self.processes.cause_of_death(name)}")
                self._restarts += 1
                self.processes.start(name)

    def _start(self, afterwards: ExitStack) -> None:
        self._start_servers()
        for name in ("broker", "store"):
            self.processes.await_line(name, READY, self.check)
        if self._settings.pool:  # once the services have ended, so that none claims the pool again
            from pfca_common.servers.pool import pool_at, release
            from pfca_common.servers.store import Store

            with closing((store := Store(self.server_url("store", "admin"))).redis):
                afterwards.callback(release, pool_at(self._settings.pool, "--on"), store.pool_owner())
        for name in (*TRUSTED, *self._workers):
            self._start_service(name)
        self.transport = Transport(self.url, self.token, watch=self.check)
        self.processes.await_line("ingestion", "listening on", self.check)

    def _start_servers(self) -> None:
        durability = ["--appendonly", "yes", "--appendfsync", "always"] if self._durable else []
        flags = {"broker": memory_flags(self._settings), "store": durability}
        for name, acl in (("broker", broker_acl), ("store", store_acl)):
            self.processes.write(f"{name}.acl", acl(self._passwords[name]))
            self.processes.add_program(name, server_command(self.ports[name], f"{name}.acl", *flags[name]))

    def _start_service(self, name: str) -> None:
        """Start a service, and tell it only its own secrets."""
        folder = self.processes.folder
        secrets_and_places = {
            "broker_url": self.server_url("broker", name),
            "store_url": self.server_url("store", name) if name in TRUSTED else "",
            "pool": self._settings.pool if name in ("ingestion", "decision") else "",
            "token": self.token if name == "ingestion" else "",
            "key_folder": str(folder / "keys") if name == "decision" else "",
            "upload_folder": str(folder / "uploads") if name == "ingestion" else "",
        }
        settings = replace(self._settings, host="127.0.0.1", port=self.ports["ingestion"], **secrets_and_places)  # type: ignore[arg-type]
        environment = settings.as_environment()
        environment["TMPDIR"] = str(folder if name in TRUSTED else self.processes.cache_folder)
        if name == "ingestion":
            environment["plan"] = settings.given_plan.hex()
        elif name not in TRUSTED:
            environment["cores"] = str(settings.cores or -(-settings.workers // settings.machines))
        self.processes.add_service(name, self._launcher, name if name in TRUSTED else "worker", environment)
