"""Workers count the sets that decision lists, one pair of products for each."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan, Shape
from pfca_common.counting.schedule import PAIR_MS, PRODUCT_BYTES, STACK_BYTES, Schedule
from pfca_common.counting.slots import in_all_lanes
from pfca_common.methods.cost import STACK_MS, Estimate, input_ms, product_ms, usual_counts
from pfca_common.methods.on_workers import MAX_COPIES, OnWorkers, Work, fitting_parameters, powers_of_two
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB
from pfca_common.options.settings import Settings
from pfca_common.sets.arrays import Bools, Ints

MAX_SETS = 2**18  # in a task, whose message then has 3 MB
FEWEST_SETS = 256  # below this, loading a task's inputs costs more than sharing it out gains
USUAL_SIDES = 0.2  # new products for each set of three or more items, in public contexts


class ListedSets(OnWorkers):
    """The first input holds the weights, and each further one an item. Every lane has a copy of the same rows.

    The estimate is that of the round of pairs, since the later rounds depend on the data.
    """

    crossed = False
    reply_lanes = used_lanes = 1

    @classmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        factors = min(1 + shape.has_indicator + shape.items, 1 << settings.guided_depth)
        for lanes in powers_of_two(MAX_COPIES):
            for parameters in fitting_parameters(shape, lanes, factors, stacked=lanes):
                plan = Plan("guided", shape, parameters, lanes, (1, 1), settings.workers, reorders=True)
                yield replace(plan, tile=cls(plan)._largest_tile(settings))

    @property
    def copies(self) -> int:
        return self.plan.lanes

    @property
    def inputs(self) -> int:
        return 1 + self.shape.items + self.shape.has_indicator

    @property
    def column_inputs(self) -> dict[int, range]:
        return {item: range(item + 1, item + 2) for item in range(self.shape.items)}

    def _values(self, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
        yield in_all_lanes(self.plan, weights)
        yield from (in_all_lanes(self.plan, cells[:, [item]]) for item in range(self.shape.items))

    def arranged(self, sets: Ints) -> tuple[Ints, Ints]:
        """The order in which a round's sets are counted, and the sets in that order, each with its rarest item first.

        Sets with the same left side are then neighbours, and right sides are few. Rare means in few of these sets, so
        the order tells workers nothing that the sets do not.
        """
        if not self.plan.reorders or sets.shape[1] < 2:
            return np.arange(len(sets)), sets
        by_use = np.argsort(-np.bincount(sets.ravel()), kind="stable")
        ranks = np.sort(np.argsort(by_use)[sets])[:, ::-1]
        keys = list(ranks.T)
        if sets.shape[1] == 2:
            # All pairs of some items. Those within one stack of items wait until they fill whole sums, which they do
            # after two stacks. The others then meet the same stacks again and again.
            left, right = ranks.T // self.plan.lanes
            keys = [left // 2, left == right, *keys]
        order = np.lexsort(keys[::-1])
        return order, by_use[ranks[order]]

    def task_size(self, sets: int, items: int) -> int:
        """The sets in each task, for sets of `items` items. A round's tasks are of one size, and as many per worker."""
        workers, most, lanes = self.plan.workers + self.plan.spare_workers, self.plan.tile[items < 3], self.plan.lanes
        tasks = workers * max(1, -(-sets // (workers * most)))
        return min(most, max(FEWEST_SETS, -(-sets // (tasks * lanes)) * lanes))

    def task(self, sets: Ints) -> Task:
        left, right = (map(tuple, side.tolist()) for side in self._sides(sets))
        return self._task(left, right)

    def _sides(self, sets: Ints) -> list[Ints]:
        """The inputs of each set's two sides. The left gets the rarer and lesser half of the items.

        The factors that all sets have go where there are fewer products to build, if they fit: from three items on,
        that is the right.
        """
        items, common = sets + 1, np.broadcast_to((0, *self.indicator), (len(sets), 1 + self.shape.has_indicator))
        half, room = sets.shape[1] // 2, self.parameters.side_factors
        if sets.shape[1] >= 3 and common.shape[1] + sets.shape[1] - half <= room:
            return [items[:, :half], np.hstack([common, items[:, half:][:, ::-1]])]
        return np.hsplit(np.hstack([common, items]), [min(room, common.shape[1] + half)])

    def task_seconds(self, sets: Ints) -> float:
        if sets.shape[1] < 3:
            return self._seconds(self._pair_work(len(sets)))
        products = sum(len(np.unique(side, axis=0)) * side.shape[1] // 2 for side in self._sides(sets))
        return self._seconds(self._set_work(len(sets), products))

    @property
    def _frequent_items(self) -> int:
        return max(1, self.shape.forecast.items if self.shape.forecast else self.shape.items)

    @property
    def _pairs(self) -> int:
        return max(1, math.comb(self._frequent_items, 2))

    @property
    def tasks(self) -> int:
        return -(-self._pairs // self.task_size(self._pairs, 2))

    def _works(self) -> list[tuple[int, Work]]:
        return [(self.tasks, self._pair_work(-(-self._pairs // self.tasks)))]

    def _pair_work(self, pairs: int) -> Work:
        """The work of a task of pairs, in which a few left sides meet nearly all items, whose stacks are built once."""
        parameters, level, items = self.parameters, self.parameters.pair_level, self._frequent_items
        lefts, rights = min(items, 1 + 2 * pairs / items), min(items, pairs)
        stacking = min(pairs, rights + lefts * self.plan.lanes / 2) * STACK_MS * level * (self.plan.lanes > 1)
        sides = rights * input_ms(parameters, level) + lefts * product_ms(parameters, level + 1)
        return self._listed_work(pairs, rights + 1, sides + stacking, lefts + rights)

    def _set_work(self, sets: int, products: float | None = None) -> Work:
        parameters, level, fetched = self.parameters, self.parameters.pair_level, min(self.inputs, 2 * sets)
        stacking = sets * (STACK_MS + PAIR_MS / 2) * level * (self.plan.lanes > 1)
        building = (products or USUAL_SIDES * sets) * product_ms(parameters, level + 1)
        sides = fetched * input_ms(parameters, level + 1) + building
        return self._listed_work(sets, fetched, sides + stacking, 2 * sets)

    def _listed_work(self, sets: int, fetched: float, side_ms: float, most_sides: float) -> Work:
        parameters, top = self.parameters, self.parameters.top_level
        schedule = Schedule.of(parameters, self.chunks, (0, 0), -(-sets // self.plan.lanes))
        held = most_sides * parameters.memory_bytes(top) + fetched * parameters.memory_bytes(top * (top + 1) // 2)
        return Work(schedule, fetched, side_ms, min(PRODUCT_BYTES + STACK_BYTES, round(held * schedule.batch)))

    def _largest_tile(self, settings: Settings) -> tuple[int, int]:
        """The largest task sizes that fit the limits, since a larger task uses more of its products again."""

        def fits(work: Work) -> bool:
            is_quick = self._seconds(work) <= settings.task_seconds
            return is_quick and self._memory_bytes(work) <= settings.task_memory_mb * MB

        sizes = powers_of_two(MAX_SETS)[self.plan.lanes.bit_length() - 1 :]
        sets, pairs = (
            next((size for size in reversed(sizes) if fits(work(size))), sizes[0])
            for work in (self._set_work, self._pair_work)
        )
        return sets, pairs

    def estimate(self) -> Estimate:
        cost = super().estimate()
        later = self._memory_bytes(self._set_work(min(self.plan.tile[0], 1 << min(self._frequent_items, 64))))
        return replace(cost, task_memory_bytes=max(cost.task_memory_bytes, later))

    def price(self, cost: Estimate) -> float:
        usual = usual_counts(self._frequent_items, sum(self.shape.parts))
        return cost.encrypt_seconds + cost.worker_seconds + self._later_seconds(usual)

    def _later_seconds(self, sets: int) -> float:
        """The worker time of so many sets of three or more items."""
        size = min(sets, self.task_size(sets, 3))
        return sets / size * self._seconds(self._set_work(size))

    @property
    def most_seconds(self) -> float | None:
        """The job's time if it needs as many counts as its forecast allows."""
        if not self.shape.forecast or not self.shape.forecast.most_sets:
            return None
        return self.estimate().wall_seconds + self._later_seconds(self.shape.forecast.most_sets) / self.plan.workers

    def is_certain(self, options: JobOptions) -> bool:
        """Whether the estimate is a lower bound. A minimum support may leave few pairs, and owners hide how many."""
        return bool(self.shape.forecast or self.shape.direction == "objects" or not options.support_threshold(100))
