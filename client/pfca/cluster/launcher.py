"""The command's side of `fork_server.py`. It imports little, so that it can start before the command's own imports."""

import json
import os
import selectors
import signal
import socket
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Self

from pfca_common.errors import ServiceError
from pfca_services.open_files import allow_open_files

_WITHHELD = ("PFCA_", "CELERY_", "KOMBU_")  # the user's variables may hold secrets, or overrule the cluster's settings
# macOS may lose a socket that its sender closes while it is on its way. Python's multiprocessing waits there too.
_AWAITS_RECEIPT = sys.platform == "darwin"


class Launcher:
    """Starts services from one fork server. Entering starts that server, unless it runs, and leaving ends it."""

    program = ("-m", "pfca.cluster.fork_server")
    _server: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        if self._server is None and hasattr(os, "fork"):
            allow_open_files()
            inherited = {name: value for name, value in os.environ.items() if not name.startswith(_WITHHELD)}
            self._requests, far_end = socket.socketpair()
            with far_end:
                self._server = subprocess.Popen(
                    [sys.executable, "-P", *self.program],
                    env=inherited | {"OPENBLAS_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"},
                    cwd="/",
                    stdin=far_end.fileno(),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    process_group=0,  # out of the reach of Ctrl-C
                )
        return self

    def __exit__(self, *_: object) -> None:
        if self._server:
            self._requests.close()
            self._server.kill()
            self._server.wait()
            self._server = None

    def launch(
        self, service: str, environment: Mapping[str, str], folder: Path, group: int, log: IO[bytes]
    ) -> "ForkedProcess":
        """Start a service in this folder and process group. The server may still be importing."""
        (settings, own_settings), (own_report, report) = socket.socketpair(), socket.socketpair()
        with settings, own_settings, report:
            try:
                socket.send_fds(self._requests, [b"+"], [settings.fileno(), log.fileno(), report.fileno()])
                own_settings.sendall(json.dumps([service, dict(environment), str(folder), group]).encode())
            except ConnectionError:
                own_report.close()
                raise _gone() from None
            if _AWAITS_RECEIPT:
                with selectors.DefaultSelector() as selector:
                    for each in (own_report, self._requests):  # the process's id, or the server's end
                        selector.register(each, selectors.EVENT_READ)
                    selector.select()
        return ForkedProcess(own_report)


class ForkedProcess:
    """A service's process, with the part of `subprocess.Popen` that a cluster needs."""

    def __init__(self, report: socket.socket) -> None:
        self._report = report
        self._told: list[int] = []  # the process's id, and then its exit status

    @property
    def pid(self) -> int:
        self._hear(1, None)
        return self._told[0]

    def poll(self) -> int | None:
        with suppress(BlockingIOError):
            self._hear(2, 0)
        return self._told[1] if len(self._told) > 1 else None

    def wait(self, timeout: float | None = None) -> int:
        self._hear(2, timeout)
        return self._told[1]

    def send_signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            if self.poll() is None:
                os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def end(self, seconds: float) -> None:
        """Kill the process if it has started, give the server time to reap it, and let go of it."""
        with self._report, suppress(ServiceError, TimeoutError):
            if self.poll() is None and self._told:
                self.kill()
                self.wait(seconds)

    def _hear(self, count: int, timeout: float | None) -> None:
        while len(self._told) < count:
            self._report.settimeout(timeout)
            if not (number := self._report.recv(4)):
                raise _gone()
            self._told.append(int.from_bytes(number, signed=True))
        if len(self._told) > 1:
            self._report.close()


def _gone() -> ServiceError:
    return ServiceError("the process that starts the services died, perhaps for lack of memory")
