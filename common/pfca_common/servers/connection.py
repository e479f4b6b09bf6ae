"""The URL of a Redis server, and the connection to it.

With `rediss://` the certificate and its host name are always checked. `?ca=` may carry the certificate to trust, as
URL-safe base64 of its DER form, so that one URL is all that a remote machine needs. No other is then trusted.
"""

import base64
import socket
import ssl
from dataclasses import dataclass, field
from typing import Any, Self
from urllib.parse import parse_qs, unquote, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from pfca_common.errors import InputError

TIMEOUT_SECONDS = 60
PING_SECONDS = 3
CONNECT_SECONDS = 5


class PinnedConnection(redis.SSLConnection):
    """A TLS connection that, given `ssl_ca_data`, trusts nothing else. redis-py's own adds it to the system's."""

    def _wrap_socket_with_ssl(self, sock: socket.socket) -> ssl.SSLSocket:
        sock.settimeout(self.socket_connect_timeout)
        wrapped = secured(sock, self.host, self.ca_data)
        wrapped.settimeout(self.socket_timeout)
        return wrapped


def secured(sock: socket.socket, host: str, pinned: str | None) -> ssl.SSLSocket:
    """This checks the certificate and the host name, and loads the system's certificates only if none is pinned."""
    return ssl.create_default_context(cadata=pinned).wrap_socket(sock, server_hostname=host)


@dataclass(frozen=True)
class Server:
    """The address of a Redis server, and an account on it."""

    host: str
    port: int
    account: str
    password: str = field(repr=False)
    tls: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def parse(cls, url: str, setting: str) -> Self:
        problem = InputError(f"{setting} must look like redis[s]://ACCOUNT:PASSWORD@HOST:PORT, with ?ca=… for rediss")
        try:
            parts = urlsplit(url)
            query, port = parse_qs(parts.query, keep_blank_values=True), parts.port or 6379
            (parts.hostname or "").encode("idna")  # as connecting will
            tls: dict[str, Any] = {}
            if parts.scheme == "rediss":
                tls = {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}
                if "ca" in query:
                    (encoded,) = query.pop("ca")
                    certificate = base64.urlsafe_b64decode(encoded + "==")
                    ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=certificate)
                    tls["ssl_ca_data"] = ssl.DER_cert_to_PEM_cert(certificate)
        except (ValueError, ssl.SSLError):
            raise problem from None
        is_known = parts.scheme in ("redis", "rediss") and not query
        if not (is_known and parts.hostname and parts.username and parts.password):
            raise problem
        return cls(parts.hostname, port, unquote(parts.username), unquote(parts.password), tls)

    @property
    def place(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def ping(self) -> None:
        """Raise an error unless the server answers soon."""
        with self.connect(PING_SECONDS) as client:
            client.ping()

    def connect(self, timeout: float = TIMEOUT_SECONDS, database: int = 0) -> redis.Redis:
        """A client that never repeats a command by itself: whoever calls it knows whether that is safe."""
        client = redis.Redis(
            host=self.host,
            port=self.port,
            username=self.account,
            password=self.password,
            db=database,
            protocol=2,
            socket_timeout=timeout,
            socket_connect_timeout=CONNECT_SECONDS,
            socket_keepalive=True,
            retry=Retry(NoBackoff(), 0),
            ssl=bool(self.tls),
            **self.tls,
        )
        if self.tls:
            client.connection_pool.connection_class = PinnedConnection
        return client
