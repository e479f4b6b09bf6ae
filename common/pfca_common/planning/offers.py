"""Offers bounded search wherever a table is refused, or gets a search that shows which sets are frequent."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from pfca_common.counting.plan import Offer, Plan
from pfca_common.errors import InputError, LimitError
from pfca_common.methods import method_of
from pfca_common.planning.reach import MAX_BOUND

Bounded = Callable[[int], Plan]  # plans the same job as a bounded search with this K, or refuses it


def offering(planned: Callable[[], Plan], bounded: Bounded) -> Plan:
    """The plan, or its refusal, with the offer if there is one."""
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
