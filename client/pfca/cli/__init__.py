"""The `pfca` command. Exit status: 0 for success, 1 for a failed job or service, 2 for bad input or usage."""

import os
import signal
import sys


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, end_at_once)
    import gc
    from contextlib import nullcontext

    from pfca.cluster.launcher import Launcher

    gc.set_threshold(100_000)  # or the collector goes through the libraries again and again while they load
    launcher = Launcher()
    with launcher if sys.argv[1:2] in (["run"], ["pool"]) else nullcontext():  # so its imports go on beside our own
        from pfca.cli.commands import dispatch

        dispatch(launcher)
    gc.freeze()  # or the collector would go through the libraries once more as Python ends


def end_at_once(number: int, frame: object) -> None:
    """For Ctrl-C while the libraries load. Nothing needs tidying yet, and an import could turn it into any error."""
    os.write(2, b"pfca: interrupted\n")
    os._exit(128 + number)
