"""A script that leads the cluster's process group, and clears it away if the command that started it dies.

Its standard input is a pipe from that command, which the system closes however the command ends.
"""

import os
import shutil
import signal
import sys
import time


def main(folders: list[str]) -> None:
    # If the command dies while its group is stopped or its terminal closes, these signals arrive first.
    for ignored in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(ignored, signal.SIG_IGN)
    sys.stdin.buffer.read()
    group = os.getpgrp()
    if os.fork():
        signal.pause()
    os.setsid()  # out of the group, so as to outlive it
    os.killpg(group, signal.SIGKILL)
    for _ in range(3):  # a dying service may still be writing
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
        time.sleep(0.05)


if __name__ == "__main__":
    main(sys.argv[1:])
