"""The check of a result against the plain table. It passes only if no concept is wrong and none is missing."""

from collections.abc import Iterator, Sequence

import numpy as np

from pfca_common.errors import JobError
from pfca_common.lattice.result import Result
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.derivation import Derivation
from pfca_common.sets.generated import generated


def audit(lattice: Result, incidence: Bools, counted_by: Sequence[str] = ()) -> None:
    if fault := _fault(lattice, incidence):
        accounts = f" (the counts came from {', '.join(sorted(counted_by))})" if counted_by else ""
        raise JobError(
            f"{fault}, so a worker counted wrongly{accounts}; use workers that you trust, or exhaustive search"
        )


def _fault(lattice: Result, incidence: Bools) -> str | None:
    table = Derivation(incidence)
    intents, supports = lattice.intents, lattice.supports
    extended = table.extended_counts(intents)
    # An intent's own attributes, and no others, leave its support as it is. That checks the support too, if it has any.
    is_closed = ((extended == supports[:, np.newaxis]) == intents).all()
    if not is_closed or (supports[~intents.any(axis=1)] != len(incidence)).any():
        return "a concept does not match the table"

    if lattice.granular:
        expected = _granular_intents(lattice.granular, table, incidence)
        expected = expected[table.counts(expected) >= lattice.min_support]
        return None if _are_the_same(expected, intents) else "the granular concepts do not match the table"
    if lattice.bound:
        found = generated(incidence.shape[1], len(incidence), table.listed_counts, lattice.bound, lattice.min_support)
        return None if _are_the_same(found.intents, intents) else "the bounded concepts do not match the table"

    # Every concept is reached from the top by adding an attribute and closing. So none is missing if the top is
    # there, and each such step from a found concept leads to a found concept with the support that the table gives.
    reached = intents * supports[:, np.newaxis] - ~intents
    for uppers, lowers in _bottom_up(lattice):
        reached[uppers] = np.maximum(reached[uppers], reached[lowers])
    has_top = len(incidence) < lattice.min_support or len(incidence) in supports[:1]
    if not has_top or ((extended >= lattice.min_support) & (reached != extended)).any():
        return "a concept is missing"
    return None


def _are_the_same(one: Bools, other: Bools) -> bool:
    return {intent.tobytes() for intent in one} == {intent.tobytes() for intent in other}


def _bottom_up(lattice: Result) -> Iterator[Ints]:
    """The edges in batches, as [uppers, lowers]. No batch has an upper twice, or a lower with later edges."""
    edges = lattice.edges  # sorted by their uppers
    turns = np.arange(len(edges)) - np.searchsorted(edges[:, 0], edges[:, 0])
    batches = turns - lattice.intents.sum(axis=1)[edges[:, 0]] * len(edges)
    order = np.argsort(batches, kind="stable")
    return (edges[batch].T for batch in np.split(order, 1 + np.flatnonzero(np.diff(batches[order]))))


def _granular_intents(direction: str, table: Derivation, incidence: Bools) -> Bools:
    if direction == "objects":
        return incidence
    together = table.extended_counts(np.eye(incidence.shape[1], dtype=bool))
    closures: Bools = together == np.diag(together)[:, np.newaxis]
    return closures
