"""The statistics of a table of four cells: the risk ratio, the ratio adjusted for strata, and the test.

The cells a and b are the exposed objects with and without the target, and c and d are the other objects.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfca_common.sets.arrays import Ints

Floats = NDArray[np.float64]
Range = tuple[int, int]  # the least and the greatest that a count can be

_Z = 1.96
SPARSE_BELOW = 5


class Ratio(NamedTuple):
    """A ratio of two risks, with its 95% interval."""

    value: float
    low: float
    high: float


def risk_ratio(cells: Sequence[int], ranges: Sequence[Range]) -> Ratio | None:
    """The ratio of the cells, and the widest interval of any table within the ranges. None if a group is empty."""
    if not (sum(cells[:2]) and sum(cells[2:])):
        return None
    # An interval's end moves one way with each cell, but for the steps next to 0, so these tables have the extremes.
    corners = [{low, min(low + 1, high), min(low + 2, high), high} for low, high in ranges]
    tables = np.array([cells, *itertools.product(*corners)], dtype=float)
    ratios, spreads = _katz(tables[tables[:, :2].any(axis=1) & tables[:, 2:].any(axis=1)])
    return Ratio(float(ratios[0]), float((ratios / spreads).min()), float((ratios * spreads).max()))


def is_sparse(cells: Sequence[int]) -> bool:
    """Whether chance would put fewer than 5 objects in some cell. By Cochran's rule, the approximations then fail."""
    a, b, c, d = cells
    return min(a + b, c + d) * min(a + c, b + d) < SPARSE_BELOW * max(1, a + b + c + d)


def _katz(tables: Floats) -> tuple[Floats, Floats]:
    """Each table's ratio, and the factor of its interval (Katz and others, 1978).

    If a or c is 0, ½ is added to each cell.
    """
    a, b, c, d = tables.T + 0.5 * (tables[:, ::2] == 0).any(axis=1)
    return a / (a + b) / (c / (c + d)), np.exp(_Z * np.sqrt(b / (a * (a + b)) + d / (c * (c + d))))


def stratum_terms(cells: Ints) -> Floats:
    """One stratum's terms of the sums R, S, U and V, in place of the cells on the last axis. Dividing by 0 gives 0."""
    a, b, c, d = np.moveaxis(cells.astype(float), -1, 0)
    exposed, others, cases = a + b, c + d, a + c
    n = np.maximum(exposed + others, 1)
    product = exposed * others * cases
    terms = (
        a * others / n,
        c * exposed / n,
        (product - a * c * n) / n**2,
        product * (b + d) / (n**2 * np.maximum(n - 1, 1)),
    )
    stacked: Floats = np.maximum(np.stack(terms, axis=-1), 0)
    return stacked


def adjusted_ratio(sums: Floats) -> Ratio | None:
    """Mantel and Haenszel's ratio, with the interval of Greenland and Robins. None if it would be 0 or infinite."""
    r, s, u, _ = sums.tolist()
    if not r * s:
        return None
    spread = math.exp(_Z * math.sqrt(u / (r * s)))
    return Ratio(r / s, r / s / spread, r / s * spread)


def z_scores(sums: Floats) -> Floats:
    """The signed statistic of the Cochran–Mantel–Haenszel test, with its correction for continuity."""
    difference, variance = sums[..., 0] - sums[..., 1], sums[..., 3]
    size = np.maximum(np.abs(difference) - 0.5, 0) * (variance > 0) / np.sqrt(np.where(variance > 0, variance, 1))
    scores: Floats = np.sign(difference) * size
    return scores


def p_values(scores: Floats) -> Floats:
    """For each row of scores, the largest two-sided p-value if all have one sign, and else 1."""
    weakest = np.abs(scores).min(axis=1) * ((scores > 0).all(axis=1) | (scores < 0).all(axis=1))
    return np.array([math.erfc(score / math.sqrt(2)) for score in weakest.tolist()])
