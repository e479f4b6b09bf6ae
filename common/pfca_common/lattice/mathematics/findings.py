"""The two bases as people read them: by their strictest conditions, and without what the scales alone say."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from pfca_common.lattice.mathematics.canonical_basis import NO_SEED, find_seeds, pseudo_intents
from pfca_common.lattice.mathematics.luxenburger_basis import ranked_rules
from pfca_common.lattice.result import Result
from pfca_common.sets.bitsets import members

# A nominal column of n categories gives about n² contradictory seeds, which serve only to count what is left out.
_MAX_CONTRADICTIONS = 100_000


class Finding(NamedTuple):
    """An implication or a rule, by the positions of its attributes."""

    premise: list[int]
    conclusion: list[int]
    """Empty where no object has the premise, so that every attribute follows."""
    concept: int
    """The concept of the objects with both the premise and the conclusion."""
    confidence: float = 1.0
    lift: float | None = None


@dataclass(frozen=True)
class ReadableBasis:
    """The part of the canonical basis that says something about the objects."""

    findings: list[Finding]
    left_out: int
    """How many implications hold by the scales alone."""
    all_counted: bool
    """Whether `left_out` is complete. If not, it lacks the implications with a contradictory premise."""
    concepts: int
    """The number of largest concepts whose implications are listed."""


def readable_basis(result: Result, max_seeds: int | None = None) -> ReadableBasis:
    """The implications by falling support. `max_seeds` bounds the work, by passing over the smallest concepts."""
    conditions, seeds = result.conditions, find_seeds(result)
    contradictions = conditions.excluded(result.intents) & (seeds != NO_SEED)
    all_counted = bool(contradictions.sum() <= _MAX_CONTRADICTIONS)
    if not all_counted:
        # A set that contains a contradiction is contradictory too, so the other premises stay as they are.
        seeds[contradictions] = NO_SEED
    concepts = len(result)
    if max_seeds is not None:
        closures = seeds[(seeds != NO_SEED) & ~contradictions]
        if len(closures) > max_seeds:
            concepts = int(np.partition(closures, max_seeds)[max_seeds])
            seeds[seeds >= concepts] = NO_SEED
            all_counted = True  # contradictions lead to the last concept, which is now passed over

    @cache
    def strictest_of(concept: int) -> list[int]:
        return conditions.strictest(result.intent(concept).tolist())

    findings, left_out = [], 0
    for premise, concept in pseudo_intents(result, seeds):
        given = set(premise)
        if conditions.contradictory(premise):
            left_out += all_counted
        elif given.issuperset(strictest_of(concept)):
            left_out += 1
        else:
            # A premise lies within its closure, so it implies a strictest condition of the closure only by having it.
            news = [a for a in strictest_of(concept) if a not in given] if result.supports[concept] else []
            findings.append(Finding(conditions.strictest(premise), news, concept))
    return ReadableBasis(findings, left_out, all_counted, concepts)


def readable_rules(result: Result, min_confidence: float) -> Iterator[Finding]:
    """The Luxenburger basis, most confident first. Its rules have exceptions, so none holds by the scales."""
    strictest = result.conditions.strictest
    for premise, conclusion, concept, confidence, lift in ranked_rules(result, min_confidence):
        yield Finding(strictest(members(premise)), strictest(members(conclusion)), concept, confidence, lift)
