"""The planner: it pads a table's shape, and picks the quickest plan that fits the noise bound and the limits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from pfca_common.associations.premises import Premises
from pfca_common.associations.selection import from_counter
from pfca_common.associations.tables import RowCounter
from pfca_common.column_scale import ColumnScale, attributes_of, single_valued
from pfca_common.context import Context, scales_of
from pfca_common.counting.plan import Forecast, Offer, Plan, Shape
from pfca_common.counting.values import observed_patterns
from pfca_common.encryption.parameters import MODULUS_BITS, plain_modulus_for
from pfca_common.errors import InputError, LimitError
from pfca_common.methods import method_for
from pfca_common.methods.base import CountingMethod
from pfca_common.methods.listed_sets import ListedSets
from pfca_common.options.job_options import GUIDED_RISK, Direction, JobOptions
from pfca_common.options.limits import MB, TOO_MANY_PREMISES, Limits
from pfca_common.options.question import DEFAULT_BOUND, Question
from pfca_common.options.settings import USUAL_CACHE_MB, Settings
from pfca_common.planning.choice import allowed_searches, choose_search, largest_offer, offering
from pfca_common.planning.forecast import forecast
from pfca_common.planning.reach import Columns, check_bound, check_reach, ways_to_fit
from pfca_common.sets.arrays import merge_rows

HIDES_RARE_ROWS = "search counts only some sets, so nobody can tell which rows are rare"
LIVE_NEEDS_ROWS = "--search live lets owners of rows count for themselves, so it needs --join rows"


def plan_table(context: Context, options: JobOptions, settings: Settings, bound: int = DEFAULT_BOUND) -> Plan:
    """The plan for one owner's table. Only bounded search has a use for the `bound`."""
    if options.search == "live":
        raise InputError(LIVE_NEEDS_ROWS)
    objects, attributes = context.incidence.shape
    settings.limits.check_shape(objects, attributes)
    if options.pad_rows is not None:
        if options.pad_rows < objects:
            raise InputError(f"--pad-rows {options.pad_rows} cannot hide {objects:,} objects; give at least that many")
        settings.limits.check("max_objects", options.pad_rows, f"--pad-rows asks for {options.pad_rows:,} objects")
    directions: list[Direction] = ["objects" if options.direction == "objects" else "attributes"]
    # For --granular the direction decides the result, and a long table is never cheaper by its objects.
    is_free = options.direction == "auto" and not (options.granular or options.is_bounded)
    if is_free and (options.pad_rows or objects) < attributes:
        directions.append("objects")
    shapes = [_padded_shape(context, direction, options.pad_rows) for direction in directions]
    shapes = [replace(each, hides_items=each.direction == "objects" and bool(options.round_to)) for each in shapes]
    scales = scales_of(context)
    columns = Columns([scale.column for scale in scales], observed_patterns(context.incidence, scales))
    left = None
    if not options.pad_rows and directions[0] == "attributes":  # a column's values would tell something of the rows
        shapes[0] = by_values(shapes[0], columns)
        if (min_support := options.counting_threshold(objects)) > 1:
            left = forecast(context.incidence, min_support, settings.limits.max_guided_counts)
    bounded = partial(_bounded, shapes[0], columns, options, settings)
    if options.is_bounded:
        return offering(partial(bounded, bound), bounded)
    if not options.has_lattice and options.search == "auto" and options.direction != "objects":
        return bounded(1)  # the least search that is blind, since one owner's associations come from its plain table
    planned = partial(plan_search, shapes, columns, options, settings, left=left)
    allowed = allowed_searches(options, None, settings.trusts_workers)
    return offering(partial(choose_search, planned, allowed, quicker="guided" if left else None), bounded)


def offer_for_scales(scales: Sequence[ColumnScale], rows: Sequence[int], settings: Settings) -> Offer | None:
    """Bounded search for these scales and each owner's rows, unless exhaustive search can take them."""
    scales, items = single_valued(scales), len(attributes_of(scales))
    columns = Columns([scale.column for scale in scales], [scale.possible_patterns() for scale in scales])
    shape = Shape("attributes", items, tuple(map(padded, rows)), count_bound(sum(rows)), items)
    shape = by_values(replace(shape, split="rows" if rows[1:] else None), columns)
    with suppress(LimitError):
        check_reach(shape, columns, settings.limits)
        return None
    return largest_offer(partial(_bounded, shape, columns, JobOptions(), settings))


def _bounded(shape: Shape, columns: Columns, options: JobOptions, settings: Settings, bound: int) -> Plan:
    return plan_search([replace(shape, bound=bound)], columns, options, settings, "bounded")


def by_values(shape: Shape, columns: Columns, lane_columns: range | None = None) -> Shape:
    """The shape of a cross table, turned into that of its columns. Their order in the table does not show in it."""
    if columns.is_cross_table:
        return shape
    value_counts, first = columns.value_counts, lane_columns or range(len(columns.value_counts))
    ordered = sorted(range(len(value_counts)), key=lambda column: (column not in first, value_counts[column]))
    return replace(shape, lane_items=len(first), column_levels=tuple(value_counts[column] for column in ordered))


def check_premises(context: Context, options: JobOptions, question: Question, limits: Limits) -> None:
    """Refuse one owner's job without a lattice, if it would have no associations either."""
    options.check_target(question.target)
    if not options.has_lattice:
        premises = Premises.of(scales_of(context), question)
        if from_counter(premises, RowCounter(premises, context.incidence, context.missing), options, limits) is None:
            raise LimitError(TOO_MANY_PREMISES)


def plan_search(
    shapes: Sequence[Shape],
    columns: Columns,
    options: JobOptions,
    settings: Settings,
    search: str,
    left: Forecast | None = None,
) -> Plan:
    """The best plan of one search, for a table that has these shapes: one for each direction that may be taken."""
    if search == "bounded":
        check_bound(shapes[0], settings.limits)
    if search == "guided":
        shapes = _guided_shapes(shapes, options, left)
    if search != "exhaustive":
        return _best_plan(search, shapes, options, settings)
    try:
        return _best_plan(search, _within_reach(shapes, columns, settings.limits), options, settings)
    except LimitError as error:
        further = "live goes further" if shapes[0].split == "rows" else f"guided goes further, but {GUIDED_RISK}"
        further = f"--search {further}"
        if shapes[0].min_group:
            further = f"--min-group allows no other search, since any other {HIDES_RARE_ROWS}"
        elif shapes[0].split and not options.has_lattice:
            further = "guided search cannot count a target's tables"
        raise LimitError(f"{error}; {_advice(shapes[0], columns, options, settings.limits)}; {further}") from None


def _guided_shapes(shapes: Sequence[Shape], options: JobOptions, left: Forecast | None) -> list[Shape]:
    if options.pad_rows and options.direction == "objects":
        raise InputError("guided search over objects shows how many there are, so --pad-rows cannot hide that")
    # Only sets of attributes are pruned by a minimum support. And one common attribute makes a minimal generator of
    # every pair of its objects, so the objects must be at most half as many to be worth it.
    attributes, *objects = shapes
    if options.pad_rows or options.support_threshold(100):
        objects = []
    return [replace(attributes, forecast=left), *(shape for shape in objects if 2 * shape.items <= attributes.items)]


def by_items(shape: Shape) -> Shape:
    return replace(shape, lane_items=shape.items, column_levels=None)


def deepen(plan: Plan, options: JobOptions, settings: Settings) -> Plan:
    """The guided plan for sets with twice as many factors. It keeps what the order of the stored counts depends on."""
    deeper = replace(settings, guided_depth=plan.parameters.side_factors.bit_length() + 1)
    alike = (each for each in ListedSets.candidates(plan.shape, deeper) if each.lanes == plan.lanes)
    methods = [ListedSets(replace(plan, parameters=each.parameters, tile=each.tile)) for each in alike]
    return _quickest(methods, options, settings)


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


def _within_reach(shapes: Sequence[Shape], columns: Columns, limits: Limits) -> list[Shape]:
    fitting, refusals = [], []
    for shape in shapes:
        try:
            check_reach(shape, columns, limits)
            fitting.append(shape)
        except LimitError as error:
            refusals.append(error)
    if not fitting:
        raise refusals[0]
    return fitting


def _advice(shape: Shape, columns: Columns, options: JobOptions, limits: Limits) -> str:
    if shape.direction == "objects":
        return "--direction attributes counts the other side"
    if options.pad_rows and not columns.is_cross_table:
        hidden = "--pad-rows hides the columns' values too, so each attribute counts as a column"
        return f"{hidden}; leave it out, or use fewer attributes with --columns, --drop or --scale"
    return ways_to_fit(columns, limits)


def _best_plan(search: str, shapes: Sequence[Shape], options: JobOptions, settings: Settings) -> Plan:
    """The plan has enough tasks for workers that may join later. Its time estimate assumes that none does."""
    kind, spare = method_for(search, shapes[0].split), settings.spare_workers
    shapes = shapes if kind.counts_values else list(map(by_items, shapes))
    plans = [plan for shape in shapes for plan in kind.candidates(shape, settings)]
    if kind.has_workers:
        machines, cache_mb = settings.machines, settings.cache_mb or USUAL_CACHE_MB
        plans = [replace(plan, machines=machines, cache_mb=cache_mb, link_mbit=settings.link_mbit) for plan in plans]
    plan = _quickest(list(map(kind, plans)), options, settings)
    return replace(plan, workers=plan.workers - spare, spare_workers=spare)


def _quickest(methods: Sequence[CountingMethod], options: JobOptions, settings: Settings) -> Plan:
    limits, costs = settings.limits, {method: method.estimate() for method in methods}
    if not costs:
        raise LimitError("no secure parameters can hold products this deep with counts this large")

    memory = min(cost.task_memory_bytes for cost in costs.values()) / MB
    if memory > settings.task_memory_mb:
        raise LimitError(
            f"a task needs {memory:,.0f} MB, but the limit is {settings.task_memory_mb:,} (PFCA_TASK_MEMORY_MB)"
        )
    fitting = [method for method, cost in costs.items() if cost.task_memory_bytes <= settings.task_memory_mb * MB]
    space = min(method.broker_bytes for method in fitting) / MB
    limits.check("max_broker_mb", space, f"the job needs {space:,.0f} MB on the broker")
    fitting = [method for method in fitting if method.broker_bytes <= limits.max_broker_mb * MB]
    longest = {method: max(costs[method].task_seconds, settings.task_seconds) for method in fitting}
    best = min(fitting, key=lambda method: (longest[method], method.price(costs[method])))
    hours = costs[best].worker_seconds / 3600 * best.is_certain(options)  # decision checks each round again
    limits.check("max_work_hours", hours, f"the job needs about {hours:,.2f} hours of worker time")
    return best.plan
