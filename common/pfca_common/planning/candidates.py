"""The plans that the planner weighs: each degree, and each good way to share the columns out among their roles."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from pfca_common.counting.messages import MAX_REPLY_COUNTS
from pfca_common.counting.plan import Plan, Search, Shape
from pfca_common.encryption.noise import Circuit
from pfca_common.encryption.parameters import (
    MODULUS_BITS,
    Parameters,
    choose_parameters,
    flooded_parameters,
    sum_parameters,
)
from pfca_common.errors import InputError
from pfca_common.settings import Settings

MAX_GUIDED_PAIRS = 2048
MAX_LANES = 2**12
MAX_FOLDED_INPUTS = 8

Sizes = tuple[int, ...]  # the levels of some columns, the largest first


def candidates(search: Search, shape: Shape, settings: Settings) -> Iterator[Plan]:
    workers = settings.planned_workers
    if search == "guided":
        for parameters in _parameters(shape, 1, min(1 + shape.masked + shape.items, 1 << settings.guided_depth)):
            for pairs in _powers_of_two(MAX_GUIDED_PAIRS):
                yield Plan(search, shape, parameters, 1, (pairs, pairs), workers)
    elif search == "granular":
        for lanes in _powers_of_two(min(_next_power(shape.items), MAX_LANES)):
            for parameters in _parameters(shape, lanes, 2, blinded=True):
                yield from _granular_tiles(Plan(search, shape, parameters, lanes, (1, 1), workers))
    elif shape.split == "rows":
        yield Plan(search, shape, _summing_parameters(shape), 1, (1, shape.combinations), workers)
    else:
        yield from _exhaustive(shape, workers)


def _parameters(shape: Shape, lanes: int, factors: int, blinded: bool = False) -> Iterator[Parameters]:
    """For each degree that has any, the parameters for counts of up to this many factors."""
    for degree in MODULUS_BITS:
        chunks = sum(-(-rows * lanes // degree) for rows in shape.parts)
        circuit = Circuit(max(0, (factors - 1).bit_length() - 1), chunks, lanes, blinded)
        if parameters := choose_parameters(degree, shape.count_bound, circuit):
            yield parameters


def _summing_parameters(shape: Shape) -> Parameters:
    if shape.min_group is None:
        return sum_parameters(shape.count_bound, len(shape.parts))
    if parameters := flooded_parameters(shape.count_bound, len(shape.parts), factors=shape.min_group + 1):
        return parameters
    raise InputError(
        f"--min-group {shape.min_group:,} is too large for secure parameters in a split by rows; 31 always fits"
    )


def _granular_tiles(plan: Plan) -> Iterator[Plan]:
    sizes = _powers_of_two(256)
    tiles = {(min(a, max(1, plan.groups)), min(b, max(1, plan.shape.items))) for a in sizes for b in sizes}
    return (replace(plan, tile=tile) for tile in sorted(tiles) if math.prod(tile) * plan.lanes <= MAX_REPLY_COUNTS)


def _exhaustive(shape: Shape, workers: int) -> Iterator[Plan]:
    constant = (1,) * shape.levels.count(1)
    free_lanes = 1 if shape.split else min(MODULUS_BITS) // _next_power(sum(shape.parts))  # that take no second chunk
    for in_lanes, others, folded in _packings(shape):
        needed = _next_power(math.prod(in_lanes))
        lanes = max(needed, free_lanes)
        for parameters in _parameters(shape, lanes, 1 + shape.masked + len(others)):
            for right, left, fixed in _tiles(others, MAX_REPLY_COUNTS // lanes, parameters.side_factors):
                levels = (*constant, *in_lanes, *right, *left, *fixed, *folded)
                ordered = shape if shape.column_levels is None else replace(shape, column_levels=levels)
                tile = math.prod(left), math.prod(right)
                yield Plan("exhaustive", ordered, parameters, lanes, tile, workers, len(folded), lanes // needed)


def _packings(shape: Shape) -> Iterator[tuple[Sizes, Sizes, Sizes]]:
    """The columns in the lanes, those that workers multiply, and those that are folded into the weights."""
    # Ingestion multiplies out at most the square root of the counts, so its products stay few beside the workers'.
    root, columns = math.isqrt(shape.combinations), _sorted(shape.levels)
    choices = _selections(_sorted(shape.levels[: shape.lane_items]), min(root, MAX_LANES))
    for _, alike in itertools.groupby(choices, key=lambda sizes: _next_power(math.prod(sizes))):
        for in_lanes in list(alike)[-2:]:  # those that waste the fewest lanes
            others = _without(columns, in_lanes)
            yield in_lanes, others, ()
            factors = 1 + len(others)
            excess = factors - (1 << (factors.bit_length() - 1))  # over the next shallower tree
            room = min(MAX_FOLDED_INPUTS, root // math.prod(in_lanes))
            if not shape.split and excess and math.prod(others[-excess:]) <= room:
                yield in_lanes, others[:-excess], others[-excess:]


def _tiles(columns: Sizes, most_pairs: int, side_factors: int) -> Iterator[tuple[Sizes, Sizes, Sizes]]:
    """The columns on a tile's right, on its left, and outside it: one way for each number of tasks, more or less."""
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


def _selections(columns: Sizes, most: int) -> list[Sizes]:
    """Every choice of columns with up to `most` combinations, by rising combinations and then by rising number."""
    chosen: list[Sizes] = [()]
    for size, count in Counter(columns).items():
        longer = ((*sizes, *(size,) * times) for sizes in chosen for times in range(count + 1))
        chosen = [sizes for sizes in longer if math.prod(sizes) <= most]
    return sorted(chosen, key=lambda sizes: (math.prod(sizes), len(sizes)))


def _sorted(levels: Sizes) -> Sizes:
    return tuple(sorted((size for size in levels if size > 1), reverse=True))


def _without(columns: Sizes, taken: Sizes) -> Sizes:
    rest = list(columns)
    for size in taken:
        rest.remove(size)
    return tuple(rest)


def _next_power(number: int) -> int:
    return 1 << max(0, number - 1).bit_length()


def _powers_of_two(most: int) -> list[int]:
    return [1 << bits for bits in range(most.bit_length())]
