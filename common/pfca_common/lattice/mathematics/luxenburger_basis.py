"""Association rules: the Luxenburger basis, with one rule for each edge of the line diagram."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from pfca_common.lattice.result import Result, require_concepts, require_lattice
from pfca_common.lattice.rules import Rule
from pfca_common.sets.bitsets import members, to_bitsets


def luxenburger_basis(result: Result, min_confidence: float) -> Iterator[Rule]:
    """The rules that hold for some object, by falling confidence and then by falling support."""
    for premise, conclusion, concept, confidence, lift in ranked_rules(result, min_confidence):
        yield Rule(result.names(premise), result.names(conclusion), int(result.supports[concept]), confidence, lift)


def ranked_rules(result: Result, min_confidence: float) -> Iterator[tuple[int, int, int, float, float]]:
    """Each rule's two sides as bitsets, the concept at its edge's lower end, its confidence and its lift."""
    require_concepts(result.has_lattice, "rules")
    require_lattice(bool(result.granular), "rules")
    supports = result.supports
    edges = result.edges[supports[result.edges[:, 1]] > 0]
    confidences = supports[edges[:, 1]] / supports[edges[:, 0]]
    ranked = np.lexsort((-supports[edges[:, 1]], -confidences))
    intents = to_bitsets(result.intents)
    support_of = cache(result.support_of)
    longest = None if result.round_to else result.bound  # a lift needs the support of the conclusion
    for upper, lower in edges[ranked[confidences[ranked] >= min_confidence]].tolist():
        conclusion = intents[lower] ^ intents[upper]
        if longest and len(result.conditions.strictest(members(conclusion))) > longest:
            continue
        both, with_premise = int(supports[lower]), int(supports[upper])
        lift = both * result.object_count / (with_premise * support_of(conclusion))
        yield intents[upper], conclusion, lower, both / with_premise, lift
