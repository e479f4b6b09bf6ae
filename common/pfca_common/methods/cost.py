"""The units of the cost model: what SEAL's steps take.

Times are those of one core of an AMD EPYC (Zen 4). Only their ratios steer the planner.
"""

from dataclasses import dataclass

from pfca_common.encryption.parameters import Parameters

STACK_MS = 0.1  # to move a side to its place in a stack
KEEP_MS, READ_MS = 0.3, 0.05  # to put a side of one prime into the cache, and to get it from there
ENCRYPTING_PROCESSES, ENCRYPTING_SECONDS = 8, 1.5  # the most that ingestion starts, and the work that is worth one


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


def encryption_ms(parameters: Parameters) -> float:
    """The time to encode and encrypt one plaintext."""
    return 2.5 + 2 * parameters.top_level


def input_ms(parameters: Parameters, level: int) -> float:
    """The time to load an input and take it down to this level. Only the last step there is a switch."""
    return 0.15 * parameters.top_level + 0.35 * (level + 1) * (level == parameters.pair_level < parameters.top_level)


def product_ms(parameters: Parameters, level: int) -> float:
    """The time to multiply at this level, relinearise and switch."""
    return 2.1 * min(level, parameters.top_level) - 1.2


def seconds(parameters: Parameters, milliseconds: float) -> float:
    return milliseconds / 1000 * (1 if parameters.degree == 8192 else 2.2)


def usual_counts(items: int, rows: int) -> int:
    """A guess at the counts of a search in rounds, which depend on the data. Real studies needed 8,000 to 112,000."""
    return min(1 << min(items, 64), 30 * rows, 200_000)
