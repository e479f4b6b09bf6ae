"""The relay that gives a pool's broker TLS, which the embedded Valkey lacks. It reads nothing that it passes on."""

import asyncio
import errno
import ipaddress
import socket
import ssl
from contextlib import closing, suppress

from pfca_common.errors import InputError
from pfca_common.text.wording import quoted

HANDSHAKE_SECONDS = 10
PIECE_BYTES = 2**20
KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 6}  # so a machine that vanishes is soon not counted


def listen(host: str, port: int, only_there: bool) -> socket.socket:
    """Listen where others reach this machine as `host`. For a name or a router's address, that may be any interface."""
    host = "127.0.0.1" if host == "localhost" else host
    try:
        with suppress(ValueError):
            family = socket.AF_INET6 if ipaddress.ip_address(host).version == 6 else socket.AF_INET
            try:
                return socket.create_server((host, port), family=family)
            except OSError as error:
                if error.errno != errno.EADDRNOTAVAIL or only_there or ipaddress.ip_address(host).is_loopback:
                    raise
        if only_there:
            raise InputError(f"--bind must be an IP address, but is {quoted(host)}")
        if socket.has_dualstack_ipv6():
            return socket.create_server(("", port), family=socket.AF_INET6, dualstack_ipv6=True)
        return socket.create_server(("", port))
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise InputError(
            f"cannot listen on port {port}: {cause}; give another --port{' or --bind' if only_there else ''}"
        ) from None


async def relay(listener: socket.socket, context: ssl.SSLContext, broker_port: int) -> None:
    """Serve for ever."""

    async def serve(from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        with closing(to_client), suppress(OSError):
            connection = to_client.get_extra_info("socket")
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name in KEEPALIVE.keys() & vars(socket).keys():
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), KEEPALIVE[name])
            from_broker, to_broker = await asyncio.open_connection("127.0.0.1", broker_port, limit=PIECE_BYTES)
            await asyncio.gather(_copy(from_client, to_broker), _copy(from_broker, to_client))

    server = await asyncio.start_server(
        serve, sock=listener, ssl=context, ssl_handshake_timeout=HANDSHAKE_SECONDS, limit=PIECE_BYTES, backlog=1024
    )
    await server.serve_forever()


async def _copy(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
    """Closing the sink ends the copy in the other direction too."""
    with closing(sink), suppress(OSError):
        while (data := await source.read(PIECE_BYTES)) and not sink.is_closing():
            sink.write(data)
            await sink.drain()
