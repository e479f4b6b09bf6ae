"""A pool over SSH: the user's own `ssh` runs `pfca pool --attached` on a machine's loopback, and forwards a port.

The standard input of that command brings the pool's certificate and password, and then a sign of life now and then. So
the pool ends when the link does, and the pool that is started in its place has the same address.
"""

import json
import os
import secrets
import select
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from subprocess import PIPE, STDOUT
from typing import IO, cast
from urllib.parse import unquote, urlsplit

from pfca.cluster.processes import START_SECONDS
from pfca.cluster.valkey import free_ports
from pfca_common.errors import InputError, ServiceError
from pfca_common.text.wording import clipped
from pfca_services.pool.folder import CREDENTIALS, PoolFolder

BEAT_SECONDS, SILENT_SECONDS = 2, 30
RETRY_SECONDS = 5
FAR_PORTS = range(20_000, 32_768)  # below those that Linux deals out
SSH = (
    "ssh -T -o RemoteCommand=none -o ClearAllForwardings=no -o ConnectTimeout=10 -o ServerAliveInterval=10 "
    "-a -k -x "  # the machine is not trusted, so it gets no agent, ticket or display, whatever ssh_config says
    "-S none"  # a shared connection would outlast the run, and keep the forwarded port from the next link
)


@contextmanager
def pool_over_ssh(url: str, cores: int | None) -> Iterator[str]:
    """The address of a pool on that machine, which lasts as long as the block."""
    machine, is_over = _Machine(url), threading.Event()
    with ExitStack() as stack:
        port = free_ports(stack, ["ssh"])["ssh"]
        with tempfile.TemporaryDirectory(prefix="pfca-") as path:
            (folder := PoolFolder(Path(path))).settle("127.0.0.1", port)
            address, credentials = folder.address, json.dumps({name: folder.read(name) for name in CREDENTIALS})

        def connect() -> _Ssh:
            return _Ssh(machine.command(port, cores), credentials)

        ssh = stack.enter_context(closing(connect()))
        ssh.await_pool(machine)
        (keeper := threading.Thread(target=_keep, args=[ssh, connect, is_over], daemon=True)).start()
        stack.callback(keeper.join)
        stack.callback(is_over.set)
        yield address


def _keep(ssh: "_Ssh", connect: Callable[[], "_Ssh"], is_over: threading.Event) -> None:
    """Send signs of life, and run `ssh` again whenever it has ended."""
    while not is_over.wait(BEAT_SECONDS):
        ssh.say("")
        if ssh.process.poll() is not None:
            ssh.close()
            with suppress(ServiceError):
                ssh = connect()
            is_over.wait(RETRY_SECONDS)
    ssh.close()


class _Machine:
    """What an `ssh://` URL names."""

    def __init__(self, url: str) -> None:
        wrong = InputError("a machine must be given as ssh://[USER@]HOST[:PORT][/PATH/TO/pfca], without a password")
        try:
            parts = urlsplit(url)
            user, port = unquote(parts.username or ""), parts.port
        except ValueError:
            raise wrong from None
        host = parts.netloc.rpartition("@")[2]  # as typed, for `Host` in ssh_config; `hostname` is in lower case
        self.host = (host.rpartition(":")[0] if port else host).strip("[]")
        has_excess = parts.password or parts.query or not unquote(url).isprintable()
        if not self.host or self.host.startswith("-") or port == 0 or has_excess:
            raise wrong
        self._login = [*(["-l", user] if user else []), *(["-p", str(port)] if port else []), "--", self.host]
        self._path = unquote(parts.path).rstrip("/")

    def command(self, port: int, cores: int | None) -> list[str]:
        """Starts a pool there, behind this port here."""
        far_port, program = secrets.choice(FAR_PORTS), shlex.quote(self._path or "pfca")
        if self._path.startswith("/~/"):
            program = "~/" + shlex.quote(self._path.removeprefix("/~/"))
        # A shell that is not interactive seldom looks where pipx and `pip install --user` put their commands.
        remote = f'env PATH="$PATH":"$HOME/.local/bin" {program} pool --attached --port {far_port}'
        remote += f" --cores {cores}" if cores else ""
        return [*SSH.split(), "-L", f"127.0.0.1:{port}:127.0.0.1:{far_port}", *self._login, remote]

    def failure(self, status: int, said: str) -> str:
        install = f"install pfca {version('pfca')} there, from the same source as here"
        if status == 255:
            return f"ssh could not reach {self.host} ({said}); check that `ssh` to it works by hand"
        if status in (126, 127):
            lack = f"no program at {self._path.replace('/~/', '~/')}" if self._path else "no pfca on its PATH"
            return f"{self.host} has {lack}; {install}, or say where it is: ssh://HOST/PATH/TO/pfca"
        if "No such command" in said or "No such option" in said:
            return f"the pfca on {self.host} is too old to be a pool; {install}"
        return f"the pool on {self.host} did not start: {said or f'its exit status was {status}'}"


class _Ssh:
    """One run of `ssh`, and so one pool."""

    def __init__(self, command: list[str], credentials: str) -> None:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PFCA_")}
        try:
            self.process = subprocess.Popen(command, bufsize=0, stdin=PIPE, stdout=PIPE, stderr=STDOUT, env=environment)
        except OSError as error:
            raise ServiceError(f"cannot run ssh: {error.strerror}; install OpenSSH's client") from None
        self._input = cast(IO[bytes], self.process.stdin)
        self._last_lines, self._is_ready = deque[str](maxlen=3), threading.Event()
        self._reader = threading.Thread(target=self._read, args=[self.process.stdout], daemon=True)
        self._reader.start()
        self.say(credentials)

    def await_pool(self, machine: _Machine) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not self._is_ready.wait(0.1):
            self.say("")  # or a pool that is slow to start would take the link for lost
            if not self._reader.is_alive():
                raise ServiceError(machine.failure(self.process.wait(), " ".join(self._last_lines)))
            if time.monotonic() > deadline:
                raise ServiceError(f"no pool started on {machine.host} within {START_SECONDS} s; try `ssh` by hand")

    def say(self, line: str) -> None:
        with suppress(OSError, ValueError):
            self._input.write(f"{line}\n".encode())

    def close(self) -> None:
        self._input.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(BEAT_SECONDS)
        self.process.kill()
        self.process.wait()

    def _read(self, output: IO[bytes]) -> None:
        """A login script may print lines of its own before the address."""
        with output:
            while line := output.readline(2048):
                if b"rediss://" in line:
                    self._is_ready.set()
                elif text := line.decode(errors="replace").strip():
                    self._last_lines.append(clipped(text, 200))


class Attachment:
    """The other machine's end: the standard input of `pfca pool --attached`."""

    def __init__(self, folder: PoolFolder) -> None:
        try:
            files = json.loads(sys.stdin.buffer.readline())
            for name in CREDENTIALS:
                folder.write(name, files[name])
        except (ValueError, KeyError, TypeError):
            raise InputError("--attached is for `pfca run --on ssh://…`, which sends the pool's certificate") from None
        self._heard = time.monotonic()

    def is_alive(self) -> bool:
        if select.select([sys.stdin], [], [], 0)[0]:
            self._heard = time.monotonic()
            return bool(os.read(sys.stdin.fileno(), 4096))
        return time.monotonic() - self._heard < SILENT_SECONDS
