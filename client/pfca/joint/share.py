"""What differs on the owners' side between a table split by rows and one split by columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pfca.http.transport import Transport
from pfca.joint.contribution import Contribution
from pfca.joint.credentials import Credentials
from pfca.sources import Notify
from pfca_common.column_scale import ColumnScale
from pfca_common.jobs.proposal import Ids
from pfca_common.jobs.terms import Terms
from pfca_common.limits import Limits
from pfca_common.reading.options import ReadOptions
from pfca_common.reading.reader import Reading

Show = Callable[[float, str], object]  # takes the share that is done, and what is going on


class Template(NamedTuple):
    """What the terms say about an owner's columns."""

    scales: tuple[ColumnScale, ...]
    id_column: str | None = None
    id_column_is_binding: bool = False


class Share(ABC):
    """One owner's share of a joint table. The static methods serve whoever has a table of each owner."""

    def __init__(self, terms: Terms, credentials: Credentials, transport: Transport) -> None:
        self.terms, self.owner = terms, terms.owner(credentials.owner)
        self._credentials, self._transport = credentials, transport

    @staticmethod
    @abstractmethod
    def templates(sources: Sequence[object], options: ReadOptions, limits: Limits) -> list[Template]:
        """What a coordinator takes from a table like each owner's."""

    @staticmethod
    @abstractmethod
    def read_all(
        sources: Sequence[object], options: ReadOptions, limits: Limits, notify: Notify
    ) -> list[tuple[Reading, Template]]:
        """The owners' tables themselves, for a job on one machine."""

    @staticmethod  # noqa: B027
    def compare(names: Sequence[str], tables: Sequence[Reading], ids: Ids, notify: Notify) -> None:
        """Refuse those tables if they will not go together."""

    def check(self, table: Reading, name: str, notify: Notify) -> None:  # noqa: B027
        """Refuse a table that cannot be joined."""

    def send_ids(self, table: Reading) -> list[bytes]:
        """Send what the other owners need before they can encrypt. Returns the hashes, the table's own first."""
        return []

    @abstractmethod
    def contribution(self, table: Reading, show: Show, timeout: float | None) -> Contribution: ...
