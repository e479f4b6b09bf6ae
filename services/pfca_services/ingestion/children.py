"""Runs requests' heavy work in fresh processes, a few at a time, so that it cannot stall or exhaust the API."""

import asyncio
import logging
import os
import pickle
import signal
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, suppress
from dataclasses import replace

from pfca_common import errors
from pfca_common.jobs.people import Actor
from pfca_common.options.limits import MB
from pfca_common.options.settings import Settings
from pfca_common.servers.store_records import Census
from pfca_services.ingestion import child
from pfca_services.ingestion.child import HEADER, Frame

log = logging.getLogger(__name__)

Work = Callable[[bytes, Settings], Iterable[bytes]]
"""A piece of work must be picklable, and gets settings that hold no secret."""


class ChildError(Exception):
    """The work met an unexpected error. The message is its type and place."""


class Children:
    """Starts a process for each piece of work of one kind. `activity` names it in refusals, as "reading the upload"."""

    def __init__(self, activity: str, settings: Settings) -> None:
        self._activity = activity
        self._settings = replace(settings.for_planning(), broker_url="", store_url="", token="")
        self._turns = asyncio.Semaphore(settings.limits.max_request_processes)
        self._shares: dict[Actor, asyncio.Semaphore] = {}

    async def answer(self, work: Work, data: bytes, caller: Actor, *, is_small: bool, census: Census) -> bytes:
        """The whole answer. Work that `is_small` takes less than starting a process, and is done in a thread."""
        settings = replace(self._settings, connected_workers=census.workers, connected_machines=census.machines)
        settings = replace(settings, link_mbit=settings.link_mbit or census.link_mbit)
        if is_small:
            return await asyncio.to_thread(lambda: b"".join(work(data, settings)))
        async with self.share(caller), aclosing(self.pieces(work, data, settings)) as pieces:
            return b"".join([piece async for piece in pieces])

    def share(self, caller: Actor) -> asyncio.Semaphore:
        """A caller's own turns. Its further requests wait there, and so are in nobody else's way."""
        return self._shares.setdefault(caller, asyncio.Semaphore(self._settings.limits.max_request_processes))

    async def pieces(self, work: Work, data: bytes, settings: Settings | None = None) -> AsyncGenerator[bytes, None]:
        """The answer as it comes. Closing or cancelling this ends the process.

        Its turn ends with the first piece, since from then on the process goes at the pace of its reader.
        """
        async with AsyncExitStack() as turn, AsyncExitStack() as running:
            await turn.enter_async_context(self._turns)
            process = await running.enter_async_context(_started())
            with suppress(ConnectionError):  # it has ended, and its status will say why
                await _send(process, pickle.dumps((work, settings or self._settings)))
                await _send(process, data)
            try:
                while (frame := await _receive(process))[0] == Frame.PIECE:
                    await turn.aclose()
                    yield frame[1]
            except asyncio.IncompleteReadError:
                raise self._death(await process.wait()) from None
            if frame[0] != Frame.DONE:
                raise self._error(frame[0], frame[1].decode())

    def _error(self, kind: int, text: str) -> Exception:
        if kind == Frame.OUT_OF_MEMORY:
            return self._past("memory", "max_request_memory_mb", "MB")
        if kind == Frame.FAILED:
            log.error("%s failed: %s", self._activity, text)
            return ChildError(text)
        name, _, message = text.partition(" ")
        refusal: Exception = getattr(errors, name, errors.InputError)(message)
        return refusal

    def _death(self, status: int) -> Exception:
        if status == -signal.SIGXCPU:
            return self._past("time", "max_request_seconds", "s")
        how = f"signal {-status}" if status < 0 else f"status {status}"
        log.warning("%s ended with %s", self._activity, how)
        message = f"{self._activity} ended with {how}, perhaps for lack of memory (PFCA_MAX_REQUEST_MEMORY_MB)"
        # A library that crashes on these bytes will do so again. After a kill from outside, another try may work.
        return errors.ServiceError(message) if status == -signal.SIGKILL else errors.LimitError(message)

    def _past(self, what: str, limit: str, unit: str) -> errors.LimitError:
        log.warning("%s was stopped at its cap on %s", self._activity, what)
        return errors.LimitError(
            f"{self._activity} takes more {what} than is allowed: {getattr(self._settings.limits, limit):,} {unit} "
            f"(PFCA_{limit.upper()}), and a share for the table's size"
        )


@asynccontextmanager
async def _started() -> AsyncIterator[Process]:
    lifeline, held = os.pipe()
    with open(lifeline), open(held, "w"):
        try:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", child.__name__, str(lifeline)),
                stdin=PIPE,
                stdout=PIPE,
                stderr=DEVNULL,  # a warning or a traceback might quote the table
                env=child.frugal_environment(),
                pass_fds=[lifeline],
                start_new_session=True,  # a group of its own, which takes in the processes that a reader starts
            )
        except OSError as error:
            raise errors.ServiceError(f"ingestion cannot start a process: {error.strerror}; try again") from None
        try:
            yield process
        finally:
            if process.returncode is None:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
            await process.communicate()  # its pipes close only once they are read to the end


async def _send(process: Process, data: bytes) -> None:
    assert process.stdin
    process.stdin.write(HEADER.pack(Frame.PIECE, len(data)))
    for start in range(0, len(data), MB):
        process.stdin.write(data[start : start + MB])
        await process.stdin.drain()


async def _receive(process: Process) -> tuple[int, bytes]:
    assert process.stdout
    kind, length = HEADER.unpack(await process.stdout.readexactly(HEADER.size))
    return kind, await process.stdout.readexactly(length)
