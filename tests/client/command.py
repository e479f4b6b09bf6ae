"""Runs the `pfca` command in a process of its own."""

import atexit
import json
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

COMMAND = [sys.executable, "-m", "pfca"]
SECONDS = 200


class Forker:
    """The tests' side of `forked_command.py`, which saves each command the time that its imports take."""

    def __init__(self):
        self.lock, self._server = threading.Lock(), None
        atexit.register(self.end)

    def run(self, arguments, environment, cwd):
        if self._server is None:
            program = [sys.executable, "-P", Path(__file__).with_name("forked_command.py")]
            self._server = subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        # Not in TMPDIR, which a test may be watching.
        with tempfile.TemporaryDirectory(dir=TEMPORARY) as folder:
            outputs = [Path(folder, name) for name in ("stdout", "stderr")]
            request = [arguments, environment, cwd or os.getcwd(), outputs, SECONDS]
            try:
                print(json.dumps(request, default=str), file=self._server.stdin, flush=True)
                status = int(self._server.stdout.readline())
            except BaseException:
                self.end()
                raise
            return subprocess.CompletedProcess(arguments, status, *(path.read_text() for path in outputs))

    def end(self):
        if server := self._server:
            self._server = None
            with suppress(OSError), server:
                server.kill()


TEMPORARY, FORKER = tempfile.gettempdir(), Forker()


def pfca(*arguments, status=0, env=None, cwd=None, **run):
    """Run the real command, and check its exit status.

    Its process is forked from one that has done the imports. It gets a fresh interpreter instead if another command is
    running, or if it has any option of `subprocess.run`, or any variable but pfca's own, which Python might read.
    """
    arguments, environment = list(map(str, arguments)), os.environ | (env or {})
    if not run and all(name.startswith("PFCA_") for name in env or {}) and FORKER.lock.acquire(blocking=False):
        try:
            done = FORKER.run(arguments, environment, cwd)
        finally:
            FORKER.lock.release()
    else:
        done = subprocess.run(
            [*COMMAND, *arguments], capture_output=True, text=True, env=environment, cwd=cwd, timeout=SECONDS, **run
        )
    assert done.returncode == status, done.stderr
    return done
