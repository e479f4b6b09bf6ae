"""Tests the premises of a target, and chooses the associations and the rules that the result keeps.

A premise is *tested* if its support reaches the minimum support. It *holds* if all its comparisons point the same way,
and the weakest is significant after a correction for the number of tested premises. Each size that has a tested premise
gets an equal share of the 5%. These are the productive rules and the layered critical values of Webb (2007, 2008).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pfca_common.associations.premises import Premises, improving
from pfca_common.associations.ratios import adjusted_ratio, p_values, z_scores
from pfca_common.associations.record import SIGNIFICANCE, Associations, Comparison, KeptPremise
from pfca_common.associations.tables import Counter, SizeTables, Tables
from pfca_common.disclosure.rounding import rounded
from pfca_common.errors import LimitError
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.sets.arrays import Bools, Ints


def from_counter(
    premises: Premises, counter: Counter, options: JobOptions, limits: Limits, left_out: Sequence[int] = ()
) -> Associations | None:
    """The answer from a counter, which is asked only for the tested premises' tables. None if those are too many."""
    try:
        by_size = premises.by_size(limits, lambda sets: _reaches(counter.supports(sets), options, counter.objects))
    except LimitError:
        return None
    return selected(premises, counter.tables(by_size), options, left_out)


def selected(premises: Premises, tables: Tables, options: JobOptions, left_out: Sequence[int] = ()) -> Associations:
    """The tests and the choice of rules use exact counts. If the job rounds, what is kept is rounded afterwards."""
    tested = []
    for each in tables.by_size:
        is_tested = _reaches(each.cells[:, 0, :2].sum(axis=1), options, tables.objects)
        tested.append(SizeTables(each.premises[is_tested], each.cells[is_tested], each.sums[is_tested]))
    sizes = sum(bool(len(each.premises)) for each in tested)
    exact = Associations(
        target=premises.target,
        max_premise=premises.longest,
        min_support=options.support_threshold(tables.objects),
        tested=sum(len(each.premises) for each in tested),
        cases=tables.cases,
        non_cases=tables.non_cases,
        premises=tuple(kept for each in tested for kept in _associations(premises, each, sizes, tables.error)),
        rules=tuple(_rules(premises, tested, tables, options)) if options.has_lattice else (),
        missing=tuple(tables.missing.tolist()),
        left_out=tuple(left_out),
        objects=tables.objects,
        allows_for_skew=True,
    )
    return exact.rounded(options.round_to) if options.round_to else exact


def _reaches(supports: Ints, options: JobOptions, objects: int) -> Bools:
    return rounded(supports, options.round_to or 1) >= max(1, options.support_threshold(objects))


def _associations(premises: Premises, tested: SizeTables, sizes: int, error: float) -> Iterator[KeptPremise]:
    """`sizes` is the number of sizes that have any tested premise."""
    scores = z_scores(tested.sums, error)
    corrected = np.minimum(1, p_values(scores) * sizes * len(scores))
    holds = corrected <= SIGNIFICANCE
    for place in np.flatnonzero(holds | (tested.premises.shape[1] == 1)).tolist():
        whole, *within = (
            Comparison(tuple(cells.tolist()), adjusted_ratio(sums) if premises.is_stratified else None)
            for cells, sums in zip(tested.cells[place], tested.sums[place], strict=True)
        )
        sign = int(np.sign(scores[place, 0]) * holds[place])
        yield KeptPremise(tuple(tested.premises[place].tolist()), whole, float(corrected[place]), sign, tuple(within))


def _rules(
    premises: Premises, tested: Sequence[SizeTables], tables: Tables, options: JobOptions
) -> Iterator[KeptPremise]:
    """A rule's cases reach the minimum support, and its rate is above that of every more general premise."""
    frequent = {}
    for each in tested:
        is_frequent = _reaches(each.cells[:, 0, 0], options, tables.objects)
        for items, cells in zip(each.premises[is_frequent].tolist(), each.cells[is_frequent, 0].tolist(), strict=True):
            frequent[sum(1 << item for item in items)] = tuple(items), tuple(cells)

    def confidence(premise: int) -> float:
        cases, non_cases = frequent[premise][1][:2] if premise else (tables.cases, tables.non_cases)
        return float(cases / (cases + non_cases))

    for premise in improving(frequent, confidence, premises.looser):
        yield KeptPremise(frequent[premise][0], Comparison(frequent[premise][1]))
