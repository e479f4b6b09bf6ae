"""An owner in live search: it counts the sets of each round in its own table.

Without a key, it keeps nothing between rounds. The service says which round is open, and holds a keyed digest of the
table.
"""

import hmac
import itertools
import time
from contextlib import suppress
from dataclasses import replace

from pfca.http.patience import POLL_SECONDS, Patience
from pfca.job import check_alive
from pfca.joint.party import Show
from pfca.joint.rows import RowContribution, digest_of
from pfca.joint.upload import Upload
from pfca_common.counting.rounds import Round, most_bytes
from pfca_common.counting.slots import Rows
from pfca_common.errors import ConflictError, InputError
from pfca_common.jobs.signatures import UploadLabel
from pfca_common.jobs.status import Status
from pfca_common.jobs.terms import Turn
from pfca_common.options.limits import MB
from pfca_common.options.settings import Settings
from pfca_tables.reading.reader import Reading

STALL_SECONDS = 3  # for which a round may take its course before an owner looks at who holds it up
LONGEST_SET = 32  # every subset of a minimal generator is counted, so no search gets this far


class LiveContribution(RowContribution):
    """Answers the rounds of one job."""

    _counting_since: float | None = None  # when this owner first saw that all had answered the round

    def contribute(self, table: Reading, show: Show, timeout: float | None, wait: bool) -> Status:
        rows, patience = self._rows(table), Patience(self._transport, self._job.id, timeout)
        plain_digest, poll = digest_of(rows), 0.0
        try:
            self._party.exchange_keys(lambda: plain_digest, show, timeout if wait else 0)
        except TimeoutError:
            if wait:
                raise
            return self._job.status()
        labelled = b"table:%b:%b" % (self.owner.name.encode(), plain_digest)
        digest = hmac.digest(self._party.digest_key, labelled, "sha256").hex()
        if not wait:
            return patience.repeating(lambda: self._take_turn(rows, digest, show, 0)).status
        while True:
            with patience.attempt():
                if (turn := self._take_turn(rows, digest, show, min(poll, patience.seconds_left))).is_over:
                    check_alive(turn.status)  # the job may have failed before the last upload was answered
                    return turn.status
            patience.check("has more rounds")
            poll = POLL_SECONDS if self._counting_since is None else STALL_SECONDS

    def _answer(self, rows: Rows, digest: str, asked: Round, began: float) -> Upload:
        width = len(self.terms.order)
        method = self.terms.method.for_round(asked.sets(width, Settings.from_environment().limits))
        self._party.admit(asked, width)
        slots = self._party.masked(itertools.chain.from_iterable(method.slots(rows)), asked.number, asked.digest)
        return Upload(self.terms, method.upload_bytes, slots, UploadLabel(asked.digest, digest), began)

    def _take_turn(self, rows: Rows, digest: str, show: Show, seconds: float) -> Turn:
        """Wait up to `seconds` for a round, and answer it."""
        most = most_bytes(LONGEST_SET, len(self.terms.order), Settings.from_environment().limits) + MB
        turn = self._transport.record("GET", f"/jobs/{self._job.id}/round", Turn, most, wait=seconds)
        check_alive(turn.status)
        if turn.table_digest not in (None, digest):
            raise InputError(
                f"the table is not the one that {self.owner.name} counted in round 1, so nothing was sent; "
                "give that table, read with the same options, or have the coordinator open a new job"
            )
        if turn.round:
            answer = self._answer(rows, digest, turn.round, turn.time)
            doing = f"round {turn.round.number}: counting and sending"
            show(0, doing)
            self._counting_since = None
            with suppress(ConflictError):  # the job has moved on, and the next turn says where
                turn = replace(turn, status=self._send(answer, lambda share: show(share, doing)))
        self._tell(turn.status, show)
        return turn

    def _tell(self, status: Status, show: Show) -> None:
        """Say who is awaited. A service is named only once it has held the round up."""
        self._counting_since = (self._counting_since or time.monotonic()) if status.state == "counting" else None
        if status.state == "collecting":
            show(0, f"round {status.round}: waiting for {', '.join(status.missing_owners)}")
        elif self._counting_since and time.monotonic() - self._counting_since >= STALL_SECONDS:
            awaited = status.waiting_for or "the service"
            show(0, f"round {status.round}: all owners have answered; waiting for {awaited}")
