"""A pool on this machine: a broker behind TLS, this machine's workers, and perhaps Flower."""

import asyncio
import os
import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from pfca.cluster.launcher import Launcher
from pfca.cluster.processes import Processes, await_start
from pfca.cluster.valkey import READY, free_ports, memory_flags, server_command
from pfca_common.errors import ServiceError
from pfca_common.options.machine import default_cache_mb
from pfca_common.options.settings import Settings
from pfca_common.text.wording import counted
from pfca_services.admin.folder import new_password
from pfca_services.admin.workers import LOCAL_ACCOUNT
from pfca_services.pool.folder import PoolFolder
from pfca_services.pool.keeper import LeaseKeeper
from pfca_services.pool.relay import relay

STEP_SECONDS = 0.1


class Pool:
    """The processes of a pool whose folder is settled. They end with `stack`."""

    def __init__(
        self, stack: ExitStack, launcher: Launcher, folder: PoolFolder, cores: int, flower_port: int | None
    ) -> None:
        settings = Settings.from_environment()
        self._folder, self._cores, cache_mb = folder, cores, settings.cache_mb or default_cache_mb(cores)
        self._port = free_ports(stack, ["broker"])["broker"]
        passwords = {LOCAL_ACCOUNT: new_password(), "flower": new_password()}
        folder.write_accounts(passwords)
        command = server_command(self._port, folder.path / "users.acl", *memory_flags(settings))
        stack.enter_context(launcher)
        self._processes = processes = Processes(cache_mb, shows_logs=True)
        stack.callback(processes.stop)
        processes.add_program("broker", command)
        processes.await_line("broker", READY, self._check)
        folder.write("server.port", str(self._port))
        self._broker = stack.enter_context(folder.connected())
        self._keeper = LeaseKeeper(self._broker, cache_mb)
        self._keeper.step()

        def environment(account: str) -> dict[str, str]:
            url = f"redis://{account}:{passwords[account]}@127.0.0.1:{self._port}"
            own = Settings(url, host=settings.host, port=flower_port or 0, health_file=settings.health_file)
            return replace(own, cache_mb=cache_mb).as_environment() | {"TMPDIR": str(processes.cache_folder)}

        processes.add_service(LOCAL_ACCOUNT, launcher, "worker", environment(LOCAL_ACCOUNT) | {"cores": str(cores)})
        if flower_port:
            login = {"PFCA_FLOWER_PASSWORD": os.environ.get("PFCA_FLOWER_PASSWORD", "")}
            processes.add_service("flower", launcher, "flower", environment("flower") | login)

    def open(self, listener: socket.socket) -> None:
        """Wait for this machine's cores, and then let others in."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        try:
            context.load_cert_chain(self._folder.path / "tls.crt", self._folder.path / "tls.key")
        except OSError:
            raise ServiceError(f"the certificate in {self._folder.path} is damaged; remove tls.crt there") from None
        await_start(f"the pool's {counted(self._cores, 'core')}", self._has_all_cores, self._check)
        self._relay = threading.Thread(target=asyncio.run, args=[relay(listener, context, self._port)], daemon=True)
        self._relay.start()

    def serve(self, notify: Callable[[str], None], is_wanted: Callable[[], bool]) -> None:
        had_owner = False
        while is_wanted():
            if not self._relay.is_alive():
                raise ServiceError("the pool's TLS relay has stopped; start the pool again")
            self._check()
            if (has_owner := self._keeper.step()) != had_owner:
                notify("an owner has taken the pool" if has_owner else "the owner has left, and its data is dropped")
            had_owner = has_owner
            time.sleep(STEP_SECONDS)

    def _has_all_cores(self) -> bool:
        return sum(client["cmd"] == "blmove" for client in self._broker.client_list()) >= self._cores

    def _check(self) -> None:
        """Start a service again that was killed. Any other death ends the pool."""
        for name in self._processes.dead():
            if name == "broker" or self._processes.running[name].wait() >= 0:
                raise ServiceError(f"the {name} process died: {self._processes.cause_of_death(name)}")
            self._processes.start(name)
