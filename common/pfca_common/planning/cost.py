"""The cost model: seconds, memory and traffic of a plan.

Times are those of one core of an AMD EPYC (Zen 4). Only their ratios steer the planner.
"""

import math
from dataclasses import dataclass

from pfca_common.counting.plan import Plan
from pfca_common.counting.schedule import PACKING_MS, Schedule
from pfca_common.encryption.parameters import Parameters

TASK_SECONDS = 0.05  # the way of a task through the broker and the ledger
ISSUE_SECONDS = 0.015  # between two tasks of one job


@dataclass(frozen=True)
class Estimate:
    """What a plan is expected to cost."""

    task_seconds: float
    worker_seconds: float
    encrypt_seconds: float
    wall_seconds: float
    task_memory_bytes: int
    download_bytes: int
    reply_bytes: int


def estimate(plan: Plan) -> Estimate:
    """The cost of a plan.

    For guided search this covers the sets of up to two items, since the later rounds depend on the data.
    """
    if plan.is_summed:
        return _summed(plan)
    parameters, (left, right) = plan.parameters, plan.tile
    pairs = left if plan.search == "guided" else left * right
    if plan.search == "exhaustive":
        roles = plan.roles
        fixed = plan.shape.masked + sum(1 - 1 / size for size in plan.levels_of(roles.fixed))  # in an average task
        fetched = 1 + sum(size - 1 for size in plan.levels_of(range(roles.right.start, roles.left.stop))) + fixed
        sides = _tree(parameters, plan.levels_of(roles.left), 1 + fixed / 2, parameters.pair_level)
        sides += _tree(parameters, plan.levels_of(roles.right), fixed / 2, parameters.pair_level)
    else:
        fetched = min(left + right, plan.inputs)
        sides = fetched * _input(parameters, parameters.pair_level)
        if plan.search == "guided":
            sides += pairs / 2 * _product(parameters, parameters.pair_level + 1)
    schedule = Schedule.of(plan.chunks, left + right, pairs, crossed=plan.search != "guided")
    summing = schedule.milliseconds + pairs * (PACKING_MS + 0.5 * (plan.search == "granular"))
    replies = -(-pairs // plan.chunk_rows)
    task = TASK_SECONDS + _seconds(parameters, plan.chunks * sides + summing * parameters.pair_level + replies * 8)
    encrypt = _seconds(parameters, plan.chunks * plan.inputs * _encryption(parameters))
    # The owners' parts of the fingerprint, of which there are mostly two, and ingestion's products of them.
    part = _encryption(parameters) + _input(parameters, 1) + _product(parameters, parameters.top_level)
    before = _seconds(parameters, plan.chunks * plan.fingerprint_inputs * 2 * part)
    keys = plan.key_bytes * 4e-8
    # Workers start while ingestion still encrypts. On one machine they share its cores, unless one of them is idle.
    delay = encrypt / plan.chunks if plan.tasks < plan.workers else encrypt / min(plan.workers, 2)
    issuing = ISSUE_SECONDS * (min(plan.tasks, plan.workers) - 1)
    wall = before + keys + delay + issuing + -(-plan.tasks // plan.workers) * task
    # In polynomials of one prime: the sides and sums, and one chunk's trees.
    held = schedule.polynomials * parameters.pair_level + (left + right) * parameters.top_level
    if plan.shape.column_levels is not None:  # a column's many inputs, each on its way down the levels
        held += round(fetched) * parameters.top_level * (parameters.top_level + 1)
    return Estimate(
        task_seconds=task,
        worker_seconds=plan.tasks * task,
        encrypt_seconds=encrypt,
        wall_seconds=max(wall, encrypt),
        task_memory_bytes=held * 8 * parameters.degree,
        download_bytes=round(plan.tasks * plan.chunks * fetched) * parameters.ciphertext_bytes(parameters.top_level),
        reply_bytes=plan.tasks * replies * parameters.ciphertext_bytes(1),
    )


def _summed(plan: Plan) -> Estimate:
    """The owners encrypt side by side. Ingestion then checks and adds each upload, and decision decrypts the sum."""
    parameters = plan.parameters
    encrypt = _seconds(parameters, plan.chunks * _encryption(parameters))
    wall = encrypt + _seconds(parameters, plan.chunks * (8 + 0.6 * parameters.top_level * len(plan.shape.parts)))
    if size := plan.shape.min_group:
        # A tree of products for each ciphertext; then two floods, and a second decryption.
        products = size * _product(parameters, parameters.top_level)
        wall += _seconds(parameters, plan.chunks * (products + 40))
    return Estimate(0, 0, encrypt, 1 + wall, 0, 0, 0)


def _encryption(parameters: Parameters) -> float:
    """Milliseconds to encode and encrypt."""
    return 2.5 + 2 * parameters.top_level


def _tree(parameters: Parameters, varying: tuple[int, ...], fixed: float, level: int) -> float:
    """Milliseconds for the products of all combinations of columns with these levels, each with the fixed inputs."""
    if len(varying) + fixed < 2:
        inputs = sum(varying) - len(varying)  # a fixed input, if there is one, multiplies each of them
        return (inputs + fixed) * _input(parameters, level) + inputs * fixed * _product(parameters, level + 1)
    halves = sum(_tree(parameters, half, fixed / 2, level + 1) for half in (varying[0::2], varying[1::2]))
    return math.prod(varying) * _product(parameters, level + 1) + halves


def _input(parameters: Parameters, level: int) -> float:
    """Milliseconds to load an input and take it down to this level. Only the last step there is a switch."""
    return 0.15 * parameters.top_level + 0.35 * (level + 1) * (level == parameters.pair_level < parameters.top_level)


def _product(parameters: Parameters, level: int) -> float:
    """Milliseconds to multiply at this level, relinearise and switch."""
    return 2.1 * min(level, parameters.top_level) - 1.2


def _seconds(parameters: Parameters, milliseconds: float) -> float:
    return milliseconds / 1000 * (1 if parameters.degree == 8192 else 2.2)
