"""How an owner stands towards the others in a job without keys. `keys/party.py` covers jobs with keys."""

import secrets
from collections.abc import Callable, Iterable

from pfca.joint.credentials import Credentials
from pfca_common.counting.rounds import Round
from pfca_common.errors import InputError
from pfca_common.sets.arrays import Ints
from pfca_tables.reading.reader import Reading

Show = Callable[[float, str], object]  # takes the fraction that is done, and what is going on
Statement = Callable[[bytes], bytes]  # the statement to sign about the content with this SHA-256


class Party:
    """An owner without a key. All its secrets come from the invitation, so the coordinator has them too."""

    signature_bytes = 0

    def __init__(self, credentials: Credentials) -> None:
        self.id_key = credentials.id_key
        self.digest_key = credentials.id_key  # keys the table's digest, which the service must not be able to test
        self._last_round: Round | None = None

    @property
    def group(self) -> tuple[str, ...]:
        """The owners with whom this one has exchanged keys."""
        return ()

    def has_sent_another(self, table: Reading) -> bool:
        """Whether an earlier job of the study got another table than this one, which is about to be sent."""
        return False

    def exchange_keys(self, table: Callable[[], bytes], show: Show, timeout: float | None) -> None:
        """Settle with the other owners all that sending this table needs.

        `table` gives a digest of the table's rows.
        """

    def id_salt(self, stored: Callable[[], str | None]) -> str:
        """The salt from which an owner derives the dummy ids that pad its list.

        An owner without a key keeps nothing, so after a restart it needs the salt that is `stored`.
        """
        return secrets.token_hex(32) if (salt := stored()) is None else salt

    def admit(self, asked: Round, width: int) -> None:
        """Refuse a round that no search asks for next. An owner without a key knows only the rounds of this run."""
        if (last := self._last_round) and asked.number > last.number:
            check_step(asked, width, asked.number == last.number + 1, last)
        elif last and asked != last:
            raise stopped(f"the service asks for other sets in round {asked.number} than were answered")
        self._last_round = asked

    def masked(self, chunks: Iterable[Ints], round: int, sets: str) -> Iterable[Ints]:
        """The counts in the form in which they may be encrypted. `sets` is the digest of the sets that were counted."""
        return chunks

    def signed(self, pieces: Iterable[bytes], statement: Statement) -> Iterable[bytes]:
        """The body of a request."""
        return pieces


def check_step(asked: Round, width: int, is_in_turn: bool, before: Round | None) -> None:
    if not is_in_turn:
        raise stopped(f"the service asks for round {asked.number} before round {asked.number - 1}")
    if before and not asked.extends(before, width):
        raise stopped(f"round {asked.number} lists a set whose subsets were not all asked for in the round before")


def stopped(cause: str) -> InputError:
    return InputError(f"{cause}, so nothing was sent; tell the other owners, since an honest job never does that")
