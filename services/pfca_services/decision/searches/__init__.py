"""The ways of finding concepts from counts, and the choice among them by a job's plan."""

from collections.abc import Callable
from functools import cache

from pfca_common.counting.fingerprint import Fingerprints
from pfca_common.counting.levels import Levels
from pfca_common.jobs.job import Job
from pfca_common.limits import Limits
from pfca_services.decision.searches.base import Search
from pfca_services.decision.searches.exhaustive import ExhaustiveSearch
from pfca_services.decision.searches.granular import GranularSearch
from pfca_services.decision.searches.guided import GuidedSearch
from pfca_services.decision.searches.summed import GroupSearch, LiveSearch

_WITHOUT_LEVELS: dict[str, type[Search]] = {"guided": GuidedSearch, "live": LiveSearch, "granular": GranularSearch}


def search_for(
    job: Job, limits: Limits, levels: Callable[[], Levels], fingerprints: Callable[[], Fingerprints]
) -> Search:
    """The search that a job's plan calls for.

    The fingerprints are fetched with the first reply, since ingestion may not have made them yet.
    """
    plan = job.plan
    if kind := _WITHOUT_LEVELS.get(plan.search):
        return kind(plan, job.options, limits)
    own_levels = Levels.of_cross_table(plan.shape.items) if plan.shape.column_levels is None else levels()
    return (ExhaustiveSearch if job.way.has_workers else GroupSearch)(
        plan, job.options, limits, own_levels, cache(fingerprints) if job.verification == "fingerprint" else None
    )
