"""The plans by tiles that are worth weighing: each degree, and each good division of the columns."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from pfca_common.counting.messages import MAX_REPLY_COUNTS
from pfca_common.counting.plan import Plan, Shape
from pfca_common.encryption.parameters import MODULUS_BITS
from pfca_common.methods.on_workers import MAX_LANES, fitting_parameters, next_power

MAX_FOLDED_INPUTS = 8

ValueCounts = tuple[int, ...]  # of some columns, the largest first


def tilings(shape: Shape, workers: int) -> Iterator[Plan]:
    constant = (1,) * shape.value_counts.count(1)
    free_lanes = 1 if shape.split else min(MODULUS_BITS) // next_power(sum(shape.parts))  # that take no second chunk
    for in_lanes, others, folded in _packings(shape):
        needed = next_power(math.prod(in_lanes))
        lanes = max(needed, free_lanes)
        for parameters in fitting_parameters(shape, lanes, 1 + shape.has_indicator + len(others)):
            for right, left, fixed in _tiles(others, MAX_REPLY_COUNTS // lanes, parameters.side_factors):
                value_counts = (*constant, *in_lanes, *right, *left, *fixed, *folded)
                ordered = shape if shape.is_cross_table else replace(shape, column_levels=value_counts)
                tile = math.prod(left), math.prod(right)
                yield Plan("exhaustive", ordered, parameters, lanes, tile, workers, len(folded), lanes // needed)


def _packings(shape: Shape) -> Iterator[tuple[ValueCounts, ValueCounts, ValueCounts]]:
    """The columns in the lanes, those that workers multiply, and those that are folded into the weights."""
    # Ingestion multiplies out at most the square root of the counts, so its products stay few beside the workers'.
    root, columns = math.isqrt(shape.combinations), _sorted(shape.value_counts)
    choices = _selections(_sorted(shape.value_counts[: shape.lane_items]), min(root, MAX_LANES))
    for _, alike in itertools.groupby(choices, key=lambda choice: next_power(math.prod(choice))):
        for in_lanes in list(alike)[-2:]:  # those that waste the fewest lanes
            others = _without(columns, in_lanes)
            yield in_lanes, others, ()
            factors = 1 + len(others)
            excess = factors - (1 << (factors.bit_length() - 1))  # over the next shallower tree
            room = min(MAX_FOLDED_INPUTS, root // math.prod(in_lanes))
            if not shape.split and excess and math.prod(others[-excess:]) <= room:
                yield in_lanes, others[:-excess], others[-excess:]


def _tiles(
    columns: ValueCounts, most_pairs: int, side_factors: int
) -> Iterator[tuple[ValueCounts, ValueCounts, ValueCounts]]:
    """The columns on a tile's right, on its left, and outside it: one choice for each number of tasks, more or less."""
    by_tasks = {}
    for varying in _selections(columns, most_pairs):
        tasks = math.prod(columns) // math.prod(varying)
        by_tasks[tasks if tasks <= 16 else round(4 * math.log2(tasks)) + 16] = varying
    for varying in by_tasks.values():
        # The left side also carries the weights, so it is the one with a factor less to spare.
        splits = [(_without(varying, left), left) for left in _selections(varying, most_pairs)]
        fitting = [(right, left) for right, left in splits if len(left) < side_factors >= len(right)]
        right, left = min(fitting, key=lambda sides: (sum(map(math.prod, sides)), len(sides[1])))
        yield right, left, _without(columns, varying)


def _selections(columns: ValueCounts, most: int) -> list[ValueCounts]:
    """Every choice of columns with up to `most` combinations, by rising combinations and then by rising number."""
    chosen: list[ValueCounts] = [()]
    for value_count, count in Counter(columns).items():
        longer = ((*choice, *(value_count,) * times) for choice in chosen for times in range(count + 1))
        chosen = [choice for choice in longer if math.prod(choice) <= most]
    return sorted(chosen, key=lambda choice: (math.prod(choice), len(choice)))


def _sorted(value_counts: ValueCounts) -> ValueCounts:
    return tuple(sorted((value_count for value_count in value_counts if value_count > 1), reverse=True))


def _without(columns: ValueCounts, taken: ValueCounts) -> ValueCounts:
    rest = list(columns)
    for value_count in taken:
        rest.remove(value_count)
    return tuple(rest)
