"""A made-up counting method with a check of its own. No file of the product knows of it."""

import numpy as np

from pfca_common.counting.checksums import Checksums
from pfca_common.counting.plan import Plan
from pfca_common.counting.slots import in_all_lanes
from pfca_common.methods.check import Check
from pfca_common.methods.on_workers import InOneRound, fitting_parameters
from pfca_common.sets.arrays import secret_integers
from pfca_common.storage.records import Numbers

LANES = 64  # only the first holds counts; the others spare evaluation keys


class Subsets(InOneRound):
    """Task n counts set n of the later items, once without the first item and once with it."""

    used_lanes = 1

    @classmethod
    def candidates(cls, shape, settings):
        for parameters in fitting_parameters(shape, LANES, 2 * shape.items):
            yield Plan("subsets", shape, parameters, LANES, (1, 2), settings.workers)

    @property
    def inputs(self):
        return 1 + self.shape.items

    @property
    def tasks(self):
        return 2 ** (self.shape.items - 1)

    @property
    def check(self):
        return WeightedSums(self.shape.items)

    def task(self, number):
        later = [item + 1 for item in range(1, self.shape.items) if 2 * number >> item & 1]
        return self._task([(0, *later)], [(), (1,)])

    def _values(self, cells, weights):
        yield weights
        yield from (in_all_lanes(self.plan, cells[:, [item]]) for item in range(self.shape.items))

    def _works(self):
        return [(self.tasks, self._tile_work(self.inputs, 10))]


class WeightedSums(Check):
    """A task's checksum is its two counts, each times a secret number, added up."""

    def __init__(self, items):
        self._sets = np.arange(2**items)[:, np.newaxis] >> np.arange(items) & 1 == 1

    def checksums(self, rows):
        points = secret_integers(2, Checksums.modulus)
        sums = rows.derivation.counts(self._sets).reshape(-1, 2) @ points % Checksums.modulus
        return Checksums(Numbers.of(points), Numbers.of(sums), count=1)

    def matches(self, checksums, task, counts):
        return counts @ checksums.points.array() % checksums.modulus == checksums.values.array()[task]
