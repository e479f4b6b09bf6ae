"""The check of a result against the plain table. It passes only if no concept is wrong and none is missing."""

from collections.abc import Sequence

import numpy as np

from pfca_common.arrays import Bools
from pfca_common.errors import JobError
from pfca_common.lattice import Lattice
from pfca_services.assembler.derivation import Derivation


def audit(lattice: Lattice, incidence: Bools, counted_by: Sequence[str] = ()) -> None:
    if fault := _fault(lattice, incidence):
        accounts = f" (the counts came from {', '.join(sorted(counted_by))})" if counted_by else ""
        raise JobError(
            f"{fault}, so a worker counted wrongly{accounts}; use workers that you trust, or exhaustive search"
        )


def _fault(lattice: Lattice, incidence: Bools) -> str | None:
    table = Derivation(incidence)
    intents, supports = lattice.intents, lattice.supports
    extended = table.extended_counts(intents)
    if (table.counts(intents) != supports).any() or ((extended == supports[:, np.newaxis]) != intents).any():
        return "a concept does not match the table"

    if lattice.granular:
        expected = _granular_intents(lattice.granular, table, incidence)
        expected = expected[table.counts(expected) >= lattice.min_support]
        if {intent.tobytes() for intent in expected} != {intent.tobytes() for intent in intents}:
            return "the granular concepts do not match the table"
        return None

    # Every concept is reached from the top by adding an attribute and closing. So none is missing if the top is
    # there, and each such step from a found concept leads to a found concept with the support that the table gives.
    reached = intents * supports[:, np.newaxis] - ~intents
    for upper, lower in lattice.edges[np.argsort(-lattice.edges[:, 0])].tolist():
        np.maximum(reached[upper], reached[lower], out=reached[upper])
    has_top = len(incidence) < lattice.min_support or len(incidence) in supports[:1]
    if not has_top or ((extended >= lattice.min_support) & (reached != extended)).any():
        return "a concept is missing"
    return None


def _granular_intents(direction: str, table: Derivation, incidence: Bools) -> Bools:
    if direction == "objects":
        return incidence
    together = table.extended_counts(np.eye(incidence.shape[1], dtype=bool))
    closures: Bools = together == np.diag(together)[:, np.newaxis]
    return closures
