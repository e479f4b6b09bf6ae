"""A table split by rows: decision decrypts the sum of the owners' groups, and tests maximality."""

import time
from dataclasses import replace

import numpy as np

from pfca_common.arrays import Ints
from pfca_common.counting.digits import counts_from_groups
from pfca_common.counting.plan import Plan
from pfca_common.errors import JobError
from pfca_common.servers.store_records import SUMS
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.open_job import OpenJob


def decide_on_sums(held: OpenJob) -> None:
    started, job, shape = time.perf_counter(), held.job, held.job.plan.shape
    sums = (held.store.get(SUMS, job.id, chunk) for chunk in range(job.way.chunks))
    slots = np.concatenate([_group_sizes(held.decryptor, payload, job.plan) for payload in sums])
    groups, spare = np.split(slots, [shape.combinations])
    if spare.any() or groups.sum() > shape.count_bound:
        raise JobError("the owners' uploads do not add up to a table, so one of them is damaged; open a new joint job")
    held.search.counts[0] = counts_from_groups(groups, shape.levels)
    held.conclude(started, lambda job, _: replace(job, counts=len(groups)))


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
