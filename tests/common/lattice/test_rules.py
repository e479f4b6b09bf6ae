import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfca_common.errors import InputError
from tests.common.lattice.plain_lattices import attribute_concepts, contexts, extent, mine, seeded, table


@seeded
@given(contexts(), st.integers(0, 3), st.sampled_from([0, 0.5, 0.75, 1]))
def test_each_confident_edge_is_a_rule_with_the_figures_of_the_table(context, min_support, min_confidence):
    lattice = mine(context, min_support, extents=False)
    rules = lattice.rules(min_confidence=min_confidence)

    assert sorted((rule.premise, tuple(sorted(rule.premise + rule.conclusion))) for rule in rules) == sorted(
        (upper.intent, lower.intent)
        for upper in lattice
        for lower in upper.lower_neighbours
        if lower.support and lower.support >= min_confidence * upper.support
    )
    assert rules == sorted(rules, key=lambda rule: (-rule.confidence, -rule.support))
    for rule in rules:
        assert rule.support == len(extent(context, rule.premise + rule.conclusion))
        assert rule.confidence == rule.support / len(extent(context, rule.premise))
        share = len(extent(context, rule.conclusion)) / len(context.objects)
        assert rule.lift == pytest.approx(rule.confidence / share)


def test_a_rule_exactly_at_the_minimum_confidence_is_kept():
    lattice = mine(table(["X"] * 7 + ["."] * 93))
    assert [rule.confidence for rule in lattice.rules(0.07)] == [0.07]


@pytest.mark.parametrize("confidence", [-0.1, 80, "0.8"])
def test_a_confidence_that_is_no_share_is_refused(confidence):
    with pytest.raises(InputError, match="from 0 to 1"):
        mine(table(["X."])).rules(confidence)


def test_a_granular_result_has_no_rules():
    with pytest.raises(InputError, match="rules need every concept"):
        attribute_concepts(table(["X.", ".X"])).rules()
