"""How an owner stands towards the others in a job without keys. `keys/party.py` covers jobs with keys."""

import secrets
from collections.abc import Callable, Iterable

from pfca.joint.credentials import Credentials
from pfca_common.sets.arrays import Ints

Show = Callable[[float, str], object]  # takes the fraction that is done, and what is going on
Statement = Callable[[bytes], bytes]  # the statement to sign about the content with this SHA-256


class Party:
    """An owner without a key. All its secrets come from the invitation, so the coordinator has them too."""

    signature_bytes = 0

    def __init__(self, credentials: Credentials) -> None:
        self.id_key = credentials.id_key
        self.digest_key = credentials.id_key  # keys the table's digest, which the service must not be able to test

    def exchange_keys(self, table: Callable[[], bytes], show: Show, timeout: float | None) -> None:
        """Settle with the other owners all that sending this table needs.

        `table` gives a digest of the table's rows.
        """

    def id_salt(self, stored: Callable[[], str | None]) -> str:
        """The salt from which an owner derives the dummy ids that pad its list.

        An owner without a key keeps nothing, so after a restart it needs the salt that is `stored`.
        """
        return secrets.token_hex(32) if (salt := stored()) is None else salt

    def masked(self, chunks: Iterable[Ints], round: int, sets: str) -> Iterable[Ints]:
        """The counts in the form in which they may be encrypted. `sets` is the digest of the sets that were counted."""
        return chunks

    def signed(self, pieces: Iterable[bytes], statement: Statement) -> Iterable[bytes]:
        """The body of a request."""
        return pieces
