"""How an owner stands towards the others in a job without keys. `keys/party.py` has the same with keys."""

import secrets
from collections.abc import Callable, Iterable

from pfca.joint.credentials import Credentials
from pfca_common.sets.arrays import Ints

Show = Callable[[float, str], object]  # takes the share that is done, and what is going on
Statement = Callable[[bytes], bytes]  # about the content with this SHA-256


class Party:
    """All its secrets are the invitation's, so the coordinator has them too."""

    signature_bytes = 0

    def __init__(self, credentials: Credentials) -> None:
        self.id_key = credentials.id_key
        self.digest_key = credentials.id_key  # of the table's digest, which the service must not be able to test

    def exchange_keys(self, table: Callable[[], bytes], show: Show, timeout: float | None) -> None:
        """Settle with the other owners all that sending this table needs. It gives a digest of its rows."""

    def id_salt(self, stored: Callable[[], str | None]) -> str:
        """That of the padding among its ids. It keeps nothing, so after a restart it needs the one that is `stored`."""
        return secrets.token_hex(32) if (salt := stored()) is None else salt

    def masked(self, chunks: Iterable[Ints], round: int, sets: str) -> Iterable[Ints]:
        """The counts of the sets with this digest, as they may be encrypted."""
        return chunks

    def signed(self, pieces: Iterable[bytes], statement: Statement) -> Iterable[bytes]:
        """The body of a request."""
        return pieces
