"""Guided search on counts that are taken from the plain table."""

import numpy as np

from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_services.decision.searches.guided import GuidedSearch


def guided_search(context, min_support=0):
    options = JobOptions(search="guided", direction="attributes", min_support=min_support)
    return GuidedSearch(plan_table(context, options, Settings()), options, Limits(), None, None)


def count_round(search, context):
    for number in search.tasks():
        sets = [[index - 1 for index in (*left, *right) if index] for left, right in search.task(number).pairs()]
        search.counts[number] = np.array([context.incidence[:, items].all(axis=1).sum() for items in sets])


def named(findings, context):
    names = np.array(context.attributes, dtype=object)
    return dict(zip((frozenset(names[row]) for row in findings.sets.array()), findings.counts.array(), strict=True))
