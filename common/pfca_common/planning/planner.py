"""The planner: it pads a table's shape, and picks the quickest plan that fits the noise bound and the limits."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pfca_common.arrays import merge_rows
from pfca_common.context import Context
from pfca_common.counting.messages import MAX_REPLY_COUNTS
from pfca_common.counting.plan import Plan, Search, Shape
from pfca_common.encryption.noise import Circuit
from pfca_common.encryption.parameters import MODULUS_BITS, choose_parameters, plain_modulus_for
from pfca_common.errors import InputError, LimitError
from pfca_common.job_options import Direction, JobOptions
from pfca_common.limits import MB
from pfca_common.planning.cost import estimate
from pfca_common.settings import Settings

GUIDED_REVEALS = "shows workers which sets are asked for, and so the lattice's shape"
MAX_GUIDED_PAIRS = 2048
MAX_LANE_BITS = 12
MAX_FOLDED = 3


def plan_table(context: Context, options: JobOptions, settings: Settings) -> Plan:
    objects, attributes = context.incidence.shape
    settings.limits.check_shape(objects, attributes)
    if options.pad_rows is not None:
        if options.pad_rows < objects:
            raise InputError(f"--pad-rows {options.pad_rows} cannot hide {objects:,} objects; give at least that many")
        settings.limits.check("max_objects", options.pad_rows, f"--pad-rows asks for {options.pad_rows:,} objects")
    directions: list[Direction] = ["attributes"] if options.direction == "auto" else [options.direction]
    # For --granular the direction decides the result, and a long table is never cheaper by its objects.
    if options.direction == "auto" and not options.granular and (options.pad_rows or objects) < attributes:
        directions.append("objects")
    return plan_shapes([_padded_shape(context, way, options.pad_rows) for way in directions], options, settings)


def plan_shapes(shapes: Sequence[Shape], options: JobOptions, settings: Settings) -> Plan:
    """The best plan for a table that has these shapes, one for each direction that may be taken."""
    if options.granular:
        return _quickest("granular", shapes, settings)
    if options.search != "guided":
        try:
            return _quickest("exhaustive", shapes, settings)
        except LimitError as error:
            if options.search == "exhaustive" or not settings.trusted_workers:
                raise LimitError(f"{error}; --search guided goes further, but {GUIDED_REVEALS}") from None
    if options.pad_rows and options.direction == "objects":
        raise InputError("guided search over objects shows how many there are, so --pad-rows cannot hide that")
    # Only sets of attributes are pruned by a least support.
    return _quickest("guided", shapes[:1] if options.pad_rows or options.support_threshold(100) else shapes, settings)


def deepen(plan: Plan, settings: Settings) -> Plan:
    """The guided plan for sets with twice as many factors."""
    deeper = replace(settings, guided_depth=plan.parameters.side_factors.bit_length() + 1)
    return _quickest("guided", [plan.shape], deeper)


def padded(rows: int) -> int:
    """Round up to a multiple of 128 that has at most five significant bits."""
    step = max(128, 1 << max(0, rows.bit_length() - 5))
    return max(1, -(-rows // step)) * step


def _padded_shape(context: Context, direction: Direction, pad_rows: int | None) -> Shape:
    matrix = context.incidence if direction == "attributes" else context.incidence.T
    rows, items = matrix.shape
    if pad_rows:
        rows, items = (pad_rows, items) if direction == "attributes" else (rows, pad_rows)
    distinct = min(rows, 1 << min(items, 64)) if pad_rows else len(merge_rows(matrix)[0])
    return Shape(direction, items, (padded(distinct),), count_bound(rows), lane_items=items)


def count_bound(rows: int) -> int:
    """The largest count that the plain modulus for this many rows can hold, which says no more than that modulus."""
    return plain_modulus_for(min(MODULUS_BITS), rows) - 1


def _quickest(search: Search, shapes: Sequence[Shape], settings: Settings) -> Plan:
    limits = settings.limits
    if search == "exhaustive":
        narrowest = min(shapes, key=lambda shape: shape.items)
        limits.check(
            "max_exhaustive",
            narrowest.items,
            f"the table is too wide for exhaustive search: it has {narrowest.items:,} {narrowest.direction}",
        )
        shapes = [shape for shape in shapes if shape.items <= limits.max_exhaustive]
    costs = {plan: estimate(plan) for shape in shapes for plan in _candidates(search, shape, settings)}
    if not costs:
        raise LimitError("no secure parameters can hold products this deep with counts this large")

    memory = min(cost.task_memory_bytes for cost in costs.values()) / MB
    if memory > settings.task_memory_mb:
        raise LimitError(
            f"a task needs {memory:,.0f} MB, but the limit is {settings.task_memory_mb:,} (PFCA_TASK_MEMORY_MB)"
        )
    plans = [plan for plan, cost in costs.items() if cost.task_memory_bytes <= settings.task_memory_mb * MB]
    space = min(plan.broker_bytes for plan in plans) / MB
    limits.check("max_broker_mb", space, f"the job needs {space:,.0f} MB on the broker")
    plans = [plan for plan in plans if plan.broker_bytes <= limits.max_broker_mb * MB]

    def merit(plan: Plan) -> tuple[float, float]:
        cost = costs[plan]
        overrun = max(cost.task_seconds, settings.task_seconds)
        if search == "guided":  # its rounds are spread over the workers later, so take the cheapest count
            return overrun, plan.shape.items**2 * cost.task_seconds / plan.tile[0]
        return overrun, cost.wall_seconds

    best = min(plans, key=merit)
    hours = costs[best].worker_seconds / 3600
    limits.check("max_work_hours", hours, f"the job needs about {hours:,.2f} hours of worker time")
    return best


def _candidates(search: Search, shape: Shape, settings: Settings) -> Iterator[Plan]:
    for degree, (lane_bits, folded, factors) in itertools.product(MODULUS_BITS, _packings(search, shape, settings)):
        lanes = 1 << lane_bits
        chunks = sum(-(-rows * lanes // degree) for rows in shape.parts)
        circuit = Circuit(max(0, (factors - 1).bit_length() - 1), chunks, lanes, blinded=search == "granular")
        if parameters := choose_parameters(degree, shape.count_bound, circuit):
            plan = Plan(search, shape, parameters, lanes, (1, 1), settings.planned_workers, folded)
            yield from (replace(plan, tile=tile) for tile in _tiles(plan))


def _packings(search: Search, shape: Shape, settings: Settings) -> Iterator[tuple[int, int, int]]:
    """The numbers of items in the lanes and folded, each with the most factors that a count then has."""
    if search == "guided":
        yield 0, 0, min(1 + shape.items, 1 << settings.guided_depth)
    elif search == "granular":
        yield from ((bits, 0, 2) for bits in range(1 + min(max(0, shape.items - 1).bit_length(), MAX_LANE_BITS)))
    else:
        # Ingestion multiplies out at most half of the items, so its products stay few beside the workers'.
        half, has_all_items = shape.items // 2, shape.lane_items == shape.items
        for bits in range(1 + min(half, shape.lane_items, MAX_LANE_BITS)):
            factors = 1 + shape.items - bits
            yield bits, 0, factors
            excess = factors - (1 << (factors.bit_length() - 1))  # over the next shallower tree
            if has_all_items and 0 < excess <= min(MAX_FOLDED, half - bits):
                yield bits, excess, factors - excess


def _tiles(plan: Plan) -> Iterator[tuple[int, int]]:
    most_pairs = MAX_REPLY_COUNTS // plan.lanes
    if plan.search == "guided":
        yield from ((1 << bits, 1 << bits) for bits in range(MAX_GUIDED_PAIRS.bit_length()))
    elif plan.search == "granular":
        sizes = [1 << bits for bits in range(9)]
        tiles = {(min(a, max(1, plan.groups)), min(b, max(1, plan.shape.items))) for a in sizes for b in sizes}
        yield from (tile for tile in sorted(tiles) if tile[0] * tile[1] <= most_pairs)
    else:
        # The left side also carries the weights, so an odd item goes to the right.
        for bits in range(min(1 + plan.shape.items - plan.lane_bits - plan.folded, most_pairs.bit_length())):
            yield 1 << (bits // 2), 1 << (bits - bits // 2)
