"""A bounded job whose tasks are summed in the clear."""

from dataclasses import replace
from functools import cache

import numpy as np

from pfca_common.counting.slots import Rows
from pfca_common.jobs.job import JobRecord
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_services.assembler.assembly import assemble, rounded_for
from pfca_services.assembler.audit import audit
from pfca_services.decision.searches import search_for
from pfca_services.ingestion.preparation import arrange
from tests.inline import count_all


class PlainJob:
    """With `groups=None`, the buckets are the planner's. Otherwise `groups` are shared, and `own` come on top."""

    def __init__(self, context, bound, groups=2, lanes=1, own=(), **options):
        self.context, options = context, JobOptions(search="bounded", **options)
        plan = replace(plan_table(context, options, Settings(), bound), lanes=lanes)
        if groups:
            plan = replace(plan, groups=groups + sum(own), own_buckets=own)
        self.job = JobRecord("plain", 0, options, plan)
        self.table, stored, values = arrange(context, plan)
        rows, method = Rows.of(stored.cells.array(), stored.weights.array(), values), self.job.method
        self.inputs = np.array([each[:, 0] for each in method._values(rows.cells, rows.weights[:, np.newaxis])])
        self.search = search_for(self.job, Limits(), lambda: values, lambda: method.check.checksums(rows))
        self.count = cache(self._count)

    def _count(self, number):
        task = self.search.task(number)
        left, right = (
            np.array([self.inputs[list(each)].prod(axis=0) for each in side]) for side in (task.left, task.right)
        )
        sums = np.pad((left.astype(float) @ right.T).astype(int), ((0, 0), (0, -len(right) % task.lanes)))
        return sums.reshape(len(left), -1, task.lanes)[task.wanted.array()].ravel()

    def result(self):
        count_all(self.search, self.count)
        result = assemble(self.job, self.search.finder.findings(), self.table, self.context)
        audit(result, self.context.incidence)
        return rounded_for(self.job, result, self.context) if self.job.options.round_to else result
