"""Rates, ratios and p-values as text. None of them looks surer than it is."""

import math

from pfca_common.associations.ratios import Ratio
from pfca_common.associations.record import SMALLEST_P
from pfca_common.disclosure.rounding import possible_counts


def share(rate: float, is_rounded: bool = False) -> str:
    """A rate in percent, which does not round to 0% or 100%. A rate of rounded counts gets no decimal."""
    decimals, least = (0, 0.01) if is_rounded else (1, 0.001)
    return f"{rate if rate in (0, 1) else min(max(rate, least), 1 - least):.{decimals}%}"


def percent(cases: int, non_cases: int, round_to: int | None) -> str:
    """The share of cases. Where a count only rounds to 0, the share is given by its bound."""
    (fewest, hidden_cases), (fewest_others, hidden_others) = (
        possible_counts(each, round_to or 1) for each in (cases, non_cases)
    )
    if not cases + non_cases:
        return "unknown"
    if not cases and hidden_cases:
        return f"at most {math.ceil(100 * hidden_cases / (hidden_cases + fewest_others))}%"
    if not non_cases and hidden_others:
        return f"at least {100 * fewest // (fewest + hidden_others)}%"
    return share(cases / (cases + non_cases), bool(round_to))


def interval(ratio: Ratio | None, outward: bool = False) -> str:
    """With `outward`, the printed interval contains the given one."""
    if ratio is None:
        return "-"
    low, high = (math.floor(ratio.low * 100) / 100, math.ceil(ratio.high * 100) / 100) if outward else ratio[1:]
    return f"{low:,.2f} to {high:,.2f}"


def with_interval(ratio: Ratio | None, outward: bool = False) -> str:
    return f"{ratio.value:,.2f} ({interval(ratio, outward)})" if ratio else "-"


def ratio_of(value: float | None, low: float | None, high: float | None) -> Ratio | None:
    return None if value is None or low is None or high is None else Ratio(value, low, high)


def p_text(p_value: float | None) -> str:
    return (
        ""
        if p_value is None
        else f"≤{SMALLEST_P}"
        if p_value <= SMALLEST_P
        else f"{math.ceil(p_value * 1000 - 1e-9) / 1000:g}"
    )
