"""An implication between sets of attributes, and the objects that break one, as users get them."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Implication:
    """Every object with the premise has the conclusion too. `support` objects have the premise."""

    premise: tuple[str, ...]
    conclusion: tuple[str, ...]
    support: int


@dataclass(frozen=True, slots=True)
class Counterexamples:
    """The objects that have a premise and lack a part of the conclusion. Only whole extents give their names."""

    count: int
    objects: tuple[str, ...] | None
