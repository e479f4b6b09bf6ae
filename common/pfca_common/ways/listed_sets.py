"""Workers count the sets that decision lists, one pair of products for each."""

from collections.abc import Iterable, Iterator, Sequence

from pfca_common.arrays import Bools, Ints
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan, Shape
from pfca_common.job_options import JobOptions
from pfca_common.settings import Settings
from pfca_common.ways.cost import Estimate, input_ms, product_ms
from pfca_common.ways.on_workers import OnWorkers, Work, fitting_parameters, powers_of_two

GUIDED_REVEALS = "shows workers which sets are asked for, and so the lattice's shape"
MAX_PAIRS = 2048


class ListedSets(OnWorkers):
    """The first input holds the weights, and each further one an item.

    Tasks and costs are those of the sets of up to two items, since the later rounds depend on the data.
    """

    crossed = False

    @classmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        for parameters in fitting_parameters(shape, 1, min(1 + shape.masked + shape.items, 1 << settings.guided_depth)):
            for pairs in powers_of_two(MAX_PAIRS):
                yield Plan("guided", shape, parameters, 1, (pairs, pairs), settings.planned_workers)

    @property
    def inputs(self) -> int:
        return 1 + self.shape.items + self.shape.masked

    @property
    def column_inputs(self) -> dict[int, range]:
        return {item: range(item + 1, item + 2) for item in range(self.shape.items)}

    def _values(self, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
        yield weights
        yield from (cells[:, [item]] for item in range(self.shape.items))

    @property
    def tasks(self) -> int:
        return -(-(1 + self.shape.items * (self.shape.items + 1) // 2) // self.plan.tile[0])

    def task(self, sets: Iterable[Sequence[int]]) -> Task:
        """The task of these sets, which are all of one size."""
        factors = [(0, *(item + 1 for item in items), *self.mask) for items in sets]
        middle = (len(factors[0]) + 1) // 2
        return self._task([each[:middle] for each in factors], [each[middle:] for each in factors])

    def _work(self) -> Work:
        pairs, fetched, level = self.plan.tile[0], min(sum(self.plan.tile), self.inputs), self.parameters.pair_level
        sides = fetched * input_ms(self.parameters, level) + pairs / 2 * product_ms(self.parameters, level + 1)
        return Work(pairs, fetched, sides)

    def price(self, cost: Estimate) -> float:
        """The rounds are spread over the workers later, so the cheapest count wins."""
        return self.shape.items**2 * cost.task_seconds / self.plan.tile[0]

    @property
    def exposure(self) -> str:
        return f"{super().exposure}; also the sets that are asked for, and so the lattice's shape, without names"

    def estimated_time(self) -> str:
        first = super().estimated_time()
        return f"unknown, since the rounds depend on the data; the first three, often a tiny part, take {first}"

    def notices(self, options: JobOptions) -> list[str]:
        unasked = f"the table is too large for exhaustive search, so the search is guided, which {GUIDED_REVEALS}"
        return [unasked] * (options.search == "auto") + super().notices(options)

    def _length(self, time: str) -> str:
        return f"at least {time} (workers: {self.plan.workers})"
