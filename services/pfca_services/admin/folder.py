"""The folder that one Redis server shares with the operator's commands, and with nothing else. Its files:

users.acl         the accounts, with hashes of their passwords
admin.password    made here and never handed out
server.sock       the running server's socket, so that these commands need no network
server.conf       the broker's memory limit
tls.*             see `certificate.py`
"""

import base64
import secrets
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from pfca_common.errors import ServiceError
from pfca_common.storage.files import whole_file


class NotRunningError(ServiceError):
    """Nothing answers on the server's socket."""


class ServerFolder:
    """Reads and writes one server's configuration, and connects to it as the operator."""

    def __init__(self, path: Path) -> None:
        self.path, self.name, self.remedy = path, path.name, "run make up"

    def read(self, name: str) -> str:
        return (self.path / name).read_text() if (self.path / name).exists() else ""

    def write(self, name: str, text: str) -> None:
        """Replace a file. Only this user can read the file, and after a crash it is the old one or the new one."""
        with whole_file(self.path / name, private=True) as file:
            file.write(text.encode())

    def password(self, account: str) -> str:
        if not self.read(name := f"{account}.password"):
            self.write(name, new_password())
        return self.read(name)

    @contextmanager
    def connected(self, as_text: bool = True, database: int = 0) -> Iterator[Any]:
        try:
            with redis.Redis(
                **self._place(),
                username="admin",
                password=self.read("admin.password"),
                protocol=2,
                db=database,
                decode_responses=as_text,
                encoding_errors="replace",
                socket_timeout=30,
                retry=Retry(NoBackoff(), 0),
            ) as server:
                yield server
        except redis.RedisError as error:
            if type(error) is redis.ConnectionError:
                raise NotRunningError(f"the {self.name} is not running; {self.remedy}") from None
            raise ServiceError(f"the {self.name} refused: {error}") from None

    def url(self, account: str, password: str, port: int) -> str:
        """How another machine reaches the server."""
        if not (host := self.read("tls.host")):
            raise ServiceError(f"the {self.name} has no certificate yet; {self.remedy}")
        host = f"[{host}]" if ":" in host else host
        der = ssl.PEM_cert_to_DER_cert((self.path / "tls.crt").read_text())
        return f"rediss://{account}:{password}@{host}:{port}?ca={base64.urlsafe_b64encode(der).decode().rstrip('=')}"

    def _place(self) -> dict[str, Any]:
        return {"unix_socket_path": str(self.path / "server.sock")}


def new_password() -> str:
    return secrets.token_hex(24)


def set_account(server: Any, acl_line: str) -> None:
    """Make an account on a running server just what a line of an ACL file says. Its connections stay open."""
    _, account, *rules = acl_line.split()
    server.execute_command("ACL SETUSER", account, "reset", *rules)
