"""The choice of a search, for one owner and for several, at home and on a deployment."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from pfca_common.counting.plan import Offer, Plan, Split
from pfca_common.errors import InputError, LimitError
from pfca_common.methods import method_of
from pfca_common.methods.listed_sets import ListedSets
from pfca_common.options.job_options import JobOptions
from pfca_common.planning.reach import MAX_BOUND

Bounded = Callable[[int], Plan]  # plans the same job as a bounded search with this K, or refuses it
QUICK_SECONDS = 10  # an exhaustive search that takes no longer is kept, whatever guided search would take


def allowed_searches(options: JobOptions, split: Split | None, trusts_workers: bool) -> list[str]:
    """The searches that a job may take, the best first.

    Guided search shows workers more. Live search is the last resort, since it alone needs all owners at the same time.
    """
    if split == "rows" and not options.has_lattice:
        return ["associations"]  # which needs no search at all
    if options.granular or options.search != "auto":
        return ["granular" if options.granular else options.search]
    if split and (options.min_group or not options.has_lattice):
        return ["exhaustive"]
    return ["exhaustive", *(["guided"] if trusts_workers else []), *(["live"] if split == "rows" else [])]


def choose_search(planned: Callable[[str], Plan], allowed: list[str], quicker: str | None = None) -> Plan:
    """The plan of the first allowed search that fits the limits, or else the refusal of the last.

    The search named `quicker` takes the place of an exhaustive search that fits, if it would save enough time.
    """
    search, *others = allowed
    try:
        plan = planned(search)
    except LimitError:
        if others:
            return choose_search(planned, others)
        raise
    seconds = method_of(plan).estimate().wall_seconds
    with suppress(LimitError):
        if quicker == "live" and quicker in others:
            return min(plan, planned("live"), key=lambda each: method_of(each).estimate().wall_seconds)
        if quicker == "guided" and quicker in others and seconds > QUICK_SECONDS:
            guided = planned("guided")
            return guided if (ListedSets(guided).most_seconds or seconds) < seconds / 2 else plan
    return plan


def offering(planned: Callable[[], Plan], bounded: Bounded) -> Plan:
    """Offers bounded search with a refusal, and with a plan that shows which sets are frequent."""
    try:
        plan = planned()
    except LimitError as error:
        offer = largest_offer(bounded)
        raise (LimitError(f"{error}; {offer}") if offer else error) from None
    return replace(plan, offer=largest_offer(bounded)) if plan.search in ("guided", "live") else plan


def largest_offer(bounded: Bounded) -> Offer | None:
    for bound in range(MAX_BOUND, 0, -1):
        with suppress(InputError):
            return Offer(bound, method_of(bounded(bound)).estimate().wall_seconds)
    return None
