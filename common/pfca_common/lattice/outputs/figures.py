"""Rates, ratios and p-values as text. None of them looks surer than it is."""

import math

from pfca_common.associations.ratios import Ratio
from pfca_common.associations.record import P_LEVELS
from pfca_common.disclosure.rounding import possible_counts


def share(rate: float, is_rounded: bool = False) -> str:
    """A rate in percent, to at least two significant digits. It does not round to 100%.

    A rate of exact counts has at least one decimal, and one of rounded counts no more than it needs.
    """
    decimals = max(_decimals(rate), 0 if is_rounded else 1)
    return f"{rate if rate == 1 else min(rate, 1 - 0.1 ** (decimals + 2)):.{decimals}%}"


def _decimals(rate: float) -> int:
    """The decimals that give a percentage two significant digits."""
    return max(0, -1 - math.floor(math.log10(float(f"{rate:.2g}")))) if rate else 0


def percent(cases: int, non_cases: int, round_to: int | None) -> str:
    """The share of cases. Where a count only rounds to 0, the share is given by its bound."""
    (fewest, hidden_cases), (fewest_others, hidden_others) = (
        possible_counts(each, round_to or 1) for each in (cases, non_cases)
    )
    if not cases + non_cases:
        return "unknown"
    if not cases and hidden_cases:
        unit = 100 * 10 ** _decimals(hidden_cases / (hidden_cases + fewest_others))
        return f"at most {share(math.ceil(unit * hidden_cases / (hidden_cases + fewest_others)) / unit, True)}"
    if not non_cases and hidden_others:
        return f"at least {100 * fewest // (fewest + hidden_others)}%"
    return share(cases / (cases + non_cases), bool(round_to))


def interval(ratio: Ratio | None, outward: bool = False) -> str:
    """With `outward`, the printed interval contains the given one."""
    if ratio is None:
        return "-"
    low, high = ratio.low, ratio.high
    if outward:
        low, high = math.floor(round(low * 100, 9)) / 100, math.ceil(round(high * 100, 9)) / 100
    return f"{low:,.2f} to {high:,.2f}"


def with_interval(ratio: Ratio | None, outward: bool = False) -> str:
    value = "-" if ratio is None or ratio.value is None else f"{ratio.value:,.2f}"
    return f"{value} ({interval(ratio, outward)})" if ratio else value


def ratio_of(value: float | None, low: float | None, high: float | None) -> Ratio | None:
    return None if low is None or high is None else Ratio(value, low, high)


def p_text(p_value: float | None, is_rounded: bool = False) -> str:
    """A rounded result has only a bound on a p-value."""
    if p_value is None:
        return ""
    text = f"{max(P_LEVELS[0], math.ceil(p_value * 1000 - 1e-9) / 1000):g}"
    return f"≤{text}" if p_value <= P_LEVELS[0] or (is_rounded and p_value < 1) else text
