"""From a proposal to the plan of its joint job."""

from dataclasses import replace
from functools import partial

from pfca_common.associations.ratios import SUMS
from pfca_common.counting.plan import Plan, Shape
from pfca_common.errors import LimitError
from pfca_common.jobs.masks import TAG_SLOTS
from pfca_common.jobs.proposal import Proposal
from pfca_common.options.settings import Settings
from pfca_common.planning.choice import allowed_searches, choose_search, offering
from pfca_common.planning.planner import by_values, count_bound, padded, plan_search
from pfca_common.planning.reach import Columns


def plan_joint(proposal: Proposal, settings: Settings, owners_at_hand: bool = False) -> Plan:
    """With the `owners_at_hand`, live search costs no waiting, and so is taken wherever it is quicker."""
    # Only the rows of a template may go to trusted workers unasked, as programs for format 2 expect.
    is_study = proposal.has_keys or proposal.layout is not None or proposal.may_test_premises
    shuns_workers = proposal.split == "rows" and (is_study or owners_at_hand)
    allowed = allowed_searches(proposal.options, proposal.split, settings.trusts_workers and not shuns_workers)
    chosen = partial(choose_search, partial(_plan, proposal, settings), allowed, "live" if owners_at_hand else None)
    plan = chosen() if allowed == ["associations"] else offering(chosen, partial(_bounded, proposal, settings))
    return replace(plan, tag_slots=TAG_SLOTS) if proposal.masks_sum else plan


def _bounded(proposal: Proposal, settings: Settings, bound: int) -> Plan:
    """The plan of this job as a bounded search, unless that would leave the target's premises untested."""
    options, question = replace(proposal.options, search="bounded"), replace(proposal.question, max_premise=bound)
    plan = _plan(replace(proposal, options=options, question=question), settings, "bounded")
    if proposal.may_test_premises and not plan.tests_premises:
        raise LimitError("the target has too many premises")
    return plan


def _plan(proposal: Proposal, settings: Settings, search: str) -> Plan:
    height = max(_most_objects(proposal), *map(proposal.max_rows_of, proposal.owners))
    counts_alone = proposal.split == "rows" and search in ("bounded", "live", "associations")
    settings.limits.check_shape(height, len(proposal.attributes), is_held=not counts_alone)
    # Owners encrypt only once, so the job cannot move to deeper parameters later.
    deeper = replace(settings, guided_depth=settings.guided_depth + 1)

    def planned(columns: Columns) -> Plan:
        return plan_search([shape_of(proposal, columns)], columns, proposal.options, deeper, search)

    if proposal.may_test_premises and search != "guided":
        try:
            if proposal.split == "columns":
                return replace(planned(proposal.columns(tells_missing=True)), tests_premises=True)
            plan = planned(proposal.columns())
            plan = replace(plan, stratum_sums=SUMS) if proposal.question.stratify else plan
            slots = proposal.further_slots(settings.limits, plan.stratum_sums)
            return replace(plan, tests_premises=True, further_slots=slots)
        except LimitError as error:  # with a lattice, the job runs all the same, and its answer is read off that
            if search == "associations":
                raise LimitError(f"{error}; lower --max-premise, or use fewer columns") from None
            if not proposal.options.has_lattice:
                raise
    return planned(proposal.columns())


def untested_premises(proposal: Proposal, plan: Plan) -> list[str]:
    """A notice of why the target's premises go untested, if they do."""
    if plan.tests_premises or not proposal.question.target:
        return []
    if proposal.options.min_group:
        cause = "--min-group would not hide their small groups; --round-to does"
    elif proposal.options.search == "guided":
        cause = "guided search does not count their tables"
    elif proposal.split == "rows":
        cause = "there are too many (PFCA_MAX_PREMISES); lower --max-premise, or use fewer columns"
    else:
        search = "bounded" if proposal.options.is_bounded else "exhaustive"
        cause = f"{search} search has no room to count missing values too; use fewer columns"
    return [f"the target's premises will not be tested, since {cause}"]


def _most_objects(proposal: Proposal) -> int:
    bounds = [owner.max_rows for owner in proposal.owners]
    return sum(bounds) if proposal.split == "rows" else min(bounds)


def shape_of(proposal: Proposal, columns: Columns) -> Shape:
    owners, split = proposal.owners, proposal.split
    # Owners of columns cannot merge equal rows, since none of them sees a whole row.
    parts = [owner.distinct_rows for owner in owners] if split == "rows" else [max(map(proposal.max_rows_of, owners))]
    bound, lane_items = count_bound(_most_objects(proposal)), len(proposal.lane_columns(by_values=False))
    shape = Shape("attributes", len(proposal.attributes), tuple(map(padded, parts)), bound, lane_items)
    shape = replace(shape, split=split, masked=proposal.ids == "common", min_group=proposal.options.min_group)
    if proposal.options.is_bounded and (split == "columns" or proposal.options.has_lattice):
        shape = replace(shape, bound=proposal.question.bound, summands=len(owners) if split == "columns" else 1)
    return by_values(shape, columns, proposal.lane_columns(by_values=True))
