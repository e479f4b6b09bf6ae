"""A hostile pool: a TLS proxy on loopback in front of a real pool's broker, whose answers a test can rewrite."""

import ssl
from collections.abc import Iterable
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from tests.pools import at_port
from tests.relay import Relay

SCRIPTS = {b"'RPOP'": "collect", b"'LRANGE'": "queued", b"'MSET'": "claim"}


@dataclass(frozen=True)
class Raw:
    """An answer that goes out as it is, whether or not it is in the protocol, and whether or not it ends."""

    pieces: Iterable[bytes]


SILENCE = Raw([])


def refusal(text):
    return Raw([b"-%s\r\n" % text])


def read(stream):
    """The next command or answer in Redis's protocol, from a side that keeps to it."""
    if not (line := stream.readline()).endswith(b"\r\n"):
        raise EOFError
    sign, text = line[:1], line[1:-2]
    if sign in b"+-":
        return text if sign == b"+" else refusal(text)
    if sign == b":" or int(text) < 0:
        return int(text) if sign == b":" else None
    return stream.read(int(text) + 2)[:-2] if sign == b"$" else [read(stream) for _ in range(int(text))]


def encoded(value):
    if isinstance(value, Raw):
        return b"".join(value.pieces)
    if isinstance(value, list):
        return b"*%d\r\n%s" % (len(value), b"".join(map(encoded, value)))
    if isinstance(value, bytes):
        return b"$%d\r\n%s\r\n" % (len(value), value)
    return b"$-1\r\n" if value is None else b":%d\r\n" % value


def name_of(command):
    """The command's first word, or for one of the owner's scripts its name in `SCRIPTS`."""
    if command[0] == b"EVAL":
        return next((name for word, name in SCRIPTS.items() if word in command[1]), "EVAL")
    return command[0].decode()


def tls_of(pool):
    """The pool's own certificate, so that its address fits a relay too."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pool.folder / "tls.crt", pool.folder / "tls.key")
    return context


class HostilePool(Relay):
    """Honest until it is told otherwise."""

    def __init__(self, pool):
        self._rewrites = {}
        super().__init__(pool.broker_port, tls_of(pool))
        self.address = at_port(pool.address, self.port)

    @contextmanager
    def answering(self, **rewrites):
        """Under a command's name, a function of the command and of `honest`, which has the broker answer it."""
        before, self._rewrites = self._rewrites, self._rewrites | rewrites
        try:
            yield
        finally:
            self._rewrites = before

    def _pump(self, near, far):
        with suppress(EOFError), near.makefile("rb") as commands, far.makefile("rb") as answers:

            def honest():
                far.sendall(encoded(command))
                return read(answers)

            while True:
                command = read(commands)
                rewrite = self._rewrites.get(name_of(command))
                answer = rewrite(command, honest) if rewrite else honest()
                for piece in answer.pieces if isinstance(answer, Raw) else [encoded(answer)]:
                    near.sendall(piece)
                while answer is SILENCE:  # or the next answer would pass for this one
                    read(commands)
