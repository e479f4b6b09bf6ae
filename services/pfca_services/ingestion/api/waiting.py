"""Long polls: a request waits until its job has news, so that a round costs no sleep."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from fastapi.concurrency import run_in_threadpool

from pfca_services.ingestion.api.attendance import Check

T = TypeVar("T")
LOOK_SECONDS = 1  # for what wakes no waiting request: another owner's upload, a failure, or a lost message


class Waiters:
    """The requests that wait, each for one job."""

    def __init__(self) -> None:
        self._waiting: dict[asyncio.Event, tuple[str, asyncio.AbstractEventLoop]] = {}

    def wake(self, job_id: str) -> None:
        """Wake the requests that wait for this job. Any thread may call this."""
        for news, (awaited, loop) in self._waiting.copy().items():
            if awaited == job_id:
                loop.call_soon_threadsafe(news.set)

    async def poll(
        self, job_id: str, look: Callable[[], T], is_news: Callable[[T, T], bool], seconds: float, check: Check
    ) -> T:
        """Return what `look` gives, as soon as it `is_news` compared with the first look, or after `seconds`.

        `check` raises once the caller's token no longer works.
        """
        deadline, first = time.monotonic() + seconds, None
        self._waiting[news := asyncio.Event()] = job_id, asyncio.get_running_loop()
        try:
            while True:
                news.clear()  # before the look, or news in between is lost
                now = await run_in_threadpool(look)
                if first:
                    await check()
                first, left = first or now, deadline - time.monotonic()
                if left <= 0 or is_news(now, first):
                    return now
                with suppress(TimeoutError):
                    await asyncio.wait_for(news.wait(), min(left, LOOK_SECONDS))
        finally:
            del self._waiting[news]
