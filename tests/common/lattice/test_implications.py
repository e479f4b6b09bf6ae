from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.errors import InputError
from pfca_common.lattice.mathematics import canonical_basis
from tests.common.lattice.plain_lattices import (
    attribute_concepts,
    closure,
    contexts,
    extent,
    mine,
    public_lattice,
    seeded,
    table,
)


def subsets(context):
    return [frozenset(s) for size in range(len(context.attributes) + 1) for s in combinations(context.attributes, size)]


def follows(basis, attributes):
    known = set(attributes)
    while new := {name for rule in basis if known.issuperset(rule.premise) for name in rule.conclusion} - known:
        known |= new
    return known


@settings(seeded, max_examples=300)
@given(contexts(), st.integers(0, 3))
def test_the_premises_are_the_pseudo_intents_that_reach_the_minimum_support(context, min_support):
    pseudo_intents = {}
    for candidate in subsets(context):
        closed = closure(context, candidate)
        if closed != candidate and all(pseudo_intents[p] <= candidate for p in pseudo_intents if p < candidate):
            pseudo_intents[candidate] = closed
    expected = [(sorted(p), sorted(closed - p), len(extent(context, p))) for p, closed in pseudo_intents.items()]

    basis = mine(context, min_support, extents=False).implications()
    assert [(list(i.premise), list(i.conclusion), i.support) for i in basis] == sorted(
        (entry for entry in expected if entry[2] >= min_support), key=lambda entry: (-entry[2], entry[0])
    )


@seeded
@given(contexts(), st.integers(0, 3))
def test_the_basis_is_sound_and_complete_and_has_nothing_to_spare(context, min_support):
    basis = mine(context, min_support, extents=False).implications()
    for attributes in subsets(context):
        if len(extent(context, attributes)) >= min_support:
            assert follows(basis, attributes) == closure(context, attributes)
    for implication in basis:
        others = [other for other in basis if other != implication]
        assert not follows(others, implication.premise).issuperset(implication.conclusion)


def test_the_living_beings_of_ganter_and_wille_have_ten_implications():
    basis = public_lattice("fcatools_livingbeings_en.cxt").implications()
    assert len(basis) == 10
    assert (basis[0].premise, basis[0].conclusion) == ((), ("needs water to live",))


def test_the_basis_of_a_large_lattice_gives_the_closures_of_pairs():
    lattice = public_lattice("concepts_bob-ross.cxt")
    basis = lattice.implications()
    for pair in combinations(lattice.attributes[::5], 2):
        assert follows(basis, pair) == closure(lattice.table, pair)


def test_the_basis_does_not_depend_on_how_many_seeds_are_saturated_at_once(monkeypatch):
    lattice = public_lattice("fcatools_tealady.cxt")
    whole = lattice.implications()
    monkeypatch.setattr(canonical_basis, "_CELLS_AT_ONCE", 40)
    assert lattice.implications() == whole


def test_a_granular_result_has_no_basis():
    with pytest.raises(InputError, match="implications need every concept"):
        attribute_concepts(table(["X.", ".X"])).implications()
