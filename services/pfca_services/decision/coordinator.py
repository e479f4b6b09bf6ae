"""Decision's loop: it hands the workers' replies to the jobs that expect them, and moves each job on."""

import logging
from collections import Counter
from contextlib import suppress

from pfca_common.counting.messages import Reply
from pfca_common.errors import InputError
from pfca_common.jobs.job import Job
from pfca_common.records import decode
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_common.servers.store import Store, SupersededError
from pfca_common.settings import Settings
from pfca_services.consumer import failing_on_error
from pfca_services.decision.counting import Counting
from pfca_services.decision.keys import KeyFolder
from pfca_services.decision.ledger import LeaseClock

log = logging.getLogger(__name__)

SHORTEST_PAUSE = 0.02
LONGEST_PAUSE = 0.2
IDLE_PAUSE = 0.1
REFUSALS = {"reply": "an unreadable message", "oversized": "an oversized message", "flood": "a flood of messages"}


class Coordinator:
    """Drives every job that is being counted."""

    def __init__(self, broker: Broker, store: Store, keys: KeyFolder, settings: Settings) -> None:
        self._broker, self._store, self._keys, self._settings = broker, store, keys, settings
        self._clock = LeaseClock()
        self._countings: dict[str, Counting] = {}

    def step(self) -> float:
        try:
            self._clock.tick()
            self._follow_store()
            self._take_replies()
            with_keys = self._broker.runs_with_keys()
            for counting in self._live():
                with failing_on_error(self._store, counting.job):
                    counting.step(has_keys=counting.job.run in with_keys)
            for run in with_keys - self._countings.keys():
                self._broker.drop_keys(run)
        except OUTAGES:
            self._countings.clear()  # a write may or may not have happened, and only the store knows
            raise
        if not self._countings:
            return IDLE_PAUSE
        # Looking less often while long tasks run delays each by a twentieth at most, and leaves the core to them.
        quiet = self._clock() - max(counting.last_stirred for counting in self._countings.values())
        return min(max(quiet / 20, SHORTEST_PAUSE), LONGEST_PAUSE)

    def _follow_store(self) -> None:
        counting = (job for job in self._store.active_jobs() if job.state == "counting")
        jobs = {job.run: job for job in counting if not job.plan.is_summed}
        self._countings = {run: counting for run, counting in self._countings.items() if run in jobs}
        for run, job in jobs.items():
            if run not in self._countings:
                with failing_on_error(self._store, job):
                    key = self._keys.load(run)
                    self._countings[run] = Counting(job, key, self._broker, self._store, self._settings, self._clock)

    def _take_replies(self) -> None:
        refused: Counter[tuple[str, str]] = Counter()
        for account, kind, data in self._broker.take_replies():
            try:
                reply = decode(data, Reply)
            except InputError:
                refused[account, REFUSALS[kind]] += 1
                continue
            # A ticket that nobody expects is a late or repeated reply, which honest workers send too.
            for counting in self._live():
                if reply.ticket in counting.ledger.tickets:
                    with failing_on_error(self._store, counting.job):
                        counting.receive(account, reply)
        if refused:
            self._note(refused)

    def _note(self, refused: Counter[tuple[str, str]]) -> None:
        """Such messages name no job, so every job that is being counted hears of them."""

        def note(job: Job) -> Job:
            for (account, reason), count in refused.items():
                job = job.rejecting(account, reason, count)
            return job

        for account, reason in refused:
            log.warning("rejected from %s: %s", account, reason)
        for counting in self._live():
            with suppress(SupersededError):
                self._store.update(counting.job, note)

    def _live(self) -> list[Counting]:
        return [counting for counting in self._countings.values() if counting.job.state == "counting"]
