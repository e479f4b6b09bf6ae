"""Encrypts a large job's inputs on several cores. SEAL holds Python's lock, so that takes processes.

Run as a program, this reads a length, the parameters and public key, and then plaintexts. It answers each with its
ciphertext, and ends when either pipe closes.
"""

import resource
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from subprocess import DEVNULL, PIPE, Popen

import numpy as np

from pfca_common.encryption.encryptor import Encryptor
from pfca_common.encryption.parameters import Parameters
from pfca_common.methods.cost import ENCRYPTING_PROCESSES, ENCRYPTING_SECONDS
from pfca_common.options.machine import usable_cores
from pfca_common.sets.arrays import Ints
from pfca_common.storage.records import decode, encode
from pfca_services.ingestion.child import frugal_environment


def processes_for(seconds: float, cores: int | None = None) -> int:
    """How many processes share an encryption that takes this long. One means the caller's own."""
    return max(1, min(cores or usable_cores(), ENCRYPTING_PROCESSES, int(seconds / ENCRYPTING_SECONDS)))


def encrypted(plaintexts: Iterable[Ints], parameters: Parameters, public_key: bytes, processes: int) -> Iterator[bytes]:
    """The ciphertexts, in order. What a process fails to deliver is encrypted here."""
    own = Encryptor(parameters, public_key)
    with ExitStack() as stack:
        idle: list[_Process] = []
        with suppress(OSError):
            while len(idle) < processes > 1:
                idle.append(_Process(parameters, stack))
        for process in idle:
            process.send(len(setup := encode((parameters, public_key))).to_bytes(8) + setup)
        if not idle:
            yield from map(own.encrypt, plaintexts)
            return
        busy: deque[tuple[_Process, Ints]] = deque()
        for slots in plaintexts:
            process, earlier = (idle.pop(), None) if idle else busy.popleft()
            ciphertext = None if earlier is None else process.receive() or own.encrypt(earlier)
            process.send(slots.astype("<u4").tobytes())
            busy.append((process, slots))
            if ciphertext:
                yield ciphertext
        yield from (process.receive() or own.encrypt(slots) for process, slots in busy)


class _Process:
    def __init__(self, parameters: Parameters, stack: ExitStack) -> None:
        self._size = parameters.ciphertext_bytes(parameters.top_level)
        command = [sys.executable, "-P", "-m", __name__]
        # A traceback might quote the table.
        self._process = Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=frugal_environment())
        stack.callback(self._end)

    def send(self, data: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(data)
            self._process.stdin.flush()

    def receive(self) -> bytes | None:
        assert self._process.stdout
        ciphertext = self._process.stdout.read(self._size)
        return ciphertext if len(ciphertext) == self._size else None

    def _end(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()
        self._process.wait()


def main() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core file would hold cells
    source, sink = sys.stdin.buffer, sys.stdout.buffer
    parameters, public_key = decode(source.read(int.from_bytes(source.read(8))), tuple[Parameters, bytes])
    encryptor = Encryptor(parameters, public_key)
    while slots := source.read(4 * parameters.degree):
        sink.write(encryptor.encrypt(np.frombuffer(slots, "<u4").astype(np.int64)))
        sink.flush()


if __name__ == "__main__":
    main()
