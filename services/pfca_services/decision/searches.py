"""The search that a job's plan calls for."""

from collections.abc import Callable
from functools import cache

from pfca_common.fingerprint import Fingerprints
from pfca_common.jobs import Job
from pfca_common.limits import Limits
from pfca_services.decision.exhaustive import ExhaustiveSearch
from pfca_services.decision.granular import GranularSearch
from pfca_services.decision.guided import GuidedSearch
from pfca_services.decision.search import Search


def search_for(job: Job, limits: Limits, fingerprints: Callable[[], Fingerprints]) -> Search:
    """The fingerprints are fetched with the first reply, since ingestion may not have made them yet."""
    if job.plan.search == "exhaustive":
        return ExhaustiveSearch(job.plan, job.options, limits, None if job.split else cache(fingerprints))
    return (GuidedSearch if job.plan.search == "guided" else GranularSearch)(job.plan, job.options, limits)
