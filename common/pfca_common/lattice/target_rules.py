"""A rule about a target attribute, as users get it."""

from dataclasses import dataclass

from pfca_common.lattice.rules import Rule


@dataclass(frozen=True, slots=True)
class TargetRule(Rule):
    """A rule whose conclusion is the target.

    `risk_ratio` is the confidence divided by the target's share among the objects without the premise, and has a 95%
    interval. All three are None if no object is without the premise.
    Where a group has no cases, the interval may be all that there is.
    """

    risk_ratio: float | None
    risk_ratio_low: float | None
    risk_ratio_high: float | None
