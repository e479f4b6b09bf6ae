"""The program that does one request's heavy work, under caps, for `children.py`.

Standard input brings two frames: the pickled work with its settings, and the bytes to work on. Standard output takes
the pieces of the answer, and then one frame that says how the work ended. The output carries no pickle, since this
process parses what strangers send.
"""

import fcntl
import os
import pickle
import resource
import select
import signal
import struct
import sys
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from typing import IO

from pfca_common.errors import PfcaError
from pfca_services.ingestion.allowance import Allowance

HEADER = struct.Struct("<BQ")  # a frame's kind and length
_INHERITED = ("PYTHON", "LD_LIBRARY_PATH", "DYLD_", "HOME", "LANG", "LC_", "TZ", "TMPDIR")
# Each thread's stack, and all that Arrow's own allocator reserves, would count against the cap.
_FRUGAL = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


class Frame(IntEnum):
    """The kinds of frame."""

    PIECE = 0
    DONE = 1
    REFUSED = 2  # the name of an error's class, a space, and its message
    OUT_OF_MEMORY = 3
    FAILED = 4  # an unexpected error's type and place


def frugal_environment() -> dict[str, str]:
    """The environment for a process that ingestion starts. It holds no secret."""
    return {name: value for name, value in os.environ.items() if name.startswith(_INHERITED)} | _FRUGAL


def main(lifeline: int) -> None:
    _end_with(lifeline)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core file would hold the table
    with open(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # what a library prints must not pass for a frame
        for kind, data in _frames(sys.stdin.buffer):
            answer.write(HEADER.pack(kind, len(data)))
            answer.write(data)
            answer.flush()


def _end_with(lifeline: int) -> None:
    """Have the system end this process group when the pipe's other end closes, however ingestion ends.

    A thread that watched the pipe would not get to run during a long call into C.
    """
    is_fatal = sys.platform == "linux"
    signal.signal(signal.SIGIO, signal.SIG_DFL if is_fatal else lambda *_: os.killpg(0, signal.SIGKILL))
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    poller = select.poll()
    poller.register(lifeline, select.POLLIN)
    if poller.poll(0):  # it has closed already
        raise SystemExit(1)


def _frames(source: IO[bytes]) -> Iterator[tuple[Frame, bytes]]:
    ending = Frame.DONE, ""
    try:
        work, settings = pickle.loads(_take(source))
        data, allowance = _take(source), Allowance(**vars(settings.limits))
        allowance.grant("received", len(data))
        for piece in work(data, replace(settings, limits=allowance)):
            yield Frame.PIECE, piece
    except MemoryError:
        ending = Frame.OUT_OF_MEMORY, ""
    except PfcaError as error:
        ending = Frame.REFUSED, f"{type(error).__name__} {error}"
    except Exception as error:
        from pfca_services.runtime import without_data  # not before it is needed, as it brings in Celery

        ending = Frame.FAILED, without_data(error)
    yield ending[0], ending[1].encode(errors="replace")


def _take(source: IO[bytes]) -> bytes:
    return source.read(HEADER.unpack(source.read(HEADER.size))[1])


if __name__ == "__main__":
    main(int(sys.argv[1]))
