"""A pool's folder, which keeps its address and its workers' accounts over restarts.

It has the files of any server's folder, and these:

tls.port          the port in the address
bind              the only interface to listen on, if one was named
owner.password    the secret in the address
server.port       the broker's own port on loopback, while the pool runs
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pfca_common.errors import InputError
from pfca_common.servers.accounts import OWNER, broker_acl
from pfca_common.storage.files import locked
from pfca_services.admin.certificate import ensure_certificate
from pfca_services.admin.folder import NotRunningError, ServerFolder
from pfca_services.admin.setup import added_workers

USUAL_PORT = 6380
CREDENTIALS = ("tls.crt", "tls.key", "tls.host", "owner.password")


def usual_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "pfca" / "pool"


class PoolFolder(ServerFolder):
    """Reads and writes a pool's settings, and connects to its broker as the operator."""

    def __init__(self, path: Path) -> None:
        super().__init__(path.absolute())
        self.name, self.remedy = f"pool of {path}", "start it with `pfca pool`, or name its --folder"

    @property
    def port(self) -> int:
        return int(text) if (text := self.read("tls.port")).isdecimal() else 0

    @property
    def address(self) -> str:
        return self.url(OWNER, self.read("owner.password"), self.port)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Make the folder if it is missing, and keep other pools out of it."""
        try:
            self.path.mkdir(0o700, parents=True, exist_ok=True)
            (self.path / "lock").touch()
        except OSError as error:
            raise InputError(f"cannot use the folder {self.path}: {error.strerror}; give another --folder") from None
        with locked(self.path / "lock", f"the {self.name} is running; stop it, or give this pool another --folder"):
            try:
                yield
            finally:
                (self.path / "server.port").unlink(missing_ok=True)

    def settle(self, host: str, port: int) -> None:
        """Make what the address lacks. A new host gets a new certificate."""
        ensure_certificate(self.path, host, "--host")
        self.write("tls.port", str(port))
        self.password(OWNER)  # which is made if the folder has none

    def write_accounts(self, passwords: Mapping[str, str]) -> None:
        """The accounts of the pool's own processes, beside those that last."""
        lasting = {account: self.password(account) for account in ("admin", OWNER)}
        added = added_workers(self.read("users.acl")).values()
        self.write("users.acl", broker_acl({**lasting, **passwords}) + "".join(f"{line}\n" for line in added))

    def _place(self) -> dict[str, Any]:
        """Not a socket in the folder, whose path may be longer than a socket's can be."""
        if not (port := self.read("server.port")):
            raise NotRunningError(f"the {self.name} is not running; {self.remedy}")
        return {"host": "127.0.0.1", "port": int(port)}
