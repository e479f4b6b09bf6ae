"""Workers compare every pair of items, and blind the difference."""

from collections.abc import Iterator

from pfca_common.counting.messages import MAX_REPLY_COUNTS, Task
from pfca_common.counting.plan import Plan, Shape
from pfca_common.counting.slots import in_all_lanes
from pfca_common.methods.cost import input_ms
from pfca_common.methods.on_workers import MAX_LANES, InOneRound, Work, fitting_parameters, next_power, powers_of_two
from pfca_common.options.settings import Settings
from pfca_common.sets.arrays import Bools, Ints


class BlindedPairs(InOneRound):
    """The first inputs hold weight · item with one item in each lane. The others hold 1 − item in all lanes."""

    blinded = True

    @classmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        sizes, items = powers_of_two(256), max(1, shape.items)
        for lanes in powers_of_two(min(next_power(items), MAX_LANES)):
            tiles = sorted({(min(left, -(-items // lanes)), min(right, items)) for left in sizes for right in sizes})
            for parameters in fitting_parameters(shape, lanes, 2, blinded=True):
                for left, right in tiles:
                    if left * right * lanes <= MAX_REPLY_COUNTS:
                        yield Plan("granular", shape, parameters, lanes, (left, right), settings.workers)

    @property
    def batches(self) -> int:
        """The number of ciphertexts that give every item a lane."""
        return -(-self.shape.items // self.plan.lanes)

    @property
    def inputs(self) -> int:
        return self.batches + self.shape.items

    def _values(self, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
        lanes, items = self.plan.lanes, self.shape.items
        yield from (weights * cells[:, start : start + lanes] for start in range(0, items, lanes))
        yield from (in_all_lanes(self.plan, cells[:, [item]] == 0) for item in range(items))

    @property
    def tasks(self) -> int:
        return -(-self.batches // self.plan.tile[0]) * -(-self.shape.items // self.plan.tile[1])

    def tile(self, number: int) -> tuple[range, range]:
        """The batches and the items that a task compares."""
        (height, width), items = self.plan.tile, self.shape.items
        down, across = divmod(number, -(-items // width))
        return range(self.batches)[down * height :][:height], range(items)[across * width :][:width]

    def task(self, number: int) -> Task:
        batches, items = self.tile(number)
        return self._task([(batch,) for batch in batches], [(self.batches + item,) for item in items])

    def _works(self) -> list[tuple[int, Work]]:
        fetched = min(sum(self.plan.tile), self.inputs)
        return [(self.tasks, self._tile_work(fetched, fetched * input_ms(self.parameters, self.parameters.pair_level)))]
