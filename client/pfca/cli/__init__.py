"""The `pfca` command. Exit status: 0 for success, 1 for a failed job or service, 2 for bad input or usage."""

import gc
import sys
from contextlib import nullcontext

from pfca.cluster.launcher import Launcher


def main() -> None:
    gc.set_threshold(100_000)  # or the collector goes through the libraries again and again while they load
    launcher = Launcher()
    with launcher if sys.argv[1:2] in (["run"], ["pool"]) else nullcontext():  # so its imports go on beside our own
        from pfca.cli.commands import dispatch

        dispatch(launcher)
    gc.freeze()  # or the collector would go through the libraries once more as Python ends
