"""A connection to a Redis server whose answers may be hostile.

redis-py reads an answer of any length and depth, for as long as the server goes on. A `Link` refuses an answer
before it has read more than its caller allows, gives up on one that trickles, and returns only the expected types.
"""

import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import msgspec
import redis

from pfca_common.servers.connection import CONNECT_SECONDS, Server, secured
from pfca_common.text.wording import clipped

T = TypeVar("T")
Command = Sequence[bytes | str | int]

SMALL_BYTES = 2**20
VALUE_BYTES = 64  # what each value of an answer counts for, beside its own bytes: about what Python needs for it
MAX_LINE_BYTES, MAX_DEPTH = 1024, 2
PIECE_BYTES, BUFFERED_BYTES = 2**18, 2**22  # the latter may still be on their way when a send returns
SLOWEST_BYTES_PER_SECOND = 2**16


class LinkError(redis.ConnectionError):
    """The server is of no use at the moment. The message goes on a sentence that starts with the server's name."""


class BadAnswerError(LinkError):
    """The server answered as no honest one does."""

    def __init__(self, what: str) -> None:
        super().__init__(f"sent an answer that {what}, which an honest one never does")


class WrongPasswordError(LinkError):
    """The server does not know the account, or not with this password."""


class Link:
    """Sends commands without waiting for each other's answers. After any error it is closed."""

    def __init__(self, server: Server, timeout: float) -> None:
        self._timeout, self._buffer, self._socket = timeout, bytearray(), None
        self._unanswered_bytes, self._room, self._deadline = 0, 0, 0.0
        with self._guarded():
            self._socket = socket.create_connection((server.host, server.port), CONNECT_SECONDS)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if server.tls:
                self._socket = secured(self._socket, server.host, server.tls.get("ssl_ca_data"))

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    def ask(self, kind: type[T], *commands: Command, most_bytes: int = SMALL_BYTES) -> T:
        """All the answers, after one round trip. `kind` is a tuple or list type with a place for each."""
        self.send(*commands)
        return self.receive(kind, len(commands), most_bytes)

    def send(self, *commands: Command) -> None:
        pieces = []
        for command in commands:
            pieces.append(b"*%d\r\n" % len(command))
            for word in (each if isinstance(each, bytes) else str(each).encode() for each in command):
                pieces += [b"$%d\r\n" % len(word), word, b"\r\n"]
        data = memoryview(b"".join(pieces))
        self._unanswered_bytes = min(self._unanswered_bytes + len(data), BUFFERED_BYTES)
        with self._guarded():
            assert self._socket
            self._socket.settimeout(self._timeout)
            for start in range(0, len(data), PIECE_BYTES):
                self._socket.sendall(data[start : start + PIECE_BYTES])

    def receive(self, kind: type[T], answers: int, most_bytes: int = SMALL_BYTES) -> T:
        self._room = most_bytes + answers * 2 * VALUE_BYTES
        self._deadline = time.monotonic() + self._timeout + self._unanswered_bytes / SLOWEST_BYTES_PER_SECOND
        self._unanswered_bytes = 0
        with self._guarded():
            return msgspec.convert([self._value(0) for _ in range(answers)], kind)

    def _value(self, depth: int) -> Any:
        while (end := self._buffer.find(b"\r\n", 0, MAX_LINE_BYTES)) < 0:
            if len(self._buffer) >= MAX_LINE_BYTES:
                raise BadAnswerError("has an endless line")
            self._fill()
        self._spend(VALUE_BYTES)
        line = self._take(end)
        sign, text = line[:1], line[1:]
        if sign == b"+":
            return text
        if sign == b"-":
            raise _refusal(text.decode(errors="replace"))
        if sign not in (b":", b"$", b"*") or not text.removeprefix(b"-").isdigit() or len(text) > 20:
            raise BadAnswerError("is not in Redis's protocol")
        if sign == b":" or int(text) < 0:
            return int(text) if sign == b":" else None
        if sign == b"$":
            return self._take(int(text))
        if depth == MAX_DEPTH or int(text) * VALUE_BYTES > self._room:
            raise BadAnswerError("has too many parts")
        return [self._value(depth + 1) for _ in range(int(text))]

    def _take(self, size: int) -> bytes:
        """So many bytes, which a line break follows."""
        self._spend(size)
        while len(self._buffer) < size + 2:
            self._fill()
        taken = bytes(memoryview(self._buffer)[:size])
        del self._buffer[: size + 2]
        return taken

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise BadAnswerError("is too long")

    def _fill(self) -> None:
        assert self._socket
        self._socket.settimeout(max(0.001, self._deadline - time.monotonic()))
        if not (data := self._socket.recv(PIECE_BYTES)):
            raise ConnectionResetError("it closed the connection")
        self._buffer += data
        self._deadline = min(self._deadline + len(data) / SLOWEST_BYTES_PER_SECOND, time.monotonic() + self._timeout)
        if time.monotonic() > self._deadline:
            raise TimeoutError

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            try:
                yield
            except msgspec.ValidationError:  # its message may quote the answer
                raise BadAnswerError("has the wrong type") from None
            except TimeoutError as error:
                raise LinkError("does not answer") from error
            except OSError as error:
                raise LinkError(f"cannot be reached ({clipped(error.strerror or str(error), 100)})") from error
        except BaseException:
            self.close()
            raise


def _refusal(text: str) -> redis.RedisError:
    if text.startswith("OOM"):
        return redis.OutOfMemoryError("the broker's memory is full")
    if text.startswith(("WRONGPASS", "NOAUTH")):
        return WrongPasswordError("refuses the password")
    return LinkError(f"refuses a command ({clipped(text, 100)})")
