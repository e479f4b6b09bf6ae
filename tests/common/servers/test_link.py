"""A link against a server that says whatever it likes."""

import itertools
import socket
import threading
import time
import tracemalloc
from contextlib import ExitStack, closing, suppress
from typing import Any

import pytest
import redis

from pfca_common.servers.connection import Server
from pfca_common.servers.link import BadAnswerError, Link, LinkError, WrongPasswordError

PING = ("PING",)


@pytest.fixture
def link_to():
    """Makes a link to a server that sends these pieces, and then says no more."""

    def serve(connection, pieces):
        with suppress(OSError), connection:
            for piece in pieces:
                connection.sendall(piece)
            while connection.recv(2**16):
                pass

    def connect(pieces, timeout=30):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            link = Link(Server("127.0.0.1", listener.getsockname()[1], "owner", "password"), timeout)
            threading.Thread(target=serve, args=[listener.accept()[0], pieces], daemon=True).start()
        return links.enter_context(closing(link))

    with ExitStack() as links:
        yield connect


def endless(start, piece):
    return itertools.chain([start], itertools.repeat(piece * 2**12))


def test_answers_of_every_kind_arrive_in_order_however_they_are_cut(link_to):
    answers = b"+OK\r\n:-2\r\n$4\r\na\r\nb\r\n$-1\r\n$0\r\n\r\n*2\r\n*1\r\n:1\r\n*0\r\n"
    kind = tuple[bytes, int, bytes, None, bytes, list[list[int]]]
    for pieces in ([answers], [bytes([byte]) for byte in answers]):
        assert link_to(pieces).ask(kind, *[PING] * 6) == (b"OK", -2, b"a\r\nb", None, b"", [[1], []])


def test_the_caller_says_how_long_an_answer_may_be(link_to):
    answer = [b"$5000\r\n", bytes(5000), b"\r\n"]
    assert link_to(answer).ask(tuple[bytes], PING, most_bytes=5000) == (bytes(5000),)
    with pytest.raises(BadAnswerError, match="is too long"):
        link_to(answer).ask(tuple[bytes], PING, most_bytes=4900)


def test_a_text_that_is_too_long_is_refused_before_any_of_it_has_come(link_to):
    with pytest.raises(BadAnswerError, match="is too long"):
        link_to([b"$2000000\r\n"]).ask(tuple[bytes], PING)


@pytest.mark.parametrize(
    ("start", "piece", "complaint"),
    [
        (b"+", b"x", "has an endless line"),
        (b"-", b"x", "has an endless line"),
        (b":", b"9", "has an endless line"),
        (b"$99999999999\r\n", b"x", "is too long"),
        (b"*99999999999\r\n", b":1\r\n", "has too many parts"),
        (b"", b"*1\r\n", "has too many parts"),
        (b"*9000\r\n", b"$200\r\n" + bytes(200) + b"\r\n", "is too long"),
        (b"*9000\r\n", b"*100\r\n" + b"*0\r\n" * 100, "is too long|has too many parts"),
    ],
    ids=["status", "error", "number", "text", "list", "nesting", "many texts", "many empty lists"],
)
def test_an_endless_answer_is_refused_within_little_memory(link_to, start, piece, complaint):
    link = link_to(endless(start, piece))
    tracemalloc.start()
    try:
        with pytest.raises(BadAnswerError, match=complaint):
            link.ask(list[Any], PING)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "line", [b"", b"HTTP/1.1 400", b"%1", b":", b":1.5", b":1_0", b": 1", b"$--1", b"*\xb2", b":" + b"9" * 21], ids=repr
)
def test_a_line_that_is_not_in_the_protocol_is_refused(link_to, line):
    with pytest.raises(BadAnswerError, match="is not in Redis's protocol"):
        link_to([line + b"\r\n"]).ask(list[Any], PING)


@pytest.mark.parametrize(
    ("kind", "answer"),
    [
        (int, b"$1\r\n7\r\n"),
        (int, b"$-1\r\n"),
        (bytes, b":7\r\n"),
        (bytes, b"*1\r\n:7\r\n"),
        (list[int], b"+\x1b[2J\r\n"),
        (list[bytes], b"*2\r\n+a\r\n*0\r\n"),
        (tuple[bytes, list[bytes]], b"*1\r\n+0\r\n"),
    ],
    ids=repr,
)
def test_an_answer_of_the_wrong_type_is_refused_and_not_quoted(link_to, kind, answer):
    with pytest.raises(BadAnswerError) as refusal:
        link_to([answer]).ask(tuple[kind], PING)
    assert str(refusal.value) == "sent an answer that has the wrong type, which an honest one never does"
    assert refusal.value.__cause__ is None


def test_an_error_is_quoted_briefly_and_without_its_control_characters(link_to):
    text = "ERR \x1b[2J\x07\x00\n\r\x9b\u202e".encode() + b"\xff" + b"x" * 900
    with pytest.raises(LinkError, match=r"refuses a command \(ERR .*xxx…\)") as refusal:
        link_to([b"-" + text + b"\r\n"]).ask(tuple[bytes], PING)
    assert str(refusal.value).isprintable()
    assert len(str(refusal.value)) < 200


@pytest.mark.parametrize(
    ("word", "kind"),
    [("OOM", redis.OutOfMemoryError), ("WRONGPASS", WrongPasswordError), ("NOAUTH", WrongPasswordError)],
)
def test_a_known_error_has_its_own_type_and_none_of_the_servers_words(link_to, word, kind):
    with pytest.raises(kind) as refusal:
        link_to([f"-{word} call this number\r\n".encode()]).ask(tuple[bytes], PING)
    assert "number" not in str(refusal.value)


def trickle():
    """Each byte comes well within the timeout, and the answer is whole in the end."""
    yield b"$500\r\n"
    for _ in range(500):
        time.sleep(0.01)
        yield b"x"
    yield b"\r\n"


@pytest.mark.parametrize("pieces", [list, trickle], ids=["silence", "trickle"])
def test_a_link_gives_up_on_silence_and_on_a_trickle(link_to, pieces):
    with pytest.raises(LinkError, match="does not answer"):
        link_to(pieces(), timeout=0.2).ask(tuple[bytes], PING)


def test_a_link_gives_up_on_a_server_that_does_not_read(link_to):
    has_ended = threading.Event()
    link = link_to((b"" for _ in iter(has_ended.wait, True)), timeout=0.2)
    with pytest.raises(LinkError, match="does not answer"):
        link.send(("SET", "key", bytes(2**26)))
    has_ended.set()


def test_after_an_error_the_rest_of_an_answer_cannot_pass_for_the_next(link_to):
    link = link_to([b"$2000000\r\n:1\r\n"])
    with pytest.raises(BadAnswerError):
        link.ask(tuple[bytes], PING)
    with pytest.raises(LinkError, match="cannot be reached"):
        link.ask(tuple[int], PING)
