"""An owner's consent: the terms that the service has must be those of the owner's own copy of the study."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from pfca.study.columns import keys_of
from pfca.study.section import dotted
from pfca.study.study import Study
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Proposal
from pfca_common.jobs.terms import Terms
from pfca_common.sets.arrays import Bools
from pfca_common.text.wording import clipped, literal

_MOST_NAMED = 5


def check_consent(study: Study, terms: Terms) -> None:
    if found := differences(study, terms):
        rest = [f"and {len(found) - _MOST_NAMED:,} more"] * (len(found) > _MOST_NAMED)
        named = "; ".join([*found[:_MOST_NAMED], *rest])
        raise InputError(f"the job's terms are not those of {study.label}, so nothing was sent: {named}")


def check_plan(terms: Terms) -> None:
    """Refuse a plan that the service has made so that uploads go unmasked, or that only some tables can follow."""
    proposal, width = terms.proposal, len(terms.proposal.attributes)
    is_sound = terms.method.has_workers != proposal.is_masked and sorted(terms.order) == list(range(width))
    if is_sound and terms.levels:
        served, order = terms.levels.patterns(), [proposal.attributes[position] for position in terms.order]
        starts = itertools.accumulate((patterns.shape[1] for patterns in served), initial=0)
        given = Counter(_sets(order[start:], patterns) for start, patterns in zip(starts, served, strict=False))
        own = zip(proposal.scales, proposal.columns_in(terms.plan).patterns, strict=True)
        is_sound = given == Counter(_sets(scale.attributes, patterns) for scale, patterns in own)
        is_sound &= terms.plan.shape.value_counts == tuple(map(len, served))
        is_sound &= sum(patterns.shape[1] for patterns in served) == width
    elif is_sound and terms.method.counts_values:
        is_sound = terms.plan.shape.value_counts == (2,) * width
    if not is_sound:
        raise InputError("the job's plan does not follow from its terms, so nothing was sent; tell the other owners")


def _sets(attributes: Sequence[str], patterns: Bools) -> frozenset[tuple[frozenset[str], int]]:
    """A column's values as sets of attributes, each with how often it is listed."""
    return frozenset(Counter(frozenset(itertools.compress(attributes, pattern)) for pattern in patterns).items())


def differences(study: Study, terms: Terms) -> list[str]:
    """Where the terms differ from the study.

    A study may leave the owners, their bounds, the split and the search open. All else has its default.
    """
    served = terms.proposal
    if served.layout is None:
        return ["the job was not opened with a study file"]
    theirs = {owner.name: owner for owner in served.owners}
    owners = []
    for site in study.sites or study.sites_for(served.names):
        other = theirs.get(site.name, served.owners[0])
        bounds = site.max_rows or other.max_rows, site.max_distinct_rows or other.max_distinct_rows
        owners.append(study.owner(site, *bounds))
    options = study.options({})
    if options.search == "auto":
        options = replace(options, search=served.options.search)
    own = study.proposal(study.stated.get("join", served.split), owners, options, None, None)
    here, there = _keys(own), _keys(served)
    # The plan is the service's own work, and need not follow from the proposal that it shows.
    if own.options.search != "auto":
        there["search"] = terms.plan.search
    if (own.question.max_premise if own.options.is_bounded else None) != terms.plan.shape.bound:
        there["search"], there["max_premise"] = terms.plan.search, terms.plan.shape.bound
    if own.options.min_group != terms.plan.shape.min_group:
        there["min_group"] = terms.plan.shape.min_group
    found = [
        f"{key} is {_shown(there.get(key))} in the job, and {_shown(here.get(key))} in the file"
        for key in {**here, **there}
        if here.get(key) != there.get(key)
    ]
    return found or ["they differ in what no study file states"] * (own != served)


def _keys(proposal: Proposal) -> dict[str, Any]:
    assert proposal.layout
    keys = {
        "title": proposal.name,
        "join": proposal.split,
        "owners": proposal.names,
        "ids": proposal.ids,
        "min_owners": proposal.min_owners,
        **asdict(proposal.options),
        **asdict(proposal.question),
        **proposal.layout.stated,
        "columns": tuple(scale.column for scale in proposal.given_scales),
    }
    for owner in proposal.owners:
        own = tuple(scale.column for scale in owner.scales) if proposal.split == "columns" else None
        values = {
            "max_rows": owner.max_rows,
            "max_distinct_rows": owner.max_distinct_rows,
            "columns": own,
            "key": owner.key,
        }
        keys |= {dotted("owners", owner.name, key): value for key, value in values.items()}
    for scale in proposal.given_scales:
        for key, value in keys_of(scale).items():
            spelled = value if isinstance(value, dict) else {}
            keys[dotted("columns", scale.column, key)] = tuple(spelled) or value
            keys |= {dotted("columns", scale.column, key, name): each for name, each in spelled.items()}
    return keys


def _shown(value: object) -> str:
    return "not set" if value in (None, ()) else clipped(literal(value), 120)
