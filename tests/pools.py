"""A real `pfca pool` in a process of its own, with the handles that tests need to watch it and to harm it."""

import os
import shlex
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import redis

from tests.client.command import COMMAND, pfca
from tests.cluster import is_alive, until


def at_port(address, port):
    """The address of the same pool behind a relay."""
    return address.replace(f":{urlsplit(address).port}?", f":{port}?")


class RunningPool:
    def __init__(self, folder, cores=1, flags=("--host", "127.0.0.1", "--port", "0"), env=None):
        self.folder, self._cores, self._flags, self._env = Path(folder), cores, flags, env or {}
        self._log, self._machines = tempfile.TemporaryFile("a+"), []  # noqa: SIM115

    def __enter__(self):
        return self.start(*self._flags)

    def __exit__(self, *_):
        for process in (*self._machines, self.process):
            process.terminate()
            process.wait(30)
        self._log.close()

    def start(self, *flags):
        """Without flags, the folder alone says where the pool is."""
        command = [*COMMAND, "pool", "--folder", self.folder, "--cores", str(self._cores), *flags]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=self._log, text=True, env=os.environ | self._env
        )
        with self.process.stdout:
            self.address = self.process.stdout.readline().removesuffix("\n")
        assert self.address, self.log
        self.port = urlsplit(self.address).port
        return self

    def kill(self):
        """Return once all its processes have ended."""
        family = psutil.Process(self.process.pid).children(recursive=True)
        self.process.kill()
        self.process.wait()
        until(lambda: not any(map(is_alive, family)))

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read()

    @property
    def broker_port(self):
        """On loopback, without TLS."""
        return int((self.folder / "server.port").read_text())

    def redis(self):
        password = (self.folder / "admin.password").read_text()
        return redis.Redis("127.0.0.1", self.broker_port, username="admin", password=password, protocol=2)

    def worker_url(self, name):
        variable, *command = shlex.split(pfca("pool", "--folder", self.folder, "--add-worker", name).stdout)
        assert command == ["pfca", "serve", "worker"]
        return variable.removeprefix("PFCA_BROKER_URL=")

    def join(self, url, cores=1):
        """Start a further machine."""
        environment = os.environ | {"PFCA_BROKER_URL": url, "PFCA_WORKERS": str(cores)}
        self._machines.append(subprocess.Popen([*COMMAND, "serve", "worker"], env=environment, stderr=self._log))
        return self._machines[-1]

    def cores(self):
        """The accounts of the connected cores."""
        with suppress(redis.ConnectionError), self.redis() as broker:
            return sorted(each["user"] for each in broker.client_list() if each["cmd"] == "blmove")
        return []
