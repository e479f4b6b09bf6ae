"""A script that imports the commands once, and then forks a process for each line of its input.

A line gives the command's arguments, variables, folder, output files and time limit. The answer is its exit status.
"""

import gc
import importlib
import json
import os
import runpy
import signal
import sys
import tempfile

from pfca.cli.commands import MODULES

LOADED_LATE = ("pfca_common.encryption.encryptor", "pfca_common.servers.pool", "httpx", "httpcore", "tqdm")


def serve():
    """Returns in each new process, with its request, and at last in this one, with nothing."""
    while line := sys.stdin.readline():
        if not (pid := os.fork()):
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
    return None


def become_command(arguments, environment, folder, outputs, seconds):
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for stream, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), stream)
    sys.stdin, sys.stdout = open(0, closefd=False), open(1, "w", closefd=False)  # noqa: SIM115
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir, sys.argv[1:] = None, arguments
    signal.alarm(seconds)
    runpy.run_module("pfca", run_name="__main__")


if __name__ == "__main__":
    gc.disable()
    for module in [*(f"pfca.cli.{name}" for name in MODULES.values()), *LOADED_LATE]:
        importlib.import_module(module)
    gc.freeze()
    gc.enable()
    if request := serve():
        become_command(*request)
