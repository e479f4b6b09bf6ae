"""The ways of finding concepts from counts, and the choice among them by a job's plan."""

from collections.abc import Callable
from functools import cache

from pfca_common.counting.fingerprint import Fingerprints
from pfca_common.jobs.job import Job
from pfca_common.limits import Limits
from pfca_services.decision.searches.base import Search
from pfca_services.decision.searches.exhaustive import ExhaustiveSearch
from pfca_services.decision.searches.granular import GranularSearch
from pfca_services.decision.searches.guided import GuidedSearch


def search_for(job: Job, limits: Limits, fingerprints: Callable[[], Fingerprints]) -> Search:
    """The search that a job's plan calls for.

    The fingerprints are fetched with the first reply, since ingestion may not have made them yet.
    """
    if job.plan.search == "exhaustive":
        return ExhaustiveSearch(job.plan, job.options, limits, None if job.split else cache(fingerprints))
    return (GuidedSearch if job.plan.search == "guided" else GranularSearch)(job.plan, job.options, limits)
