"""Long polls: a request waits until its job has news, so that a round costs no sleep."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager


class Waiters:
    """The requests that wait, each for one job."""

    def __init__(self) -> None:
        self._waiting: dict[asyncio.Event, tuple[str, asyncio.AbstractEventLoop]] = {}

    def wake(self, job_id: str) -> None:
        """Any thread may call this."""
        for news, (awaited, loop) in self._waiting.copy().items():
            if awaited == job_id:
                loop.call_soon_threadsafe(news.set)

    @contextmanager
    def listening(self, job_id: str) -> Iterator[asyncio.Event]:
        """An event that any news from now on sets. Listen first and look second, or news in between is lost."""
        self._waiting[news := asyncio.Event()] = job_id, asyncio.get_running_loop()
        try:
            yield news
        finally:
            del self._waiting[news]
