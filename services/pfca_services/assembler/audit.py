"""The check of a result against the plain table. It passes only if no concept is wrong and none is missing."""

import numpy as np

from pfca_common.arrays import Bools
from pfca_common.errors import JobError
from pfca_common.lattice import Lattice
from pfca_services.assembler.derivation import Derivation


def audit(lattice: Lattice, incidence: Bools) -> None:
    table = Derivation(incidence)
    intents, supports = lattice.intents, lattice.supports
    extended = table.extended_counts(intents)
    if (table.counts(intents) != supports).any() or ((extended == supports[:, np.newaxis]) != intents).any():
        raise _wrong("a concept does not match the table")

    if lattice.granular:
        expected = _granular_intents(lattice.granular, table, incidence)
        expected = expected[table.counts(expected) >= lattice.min_support]
        if {intent.tobytes() for intent in expected} != {intent.tobytes() for intent in intents}:
            raise _wrong("the granular concepts do not match the table")
        return

    # Every concept is reached from the top by adding an attribute and closing. So none is missing if the top is
    # there, and each such step from a found concept leads to a found concept with the support that the table gives.
    reached = intents * supports[:, np.newaxis] - ~intents
    for upper, lower in lattice.edges[np.argsort(-lattice.edges[:, 0])].tolist():
        np.maximum(reached[upper], reached[lower], out=reached[upper])
    has_top = len(incidence) < lattice.min_support or len(incidence) in supports[:1]
    if not has_top or ((extended >= lattice.min_support) & (reached != extended)).any():
        raise _wrong("a concept is missing")


def _granular_intents(direction: str, table: Derivation, incidence: Bools) -> Bools:
    if direction == "objects":
        return incidence
    together = table.extended_counts(np.eye(incidence.shape[1], dtype=bool))
    closures: Bools = together == np.diag(together)[:, np.newaxis]
    return closures


def _wrong(fault: str) -> JobError:
    return JobError(f"{fault}, so a worker counted wrongly; use workers that you trust, or exhaustive search")
