"""The implications and rules that the HTML report holds, and the notes that say where they stop."""

from itertools import islice
from typing import Any

from pfca_common.lattice.mathematics.findings import readable_basis, readable_rules
from pfca_common.lattice.outputs.caveats import basis_coverage, coverage, left_out
from pfca_common.lattice.result import NO_EXCEPTIONS, Result
from pfca_common.options.question import DEFAULT_CONFIDENCE
from pfca_common.text.wording import counted

_MAX_IMPLICATIONS = 1000
_MAX_RULES = 500
# These limits keep the basis to seconds. The work grows with concepts × attributes, seeds × attributes, and seeds².
_MAX_CONCEPT_CELLS = 2**25
_MAX_SEED_CELLS = 2**27
_MAX_SEEDS = 50_000


def implications_data(result: Result, listed: int) -> dict[str, Any]:
    """The implications of the first `listed` concepts, or of as many as are quick to find."""
    if not result.has_implications:
        return {"items": [], "notes": [f"{NO_EXCEPTIONS.capitalize()}."]}
    width = max(1, len(result.attributes))
    part = result.largest(min(listed, _MAX_CONCEPT_CELLS // width))
    basis = readable_basis(part, max_seeds=min(_MAX_SEEDS, _MAX_SEED_CELLS // width))
    limits = []
    if basis.concepts < len(result):
        limits.append(f"This page looks only at the implications of the {counted(basis.concepts, 'largest concept')}.")
    if len(basis.findings) > _MAX_IMPLICATIONS:
        limits.append(f"The list stops after the {_MAX_IMPLICATIONS:,} with the most support.")
    return {
        "items": [finding[:3] for finding in basis.findings[:_MAX_IMPLICATIONS]],
        "notes": [
            *coverage(result, "implication"),
            *_stops("implication", limits),
            *left_out(basis.left_out, basis.all_counted),
        ],
    }


def rules_data(result: Result, listed: int) -> dict[str, Any]:
    """The most confident rules among the first `listed` concepts."""
    rules = list(islice(readable_rules(result.largest(listed), DEFAULT_CONFIDENCE), _MAX_RULES + 1))
    limits = []
    if listed < len(result):
        limits.append(f"This page looks only at the partial implications of the {counted(listed, 'largest concept')}.")
    if len(rules) > _MAX_RULES:
        limits.append(f"The list stops after the {_MAX_RULES:,} most confident.")
    return {
        "items": rules[:_MAX_RULES],
        "notes": [
            f"Each has a confidence of at least {DEFAULT_CONFIDENCE:.0%}.",
            *basis_coverage(result, "partial implication"),
            *_stops("rule", limits),
        ],
    }


def _stops(kind: str, limits: list[str]) -> list[str]:
    return [" ".join([*limits, f"The format '{kind}s' has the rest."])] if limits else []
