"""Keeps a request's work going only for as long as its client is there."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Awaitable, Callable, Coroutine
from contextlib import aclosing, suppress
from typing import Any, TypeVar

from fastapi import Response
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from pfca_common.errors import AccessError, NotFoundError

log = logging.getLogger(__name__)
T = TypeVar("T")
Check = Callable[[], Awaitable[None]]


async def while_connected(receive: Receive, work: Coroutine[Any, Any, T]) -> T:
    """Cancels the work if the client leaves. The request's body must have been read, or be of no use."""

    async def departure() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass

    working, leaving = asyncio.create_task(work), asyncio.create_task(departure())
    try:
        await asyncio.wait([working, leaving], return_when=asyncio.FIRST_COMPLETED)
    finally:
        working.cancel()
        leaving.cancel()
        await asyncio.wait([working, leaving])
    if working.cancelled():
        raise ClientDisconnect
    return working.result()


class AttendedStream(Response):
    """Streams pieces. Its status waits for the first, so that an error until then is answered as any other is.

    A client that takes nothing for `patience` seconds counts as gone. `check` raises once the client may have no more.
    """

    def __init__(self, pieces: AsyncGenerator[bytes, None], media_type: str, patience: float, check: Check) -> None:
        super().__init__(media_type=media_type, headers={"X-Content-Type-Options": "nosniff"})
        del self.headers["content-length"]
        self._pieces, self._patience, self._check = pieces, patience, check

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with suppress(ClientDisconnect):
            if await while_connected(receive, self._stream(send)):
                await send({"type": "http.response.body"})

    async def _stream(self, send: Send) -> bool:
        """False if the answer was broken off, which its client can tell."""
        async with aclosing(self._pieces) as pieces:
            piece: bytes | None = await anext(pieces, b"")
            await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
            try:
                while piece is not None:
                    async with asyncio.timeout(self._patience):
                        await send({"type": "http.response.body", "body": piece, "more_body": True})
                    if (piece := await anext(pieces, None)) is not None:
                        await self._check()
            except TimeoutError:
                log.warning("dropped a client that stopped taking its answer (PFCA_MAX_REQUEST_SECONDS)")
            except (AccessError, NotFoundError):
                log.warning("dropped a client whose token or job is gone")
            return piece is None
