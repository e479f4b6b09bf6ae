"""An implication between sets of attributes, as users get it."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Implication:
    """Every object with the premise has the conclusion too. `support` objects have the premise."""

    premise: tuple[str, ...]
    conclusion: tuple[str, ...]
    support: int
