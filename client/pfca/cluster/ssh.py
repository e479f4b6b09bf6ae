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
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import IO
from urllib.parse import unquote, urlsplit

from pfca.cluster.processes import START_SECONDS
from pfca.cluster.valkey import free_ports
from pfca_common.errors import InputError, ServiceError
from pfca_common.text.wording import clipped
from pfca_services.pool.folder import CREDENTIALS, PoolFolder

BEAT_SECONDS, SILENT_SECONDS = 2, 30
RETRY_SECONDS = 5
FAR_PORTS = range(20_000, 32_768)  # below those that Linux deals out
# The other machine is not trusted, so it gets neither the user's agent nor the display, whatever ssh_config says.
SSH = "ssh -a -x -T -o RemoteCommand=none -o ClearAllForwardings=no -o ConnectTimeout=10 -o ServerAliveInterval=10"


@contextmanager
def pool_over_ssh(url: str, cores: int | None) -> Iterator[str]:
    """The address of a pool on that machine, which lasts as long as the block."""
    with ExitStack() as stack:
        port = free_ports(stack, ["ssh"])["ssh"]
        with tempfile.TemporaryDirectory(prefix="pfca-") as path:
            (folder := PoolFolder(Path(path))).settle("127.0.0.1", port)
            address, credentials = folder.address, json.dumps({name: folder.read(name) for name in CREDENTIALS})
        tunnel = _Tunnel(url, cores, port, credentials)
        stack.callback(tunnel.end)
        tunnel.start()
        yield address


class _Tunnel:
    """Runs `ssh`, and runs it again whenever it ends."""

    def __init__(self, url: str, cores: int | None, port: int, credentials: str) -> None:
        try:
            parts = urlsplit(url)
            user, host, far_port = unquote(parts.username or ""), parts.netloc.rpartition("@")[2], parts.port
        except ValueError:
            parts, host = urlsplit(""), ""
        if not host or host.startswith("-") or parts.password or parts.query or not url.isprintable():
            raise InputError("a machine must be given as ssh://[USER@]HOST[:PORT][/PATH/TO/pfca], without a password")
        self._host = (host.rpartition(":")[0] if far_port else host).strip("[]")  # as typed, for `Host` in ssh_config
        self._login = [*(["-l", user] if user else []), *(["-p", str(far_port)] if far_port else []), "--", self._host]
        program = unquote(parts.path).removeprefix("/~/") if parts.path.strip("/") else "pfca"
        self._command = f"{shlex.quote(program)} pool --attached" + (f" --cores {cores}" if cores else "")
        self._port, self._credentials = port, credentials
        self._is_over, self._lock = threading.Event(), threading.Lock()
        self._ssh: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        ssh, deadline = self._connect(), time.monotonic() + START_SECONDS
        while not self._is_ready.wait(0.05):
            if not self._reader.is_alive():
                raise ServiceError(self._failure(ssh.wait()))
            if time.monotonic() > deadline:
                raise ServiceError(f"no pool started on {self._host} within {START_SECONDS} s; try `ssh` to it by hand")
        threading.Thread(target=self._keep, daemon=True).start()

    def end(self) -> None:
        with self._lock:
            self._is_over.set()
        if ssh := self._ssh:
            with suppress(OSError, subprocess.TimeoutExpired):
                assert ssh.stdin
                ssh.stdin.close()
                ssh.wait(BEAT_SECONDS)
            ssh.kill()
            ssh.wait()

    def _connect(self) -> subprocess.Popen[bytes]:
        far_port = secrets.choice(FAR_PORTS)
        forward = ["-L", f"127.0.0.1:{self._port}:127.0.0.1:{far_port}"]
        # A shell that is not interactive seldom looks where pipx and `pip install --user` put their commands.
        remote = f'env PATH="$PATH:$HOME/.local/bin" {self._command} --port {far_port}'
        command, pipe = [*SSH.split(), *forward, *self._login, remote], subprocess.PIPE
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PFCA_")}
        try:
            self._ssh = ssh = subprocess.Popen(command, 0, None, pipe, pipe, subprocess.STDOUT, env=environment)
        except OSError as error:
            raise ServiceError(f"cannot run ssh: {error.strerror}; install OpenSSH's client") from None
        self._last_lines, self._is_ready = deque[str](maxlen=3), threading.Event()
        self._reader = threading.Thread(target=self._read, args=[ssh.stdout], daemon=True)
        self._reader.start()
        self._say(self._credentials)
        return ssh

    def _keep(self) -> None:
        while not self._is_over.wait(BEAT_SECONDS):
            self._say("")
            if self._ssh and self._ssh.poll() is not None:
                with self._lock, suppress(ServiceError):
                    if not self._is_over.is_set():
                        self._connect()
                self._is_over.wait(RETRY_SECONDS)

    def _say(self, line: str) -> None:
        assert self._ssh
        assert self._ssh.stdin
        with suppress(OSError, ValueError):
            self._ssh.stdin.write(f"{line}\n".encode())

    def _read(self, output: IO[bytes]) -> None:
        """A login script may print lines of its own before the address."""
        with output:
            while line := output.readline(2048):
                if b"rediss://" in line:
                    self._is_ready.set()
                elif text := line.decode(errors="replace").strip():
                    self._last_lines.append(clipped(text, 200))

    def _failure(self, status: int) -> str:
        said, install = (
            " ".join(self._last_lines),
            f"install pfca {version('pfca')} there, from the same source as here",
        )
        if status == 255:
            return f"ssh could not reach {self._host} ({said}); check that `ssh` to it works by hand"
        if status == 127:
            return f"{self._host} has no pfca on its PATH; {install}, or say where it is: ssh://HOST/PATH/TO/pfca"
        if "No such command" in said or "No such option" in said:
            return f"the pfca on {self._host} is too old to be a pool; {install}"
        return f"the pool on {self._host} did not start: {said or f'its exit status was {status}'}"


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
