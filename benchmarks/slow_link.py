"""A relay on loopback that is as slow and as far as a link to a rented machine."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

PIECE_BYTES = 2**16
QUEUE_SECONDS = 0.05  # of data that a router holds, before the sender has to wait


class Direction:
    """One direction of the link. All connections share its rate."""

    def __init__(self, mbit: float, delay: float) -> None:
        self._seconds_per_byte, self._delay, self._free_at = 8e-6 / mbit, delay, 0.0
        self.bytes = 0

    async def carry(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        loop, on_the_way = asyncio.get_running_loop(), asyncio.Queue[tuple[float, bytes]]()

        async def deliver() -> None:
            with closing(sink), suppress(OSError):
                while (item := await on_the_way.get())[1]:
                    await asyncio.sleep(item[0] - loop.time())
                    sink.write(item[1])
                    await sink.drain()

        delivery = asyncio.create_task(deliver())
        with suppress(OSError):
            while data := await source.read(PIECE_BYTES):
                self.bytes += len(data)
                self._free_at = max(self._free_at, loop.time()) + len(data) * self._seconds_per_byte
                on_the_way.put_nowait((self._free_at + self._delay, data))
                await asyncio.sleep(self._free_at - QUEUE_SECONDS - loop.time())
        on_the_way.put_nowait((0, b""))
        await delivery


@contextmanager
def slow_link(target: int, mbit: float, round_trip: float) -> Iterator[tuple[int, Direction]]:
    """The relay's port, and its direction towards the target. Opening a connection takes a round trip, as in TCP."""
    up, down = Direction(mbit, round_trip / 2), Direction(mbit, round_trip / 2)

    async def serve(from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        to_client.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        await asyncio.sleep(round_trip)
        from_target, to_target = await asyncio.open_connection("127.0.0.1", target)
        await asyncio.gather(up.carry(from_client, to_target), down.carry(from_target, to_client))

    async def run() -> None:
        async with await asyncio.start_server(serve, sock=listener):
            await asyncio.to_thread(is_over.wait)

    listener, is_over = socket.create_server(("127.0.0.1", 0)), threading.Event()
    threading.Thread(target=lambda: asyncio.run(run()), daemon=True).start()
    try:
        yield listener.getsockname()[1], up
    finally:
        is_over.set()
