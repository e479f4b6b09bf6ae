"""A table split by rows: decision decrypts the sum of the owners' groups, and tests maximality."""

import time
from dataclasses import replace

import numpy as np

from pfca_common.arrays import Ints
from pfca_common.counting.digits import counts_from_groups
from pfca_common.counting.plan import Plan
from pfca_common.errors import JobError
from pfca_common.jobs.job import Job
from pfca_common.limits import Limits
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import FINDINGS, FINGERPRINTS, LEVELS, SUMS
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.searches import search_for


def decide_on_sums(job: Job, secret_key: bytes, store: Store, limits: Limits) -> None:
    started, plan, shape = time.perf_counter(), job.plan, job.plan.shape
    decryptor = Decryptor(plan.parameters, plan.reply_lanes, secret_key)
    slots = np.concatenate(
        [_group_sizes(decryptor, store.get(SUMS, job.id, chunk), plan) for chunk in range(plan.chunks)]
    )
    groups, spare = np.split(slots, [shape.combinations])
    if spare.any() or groups.sum() > shape.count_bound:
        raise JobError("the owners' uploads do not add up to a table, so one of them is damaged; open a new joint job")
    search = search_for(job, limits, lambda: store.get(LEVELS, job.id), lambda: store.get(FINGERPRINTS, job.id))
    search.counts[0] = counts_from_groups(groups, shape.levels)
    findings = search.findings()

    def conclude(job: Job) -> Job:
        return replace(job.timed("decide", time.perf_counter() - started), counts=len(groups)).entering("assembling")

    store.update(job, conclude, [FINDINGS.put(findings)])


def _group_sizes(decryptor: Decryptor, payload: bytes, plan: Plan) -> Ints:
    """With a least size, ingestion sends z and y = size · z, which are both 0 for a group that is too small."""
    if plan.shape.min_group is None:
        return decryptor.open(payload, 1).ravel()
    (z, y), modulus = decryptor.open(payload, 2), plan.parameters.plain_modulus
    present = np.flatnonzero(z)
    y[present] = (
        y[present] * np.array([pow(each, -1, modulus) for each in z[present].tolist()], dtype=np.int64) % modulus
    )
    sizes: Ints = y
    return sizes
