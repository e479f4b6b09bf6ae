"""An association rule, as users get it."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Rule:
    """An association rule.

    Of the objects with the premise, the share `confidence` has the conclusion too: `support` objects in all.

    `lift` is the confidence divided by the conclusion's share among all objects.
    """

    premise: tuple[str, ...]
    conclusion: tuple[str, ...]
    support: int
    confidence: float
    lift: float
