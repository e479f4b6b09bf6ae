"""A deployment without Docker, made by the very commands of the manual."""

import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import psutil

import pfca
from pfca.cluster.valkey import free_ports, server_binary
from tests.client.command import pfca as command
from tests.cluster import is_alive, until

MANUAL = Path(__file__).parents[1] / "docs/how-to/deploy.md"


class ByHand:
    """Only the folder and the ports differ from the manual's, and Valkey stands in for Redis."""

    def __enter__(self):
        self._stack = ExitStack()
        self.home = Path(self._stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))  # a socket's path is short
        self.root, ports = self.home / "pfca-host", free_ports(self._stack, ("broker", "store", "ingestion"))
        (self.home / "redis-server").symlink_to(server_binary())
        path = os.pathsep.join([str(self.home), str(Path(sys.executable).parent), os.environ["PATH"]])
        self._environment = os.environ | {"HOME": str(self.home), "PATH": path, "PFCA_PORT": str(ports["ingestion"])}
        section = MANUAL.read_text().partition("## Without Docker")[2].partition("\n## ")[0]
        section = section.replace("6379", str(ports["broker"])).replace("6378", str(ports["store"]))
        self.setup, self._processes, token = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)[:3]
        self.url, self._running = f"http://127.0.0.1:{ports['ingestion']}", None
        self.shell(self.setup)
        self.token = self.shell(token + "echo $PFCA_TOKEN").decode().strip()
        self.client = pfca.Client(self.url, self.token)
        self._stack.callback(self.stop)
        try:
            self.start()
        except BaseException:
            self._stack.close()
            raise
        return self

    def __exit__(self, *_):
        self._stack.close()

    def shell(self, script, status=0, stdin=b""):
        done = subprocess.run(
            ["sh", "-ec", script], env=self._environment, cwd=self.home, input=stdin, capture_output=True
        )
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout

    def admin(self, words, status=0, stdin=b""):
        if stdin:
            return self.shell(f"pfca admin --folder ~/pfca-host {words}", status, stdin)
        done = command("admin", "--folder", self.root, *words.split(), status=status, cwd=self.home)
        return (done.stderr if status else done.stdout).encode()

    def start(self, servers_only=False):
        lines = self._processes.replace("\\\n", "").splitlines(keepends=True)
        script = "".join(line for line in lines if not (servers_only and "pfca serve" in line))
        with (self.home / "log").open("a") as log:
            self._running = subprocess.Popen(
                ["sh", "-c", f"{script}wait"], env=self._environment, stdout=log, stderr=log, process_group=0
            )
        until(lambda: all((self.root / each / "server.sock").exists() for each in ("broker", "store")))
        until(lambda: servers_only or self._is_up())

    def _is_up(self):
        with suppress(httpx.TransportError):
            return httpx.get(f"{self.url}/v1/health", trust_env=False).is_success

    def stop(self):
        if running := self._running:
            self._running, children = None, psutil.Process(running.pid).children(recursive=True)
            os.killpg(running.pid, signal.SIGKILL)
            running.wait()
            until(lambda: not any(map(is_alive, children)))
            for each in ("broker", "store"):
                (self.root / each / "server.sock").unlink(missing_ok=True)
