"""An owner's checks of what the service has added to the proposal: the plan, and the key holder's signature."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace

from pfca_common.associations.ratios import SUMS
from pfca_common.counting.plan import Plan
from pfca_common.errors import InputError
from pfca_common.jobs.joint_plan import shape_of
from pfca_common.jobs.mandate import Mandate
from pfca_common.jobs.masks import TAG_SLOTS
from pfca_common.jobs.proposal import Proposal
from pfca_common.jobs.public_keys import is_signed_by
from pfca_common.jobs.terms import Terms, pin
from pfca_common.methods import method_for
from pfca_common.options.limits import Limits
from pfca_common.options.settings import Settings
from pfca_common.planning.choice import allowed_searches
from pfca_common.planning.planner import by_items
from pfca_common.sets.arrays import Bools
from pfca_common.storage.records import decode


def check_endorsement(terms: Terms) -> None:
    """Refuse terms that name a key holder, unless it has signed this encryption key and what it will do."""
    proposal, signed = terms.proposal, terms.endorsement
    if proposal.key_holder is None:
        return
    if signed is None or not is_signed_by(proposal.key_holder, signed.signature, signed.statement):
        raise refused("the key holder that the study names has not signed this job")
    premises = proposal.premises(terms.order) if terms.plan.tests_premises else None
    fingerprint, split, options = pin(terms.public_key), proposal.split, proposal.options
    due = Mandate(terms.job, fingerprint, split, options, terms.plan, premises, terms.levels, proposal.masks_sum)
    if differing := _differing(due, decode(signed.mandate, Mandate)):
        raise refused(f"the key holder has signed other terms than the job shows (they differ in {differing})")


def check_plan(terms: Terms) -> None:
    """Refuse a plan that does not follow from the proposal, such as one under which uploads go unmasked."""
    served, derived = terms.plan, _derived(terms.proposal, terms.plan)
    differing = _differing(derived.shape, served.shape) or _differing(derived, served)
    if differing := differing or "the columns' values" * (not _has_true_values(terms)):
        raise refused(f"the job's plan does not follow from its terms (it differs in {differing})")


def _derived(proposal: Proposal, served: Plan) -> Plan:
    """The plan that the proposal calls for.

    The deployment's limits and workers may settle three things, which are taken from its plan: the search if that is
    `auto`, whether the premises go untested, and how the work of workers is laid out, cut and estimated. A job of
    format 4 also lacks one sum and the tag. Today's key holder signs no such plan.
    """
    searches = allowed_searches(proposal.options, proposal.split, trusts_workers=proposal.split == "columns")
    search = served.search if served.search in searches else searches[0]
    kind, tests = method_for(search, proposal.split), served.tests_premises and proposal.may_test_premises
    tests &= search != "guided"
    shape = shape_of(proposal, proposal.columns(tells_missing=tests and proposal.split == "columns"))
    shape = shape if kind.counts_values else by_items(shape)
    if not kind.has_workers:
        sums = SUMS if served.stratum_sums == SUMS else 4
        tag = TAG_SLOTS if served.tag_slots and proposal.masks_sum else 0
        slots = proposal.further_slots(Limits(max_premises=max(1, served.further_slots)), sums) if tests else 0
        plan = next(kind.candidates(shape, Settings()))
        plan = replace(plan, workers=served.workers, spare_workers=served.spare_workers, offer=served.offer)
        return replace(plan, tests_premises=tests, further_slots=slots, stratum_sums=sums, tag_slots=tag)
    if sorted(shape.column_levels or ()) == sorted(served.shape.column_levels or ()):
        shape = replace(shape, column_levels=served.shape.column_levels)
    return replace(served, search=search, shape=shape, tests_premises=tests, further_slots=0, tag_slots=0)


def _has_true_values(terms: Terms) -> bool:
    """Whether every table under the scales can follow the plan. A refusal by some tables would tell on them."""
    proposal, shape, width = terms.proposal, terms.plan.shape, len(terms.proposal.attributes)
    if sorted(terms.order) != list(range(width)) or terms.plan.parameters.plain_modulus <= shape.count_bound:
        return False
    if terms.levels is None:
        return shape.is_cross_table
    served, order = terms.levels.patterns(), [proposal.attributes[position] for position in terms.order]
    starts = itertools.accumulate((patterns.shape[1] for patterns in served), initial=0)
    given = Counter(_sets(order[start:], patterns) for start, patterns in zip(starts, served, strict=False))
    own = zip(proposal.scales, proposal.columns_in(terms.plan).patterns, strict=True)
    return (
        given == Counter(_sets(scale.attributes, patterns) for scale, patterns in own)
        and shape.column_levels == tuple(map(len, served))
        and sum(patterns.shape[1] for patterns in served) == width
    )


def _sets(attributes: Sequence[str], patterns: Bools) -> frozenset[tuple[frozenset[str], int]]:
    """A column's values as sets of attributes, each with how often it is listed."""
    return frozenset(Counter(frozenset(itertools.compress(attributes, pattern)) for pattern in patterns).items())


def _differing(due: object, served: object) -> str:
    """The names of the fields in which two records differ."""
    names = (field.name for field in fields(due))  # type: ignore[arg-type]
    return ", ".join(name for name in names if getattr(due, name) != getattr(served, name))


def refused(cause: str) -> InputError:
    return InputError(f"{cause}, so nothing was sent; tell the other owners")
