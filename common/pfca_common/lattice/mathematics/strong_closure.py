"""Turns an exact result into the one that a job with `round_to` gives."""

from dataclasses import replace

import numpy as np

from pfca_common.disclosure.rounding import lowest_settled_support, rounded, strongly_closed, within_bound
from pfca_common.errors import InputError
from pfca_common.lattice.result import Result
from pfca_common.options.job_options import check_rounding
from pfca_common.sets.arrays import Ints
from pfca_common.sets.derivation import Derivation
from pfca_common.sets.order import in_order
from pfca_common.sets.stability import largest_below

# The entries of an exact result's `job` that a rounded result keeps. Any other entry may hold an exact count.
_COUNTLESS = (
    "id",
    "pfca",
    "study",
    "search",
    "bound",
    "lattice",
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


def rounded_result(exact: Result, step: int, min_support: int | None = None) -> Result:
    """The rounded form of an exact result. `min_support` defaults to the lowest that the exact result determines."""
    step = check_rounding(step, isinstance(exact.job.get("min_group"), int), bool(exact.granular))
    if exact.round_to:
        if exact.round_to != step:
            raise InputError(f"the result is rounded to {exact.round_to:,} already; only an exact one can be rounded")
        return exact
    if min_support is None:
        min_support = lowest_settled_support(exact.min_support, step) if exact.has_lattice else exact.min_support
    intents, supports = strongly_closed(exact.intents, exact.supports, _largest_below(exact), step, min_support)
    if exact.bound:
        is_loosest = ~np.isin(np.arange(len(exact.attributes)), list(exact.conditions.next_stricter.values()))
        intents, supports = within_bound(intents, supports, is_loosest, exact.bound)
    intents, supports, edges = in_order(intents, supports)
    return replace(
        exact,
        intents=intents,
        supports=supports,
        edges=edges,
        object_count=rounded(exact.object_count, step),
        table=None,
        associations=exact.associations and exact.associations.rounded(step),
        min_support=min_support,
        job={**{key: fact for key, fact in exact.job.items() if key in _COUNTLESS}, "round_to": step},
    )


def _largest_below(exact: Result) -> Ints:
    """A bounded result lacks most lower neighbours, so only its whole table can tell."""
    if not (exact.bound and exact.has_lattice):
        return largest_below(exact.supports, exact.edges)
    if exact.table is None or exact.partial:
        raise InputError(
            "rounding needs each concept's lower neighbours, which a bounded result without whole extents lacks; "
            "run the job with --round-to"
        )
    extended = Derivation(exact.table.incidence).extended_counts(exact.intents)
    below: Ints = extended.max(axis=1, where=~exact.intents, initial=0)
    return below
