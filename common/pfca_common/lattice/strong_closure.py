"""The concepts of a rounded result: those from which every further attribute takes away at least K objects.

They are the strongly closed sets of Boley, Horváth and Wrobel (2009), and are closed under intersection.
"""

from dataclasses import replace

import numpy as np

from pfca_common.arrays import Bools, Ints
from pfca_common.errors import InputError
from pfca_common.job_options import check_rounding
from pfca_common.lattice.order import cover_edges, listing_order
from pfca_common.lattice.result import Result
from pfca_common.rounding import least_determined, rounded

# What a rounded result keeps of an exact one's `job`. Anything else may hold an exact count.
_COUNTLESS = (
    "id",
    "study",
    "search",
    "direction",
    "verification",
    "split",
    "owners",
    "absent_owners",
    "withdrawals",
    "keys",
    "ids",
    "matched_by_position",
)


def strongly_closed(intents: Bools, supports: Ints, edges: Ints, step: int, min_support: int) -> tuple[Bools, Ints]:
    """Those that stay, with rounded supports. The exact concepts must reach down to the `counting_threshold`."""
    largest_below = np.zeros_like(supports)
    np.maximum.at(largest_below, edges[:, 0], supports[edges[:, 1]])
    stays = ((supports - largest_below >= step) | intents.all(axis=1)) & (rounded(supports, step) >= min_support)
    return intents[stays], rounded(supports[stays], step)


def rounded_result(exact: Result, step: int, min_support: int | None = None) -> Result:
    """Without a `min_support`, it gets the lowest that the exact result settles."""
    step = check_rounding(step, isinstance(exact.job.get("min_group"), int), bool(exact.granular))
    if exact.round_to:
        if exact.round_to != step:
            raise InputError(f"the result is rounded to {exact.round_to:,} already; only an exact one can be rounded")
        return exact
    min_support = least_determined(exact.min_support, step) if min_support is None else min_support
    intents, supports = strongly_closed(exact.intents, exact.supports, exact.edges, step, min_support)
    order = listing_order(intents, supports)
    return replace(
        exact,
        intents=intents[order],
        supports=supports[order],
        edges=cover_edges(intents[order]),
        object_count=rounded(exact.object_count, step),
        table=None,
        min_support=min_support,
        job={**{key: fact for key, fact in exact.job.items() if key in _COUNTLESS}, "round_to": step},
    )
