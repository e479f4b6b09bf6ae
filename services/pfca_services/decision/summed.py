"""A table split by rows: decision decrypts the sum of the owners' groups, and tests maximality."""

import time
from dataclasses import replace

import numpy as np

from pfca_common.counting.digits import counts_from_groups
from pfca_common.errors import JobError
from pfca_common.jobs.job import Job
from pfca_common.limits import Limits
from pfca_common.servers.store import FINDINGS, FINGERPRINTS, LEVELS, SUMS, Store
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.searches import search_for


def decide_on_sums(job: Job, secret_key: bytes, store: Store, limits: Limits) -> None:
    started, plan, shape = time.perf_counter(), job.plan, job.plan.shape
    decryptor = Decryptor(plan.parameters, plan.parameters.degree, secret_key)  # every slot stands alone
    slots = np.concatenate([decryptor.open(store.get(SUMS, job.id, chunk), 1)[0] for chunk in range(plan.chunks)])
    groups, spare = np.split(slots, [shape.combinations])
    if spare.any() or groups.sum() > shape.count_bound:
        raise JobError("the owners' uploads do not add up to a table, so one of them is damaged; open a new joint job")
    search = search_for(job, limits, lambda: store.get(LEVELS, job.id), lambda: store.get(FINGERPRINTS, job.id))
    search.counts[0] = counts_from_groups(groups, shape.levels)
    findings = search.findings()

    def conclude(job: Job) -> Job:
        return replace(job.timed("decide", time.perf_counter() - started), counts=len(groups)).entering("assembling")

    store.update(job, conclude, [FINDINGS.put(findings)])
