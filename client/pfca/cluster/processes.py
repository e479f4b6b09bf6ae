"""Named child processes with a private folder, and one for the workers' caches.

Neither processes nor folders outlive the command, even if it is killed.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

from pfca.cluster.launcher import ForkedProcess, Launcher
from pfca_common.errors import ServiceError
from pfca_common.options.machine import SHARED_MEMORY, fits_shared_memory

START_SECONDS = 120
_FULL_BYTES = 2**20
_MAKE_ROOM = "free some space, or set TMPDIR to another folder"
_REAPING_SECONDS = 2

Process = subprocess.Popen[bytes] | ForkedProcess


def await_start(what: str, has_started: Callable[[], bool], check: Callable[[], None]) -> None:
    """`check` raises if the wait is in vain."""
    deadline = time.monotonic() + START_SECONDS
    while not has_started():
        check()
        if time.monotonic() > deadline:
            raise ServiceError(f"{what} did not start within {START_SECONDS} s")
        time.sleep(0.01)


class Processes:
    """Starts, watches and stops a group of child processes. With `shows_logs`, services log to the standard error."""

    def __init__(self, cache_mb: float = 0, shows_logs: bool = False) -> None:
        self._shows_logs = shows_logs
        with _writing("a temporary folder"):
            self.folder = Path(tempfile.mkdtemp(prefix="pfca-"))
            self.cache_folder = self.folder
            if fits_shared_memory(cache_mb):
                self.cache_folder = Path(tempfile.mkdtemp(prefix="pfca-", dir=SHARED_MEMORY))
        self._folders = {self.folder, self.cache_folder}
        self.running: dict[str, Process] = {}
        self._starters: dict[str, Callable[[IO[bytes]], Process]] = {}
        # The services get a process group of their own, which keeps Ctrl-C from them and lets one signal end them all.
        self._janitor = subprocess.Popen(
            [sys.executable, "-I", "-S", str(Path(__file__).with_name("janitor.py")), *self._folders],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )

    def write(self, name: str, text: str) -> None:
        """Put a file in the folder."""
        with _writing(self.folder / name):
            (self.folder / name).write_text(text)

    def add_program(self, name: str, command: Sequence[str]) -> None:
        self._starters[name] = lambda log: subprocess.Popen(
            command,
            env={},
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            process_group=self._janitor.pid,
        )
        self.start(name)

    def add_service(self, name: str, launcher: Launcher, service: str, environment: Mapping[str, str]) -> None:
        launch = partial(launcher.launch, service, environment, self.folder, self._janitor.pid)
        self._starters[name] = lambda log: launch(sys.stderr.buffer if self._shows_logs else log)
        self.start(name)

    def start(self, name: str) -> None:
        with _writing(self.log(name)):
            log = self.log(name).open("ab")
        with log:
            self.running[name] = self._starters[name](log)

    def log(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def await_line(self, name: str, text: str, check: Callable[[], None]) -> None:
        """Wait until a process has logged this text."""
        await_start(f"the {name} process", lambda: text in self.log(name).read_text(errors="replace"), check)

    def dead(self) -> list[str]:
        return [name for name, process in self.running.items() if process.poll() is not None]

    def cause_of_death(self, name: str) -> str:
        code = self.running[name].wait()
        if code < 0:
            hint = ", perhaps for lack of memory" if -code == signal.SIGKILL else ""
            return f"it was ended by signal {-code} ({signal.strsignal(-code)}){hint}"
        last_words = self.log(name).read_text(errors="replace").strip().rpartition("\n")[2]
        if shutil.disk_usage(self.folder).free < _FULL_BYTES:  # so its last words may be lost
            return f"it exited with status {code}, and the disk of {self.folder.parent} is full; {_MAKE_ROOM}"
        return f"it exited with status {code}: {last_words[:300] or 'see its log'}"

    def stop(self) -> None:
        try:
            self._kill_group()
            for process in self.running.values():
                if isinstance(process, ForkedProcess):
                    process.end(_REAPING_SECONDS)
            self._kill_group()  # a service may have joined it just now
            for process in (*self.running.values(), self._janitor):
                if isinstance(process, subprocess.Popen):
                    process.wait()
        finally:
            for folder in self._folders:
                shutil.rmtree(folder, ignore_errors=True)
            if self._janitor.stdin:
                self._janitor.stdin.close()

    def _kill_group(self) -> None:
        with suppress(ProcessLookupError, PermissionError):  # macOS refuses if only zombies are left
            os.killpg(self._janitor.pid, signal.SIGKILL)


@contextmanager
def _writing(what: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ServiceError(f"cannot write {what}: {error.strerror}; {_MAKE_ROOM}") from None
