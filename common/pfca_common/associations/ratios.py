"""The statistics of a table of four cells: the risk ratio, the ratio adjusted for strata, and the test.

The cells a and b are the exposed objects with and without the target, and c and d are the other objects.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfca_common.disclosure.rounding import possible_counts, rounded
from pfca_common.sets.arrays import Ints

Floats = NDArray[np.float64]
Range = tuple[int, int]  # the least and the greatest that a count can be

_Z = 1.96
SPARSE_BELOW = 5
SUMS = 5  # over the strata, for each comparison


class Ratio(NamedTuple):
    """A ratio of two risks, with its 95% interval. The `value` is None where the counts give only the interval."""

    value: float | None
    low: float
    high: float

    @property
    def half_width(self) -> float:
        """In logarithms."""
        return math.log(self.high / self.low) / 2


def risk_ratio(cells: Sequence[int], ranges: Sequence[Range]) -> Ratio | None:
    """The ratio of the cells, and the widest interval of any table within the ranges. None if a group is empty."""
    if not (sum(cells[:2]) and sum(cells[2:])):
        return None
    # An interval's end moves one way with each cell, but for the steps next to 0, so these tables have the extremes.
    corners = [{low, min(low + 1, high), min(low + 2, high), high} for low, high in ranges]
    tables = np.array([cells, *itertools.product(*corners)], dtype=float)
    ratios, spreads = _katz(tables[tables[:, :2].any(axis=1) & tables[:, 2:].any(axis=1)])
    return Ratio(float(ratios[0]), float((ratios / spreads).min()), float((ratios * spreads).max()))


def without_invention(ratio: Ratio, cells: Sequence[int], is_rounded: bool) -> Ratio:
    """The ratio without a point estimate that only the added ½ would make."""
    a, _, c, _ = cells
    is_on_its_side = ratio.value is not None and (ratio.value < 1 if c else bool(a) and ratio.value > 1)
    return ratio if (a and c) or (is_on_its_side and not is_rounded) else ratio._replace(value=None)


def coarse_ratio(adjusted: Ratio, cells: Sequence[int], step: int) -> Ratio | None:
    """The adjusted ratio of a rounded result, whose digits must not give the exact `cells` away.

    It follows from the rounded cells and from two whole numbers: how many steps it lies from the risk ratio, and by
    how many its interval is wider. A step is about as large as what rounding does to the risk ratio. The interval
    contains the exact one.
    """
    shown_cells = [rounded(cell, step) for cell in cells]
    exact = risk_ratio(cells, [(cell, cell) for cell in cells])
    shown = risk_ratio(shown_cells, [possible_counts(cell, step) for cell in shown_cells])
    cases = min(shown_cells[0], shown_cells[2])
    if not (cases and exact and exact.value and shown and shown.value and adjusted.value and all(adjusted)):
        return None
    grain = max(0.01, math.log1p(step / cases) / 2)
    shift = round(math.log(adjusted.value / exact.value) / grain)
    margin = 1 + round(max(0, adjusted.half_width - exact.half_width) / grain)
    value, low, high = (math.exp(grain * steps) for steps in (shift, shift - margin, shift + margin))
    return Ratio(shown.value * value, shown.low * low, shown.high * high)


def is_sparse(cells: Sequence[int]) -> bool:
    """Whether chance would put fewer than 5 objects in some cell. By Cochran's rule, intervals then fail."""
    a, b, c, d = cells
    return min(a + b, c + d) * min(a + c, b + d) < SPARSE_BELOW * max(1, a + b + c + d)


def _katz(tables: Floats) -> tuple[Floats, Floats]:
    """Each table's ratio, and the factor of its interval (Katz and others, 1978).

    If a or c is 0, ½ is added to each cell.
    """
    a, b, c, d = tables.T + 0.5 * (tables[:, ::2] == 0).any(axis=1)
    return a / (a + b) / (c / (c + d)), np.exp(_Z * np.sqrt(b / (a * (a + b)) + d / (c * (c + d))))


def stratum_terms(cells: Ints) -> Floats:
    """One stratum's terms of R, S, U, V and W, in place of the cells on the last axis. Dividing by 0 gives 0."""
    a, b, c, d = np.moveaxis(cells.astype(float), -1, 0)
    exposed, others, cases = a + b, c + d, a + c
    n = np.maximum(exposed + others, 1)
    product = exposed * others * cases
    variance = product * (b + d) / (n**2 * np.maximum(n - 1, 1))
    skew = np.where(n > 2, (n - 2 * exposed) * (n - 2 * cases) / (n * np.maximum(n - 2, 1)), 0)
    terms = a * others / n, c * exposed / n, (product - a * c * n) / n**2, variance, variance * skew**2
    stacked: Floats = np.maximum(np.stack(terms, axis=-1), 0)
    return stacked


def adjusted_ratio(sums: Floats) -> Ratio | None:
    """Mantel and Haenszel's ratio, with the interval of Greenland and Robins. None if it would be 0 or infinite."""
    r, s, u = sums[:3].tolist()
    if not r * s:
        return None
    spread = math.exp(_Z * math.sqrt(u / (r * s)))
    return Ratio(r / s, r / s / spread, r / s * spread)


def z_scores(sums: Floats, error: float = 0) -> Floats:
    """The signed statistic of the Cochran–Mantel–Haenszel test, corrected for continuity and for skew.

    If each sum may be off by `error`, this is the least that the true sums can give. The statistic rises with the
    difference and falls with W. It first rises and then falls with V, so it is least at one end of V's range.
    """
    difference, variance, skew = sums[..., 0] - sums[..., 1], sums[..., 3], sums[..., 4] + error
    excess = np.maximum(np.abs(difference) - 0.5 - 2 * error, 0)
    sizes = (_poisson_tail(excess, variance + off, skew) for off in (-error, error))
    scores: Floats = np.sign(difference) * np.minimum(*sizes)
    return scores


def _poisson_tail(excess: Floats, variance: Floats, skew: Floats) -> Floats:
    """The z of so large an excess in a Poisson variable with this V and W. A rare count's tail is far from normal."""
    excess, variance = np.where(variance > 0, excess, 0), np.where(variance > 0, variance, 1)
    u = np.sqrt(skew / variance) * excess / variance
    large = np.maximum(u, 1e-4)  # below that, the formula's terms cancel, and its series takes over
    factor = np.where(u < large, 1 - u / 6, np.sqrt(2 * ((1 + large) * np.log1p(large) - large)) / large)
    scores: Floats = excess / np.sqrt(variance) * factor
    return scores


def p_values(scores: Floats) -> Floats:
    """For each row of scores, the largest two-sided p-value if all have one sign, and else 1."""
    weakest = np.abs(scores).min(axis=1) * ((scores > 0).all(axis=1) | (scores < 0).all(axis=1))
    return np.array([math.erfc(score / math.sqrt(2)) for score in weakest.tolist()])
