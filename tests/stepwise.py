"""Runs `pfca admin` in a process that signals itself just before a chosen step.

A step is anything that the command sends to a server, and each `fsync` and `replace` of a file.
"""

import importlib
import itertools
import os
import signal
import sys
import tempfile
import traceback
from contextlib import contextmanager

from redis.connection import AbstractConnection

from pfca.cli import main

for _module in ("pfca.cli.commands", "pfca.cli.admin", "pfca.cluster.launcher", "pfca_services.admin.restore"):
    importlib.import_module(_module)  # once, and not in each fork


def before(text, times=1):
    """The step that has this text, or the second or third one that has it."""
    return lambda steps: sum(text in step for step in steps) == times and text in steps[-1]


def after(text):
    return lambda steps: len(steps) > 1 and text in steps[-2]


class Admin:
    """A running command, which gets the signal `then` at the first step for which `at(steps so far)` holds."""

    def __init__(self, root, *words, stdin=os.devnull, stdout=None, at=lambda steps: False, then=signal.SIGSTOP):
        self._output, self._status = tempfile.TemporaryFile("w+"), None  # noqa: SIM115
        self.pid = os.fork()
        if self.pid:
            return
        status = 70
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            for number in (signal.SIGTERM, signal.SIGHUP):
                signal.signal(number, signal.SIG_DFL)
            sys.stdin, sys.stderr = open(stdin), self._output  # noqa: SIM115
            sys.stdout = open(stdout, "w") if stdout else self._output  # noqa: SIM115
            sys.argv[1:] = ["admin", "--folder", str(root), *map(str, words)]
            _watch_steps(at, then)
            main()
            sys.stdout.flush()
            status = 0
        except SystemExit as end:
            status = end.code
        except BaseException:
            traceback.print_exc()
        finally:
            self._output.flush()
            os._exit(status)

    def end(self):
        """Let the command go on. Returns its exit status, or minus the signal that killed it, and what it printed."""
        if self._status is None:
            os.kill(self.pid, signal.SIGCONT)
            self._status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
            with self._output:
                self._output.seek(0)
                self._printed = self._output.read()
        return self._status, self._printed


@contextmanager
def paused(root, *words, **options):
    command = Admin(root, *words, **options)
    assert os.waitid(os.P_PID, command.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT).si_code == os.CLD_STOPPED
    try:
        yield command
    finally:
        command.end()


def _watch_steps(at, then):
    steps, signals = [], itertools.count()

    def watch(owner, name, describe):
        original = getattr(owner, name)

        def watched(*arguments, **options):
            steps.append(describe(*arguments))
            if at(steps) and next(signals) == 0:
                os.kill(os.getpid(), then)
            return original(*arguments, **options)

        setattr(owner, name, watched)

    watch(AbstractConnection, "send_packed_command", lambda connection, parts, *_: b"".join(parts))
    watch(os, "fsync", lambda file: b"fsync")
    watch(os, "replace", lambda source, target: b"replace")
