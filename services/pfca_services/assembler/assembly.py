"""From decision's findings to a lattice: items get their names back, and the plain table supplies the other side."""

from dataclasses import replace

import numpy as np

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.associations.selection import from_counter
from pfca_common.associations.tables import RowCounter
from pfca_common.context import Context
from pfca_common.errors import JobError
from pfca_common.jobs.job import JobRecord
from pfca_common.lattice.mathematics.strong_closure import rounded_result
from pfca_common.lattice.result import Result
from pfca_common.options.limits import TOO_MANY_PREMISES, Limits
from pfca_common.servers.store_records import Findings, StoredTable
from pfca_common.sets.arrays import Bools, Ints, equal_row_sums, merge_rows
from pfca_common.sets.derivation import Derivation, rows_having
from pfca_common.sets.order import in_order


def assemble(job: JobRecord, findings: Findings, table: StoredTable, context: Context | None) -> Result:
    """The concepts and their order, without extents. A joint job has no context."""
    direction, granular = job.plan.shape.direction, job.options.granular
    sets, counts = findings.sets.array()[:, np.argsort(table.order)], findings.counts.array()
    if context is None:
        intents, supports, object_count = sets, counts, findings.total
    else:
        object_count = len(context.objects)
        if direction == "attributes" and not granular:
            intents, supports = sets, counts
        elif direction == "attributes":
            intents = merge_rows(sets)[0]
            supports = Derivation(context.incidence).counts(intents)
        else:
            if granular:
                sets = sets[np.argsort(table.order)][:object_count]
            intents, supports = _from_extents(sets[:, :object_count], context)  # --pad-rows added the other objects
    threshold = (job.options.support_threshold if context is None else job.options.counting_threshold)(object_count)
    wanted = supports >= threshold
    intents, supports, edges = in_order(intents[wanted], supports[wanted])
    facts = {"bound": job.plan.shape.bound} if job.plan.shape.bound else {}
    side = direction if granular else None
    return Result(table.attributes, intents, supports, edges, object_count, None, threshold, side, facts, table.scales)


def no_lattice(table: StoredTable, found: Associations | None) -> Result:
    """The result of a job that gives the associations alone, before it gets those."""
    if found is None:
        raise JobError(TOO_MANY_PREMISES)
    intents, supports, edges = in_order(np.zeros((0, len(table.attributes)), dtype=bool), np.zeros(0, dtype=np.int64))
    least = found.min_support
    return Result(table.attributes, intents, supports, edges, found.objects, None, least, None, {}, table.scales)


def rounded_for(job: JobRecord, exact: Result, context: Context) -> Result:
    """The result of one owner's job that rounds."""
    assert job.options.round_to
    least = job.options.support_threshold(exact.object_count)
    return rounded_result(replace(exact, table=context), job.options.round_to, least)


def associations_of(
    job: JobRecord, findings: Findings, table: StoredTable, context: Context | None, limits: Limits
) -> Associations | None:
    """The answer for the job's target, by attributes. One owner's plain table gives it, as it gives the extents."""
    if table.purpose is None or not table.purpose.question.target or job.options.granular:
        return None
    question = table.purpose.question
    strata = question.strata(table.scales, has_sites=job.split == "rows")
    if context is None:
        return findings.associations and replace(findings.associations.renumbered(table.order), strata=strata)
    missing = context.missing
    if job.options.min_group and equal_row_sums(np.hstack([context.incidence, missing])).min() < job.options.min_group:
        return None  # the tables tell a missing value from a no, and would split a group
    premises = Premises.of(table.scales, question, is_stratified=bool(strata))
    counter = RowCounter(premises, context.incidence, missing, question.strata_attributes(table.scales))
    left_out = () if job.options.min_group else table.left_out_by_reason
    found = from_counter(premises, counter, job.options, limits, left_out)
    return found and replace(found.renumbered(range(premises.items)), strata=strata)


def _from_extents(extents: Bools, context: Context) -> tuple[Bools, Ints]:
    extents = merge_rows(extents)[0]
    return rows_having(extents, context.incidence.T), extents.sum(axis=1)
