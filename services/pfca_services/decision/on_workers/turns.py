"""Whose tasks go into the workers' queue: teams take turns, and so do the jobs of a team."""

from collections import defaultdict
from collections.abc import Iterable

from pfca_common.servers.store import Store
from pfca_services.consumer import failing_on_error
from pfca_services.decision.on_workers.counting import Counting

MOST_AT_ONCE = 8  # refills of the queue, before replies have their turn
DEEPEST_QUEUE = 32


def fill_queue(countings: Iterable[Counting], store: Store, depth: int) -> None:
    """Keep `depth` tasks of each team in the queue, so that a free worker finds work at once.

    A team that is alone refills the queue as fast as workers empty it, and so gets them all.
    """
    by_team = defaultdict[str | None, list[Counting]](list)
    for counting in countings:
        by_team[counting.job.team].append(counting)
    teams = list(by_team.values())
    for _ in range(MOST_AT_ONCE):
        teams = [jobs for jobs in teams if _refill(jobs, store, depth)]


def _refill(jobs: list[Counting], store: Store, depth: int) -> bool:
    """False if the team has no room in the queue, or no task to put there."""
    room = min(depth, DEEPEST_QUEUE) - sum(len(each.dispatcher.ledger.queued()) for each in jobs)
    for counting in sorted(jobs, key=lambda each: each.dispatcher.last_issued) if room > 0 else ():
        with failing_on_error(store, counting.job):
            if counting.dispatcher.issue(room):
                return True
    return False
