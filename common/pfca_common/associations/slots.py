"""An owner's tables as further slots of its first upload. The sum of the owners' slots gives the tables of all rows.

In turn come the numbers of objects, cases and non-cases, each item's missing values, and then for each size of premise
a and b, each comparison's c and d, and with strata its `sums`: five, or in format 4 all but W. Last come the rows that
the study left out.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pfca_common.associations.premises import Premises
from pfca_common.associations.ratios import stratum_terms
from pfca_common.associations.tables import SizeTables, Tables, comparisons
from pfca_common.sets.arrays import Ints

# A number that may pass the plain modulus takes two slots: its quotient by this, and the remainder. The remainders of
# 64 owners stay below the smallest plain modulus. A sum over strata is first multiplied by this, and rounded.
UNIT = 1024


def slot_count(premises: Premises, by_size: Sequence[Ints], reasons: int, sums: int) -> int:
    """`reasons` is the number of the study's reasons to leave a row out."""
    each_comparison = 2 + (2 * sums if premises.is_stratified else 0)
    tables = sum(len(each) * (2 + comparisons(each.shape[1]) * each_comparison) for each in by_size)
    return 3 + premises.items + tables + 2 * reasons


def to_slots(premises: Premises, tables: Tables, left_out: Sequence[int], sums: int) -> Ints:
    def parts() -> Iterator[Ints]:
        yield np.array([tables.objects, tables.cases, tables.non_cases, *tables.missing])
        for each in tables.by_size:
            yield from (each.cells[:, 0, :2], each.cells[:, :, 2:])
            if premises.is_stratified:
                yield from np.divmod(np.rint(each.sums[..., :sums] * UNIT).astype(np.int64), UNIT)
        yield from np.divmod(np.array(left_out, dtype=np.int64), UNIT)

    return np.concatenate(list(parts()), axis=None)


def from_slots(premises: Premises, by_size: Sequence[Ints], slots: Ints, sums: int, owners: int) -> tuple[Tables, Ints]:
    """The tables, and the rows that were left out for each reason."""

    def take(*shape: int) -> Ints:
        nonlocal slots
        taken, slots = np.split(slots, [np.prod(shape)])
        return taken.reshape(shape)

    def take_wide(*shape: int) -> Ints:
        return take(*shape) * UNIT + take(*shape)

    (objects, cases, non_cases), missing, sizes = take(3).tolist(), take(premises.items), []
    for each in by_size:
        shape = len(each), comparisons(each.shape[1])
        cells = np.concatenate([np.broadcast_to(take(len(each), 1, 2), (*shape, 2)), take(*shape, 2)], axis=2)
        summed = take_wide(*shape, sums) / UNIT if premises.is_stratified else stratum_terms(cells)
        sizes.append(SizeTables(each, cells, summed[..., [0, 1, 2, 3, -1]]))  # without W, V stands for it
    error = owners / 2 / UNIT if premises.is_stratified else 0
    return Tables(objects, cases, non_cases, missing, sizes, error), take_wide(len(slots) // 2)
