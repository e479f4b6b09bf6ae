import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfca import JobError, Lattice
from pfca_services.assembler.audit import audit
from tests.tables import context_of, contexts, true_supports


def check(context, found, **kind):
    intents = [[attribute in intent for attribute in context.attributes] for intent in found]
    lattice = Lattice.build(
        context.attributes, intents, list(found.values()), object_count=len(context.objects), **kind
    )
    audit(lattice, context.incidence)


@given(contexts(), st.integers(0, 3))
def test_the_true_lattice_passes_and_none_with_a_concept_missing_or_miscounted(context, min_support):
    found = true_supports(context, min_support)
    check(context, found, min_support=min_support)
    for intent in found:
        with pytest.raises(JobError, match="missing"):
            check(context, {other: found[other] for other in found.keys() - {intent}}, min_support=min_support)
        with pytest.raises(JobError, match="does not match"):
            check(context, {**found, intent: found[intent] + 1}, min_support=min_support)


def test_a_set_that_is_not_closed_fails():
    context = context_of([[1, 1], [0, 0]])
    with pytest.raises(JobError, match="does not match"):
        check(context, {**true_supports(context), frozenset(["a0"]): 1})


def test_a_true_concept_that_is_not_granular_fails():
    context = context_of(np.eye(2))
    found = {frozenset(["a0"]): 1, frozenset(["a1"]): 1}
    check(context, found, granular="attributes")
    with pytest.raises(JobError, match="granular"):
        check(context, {**found, frozenset(): 2}, granular="attributes")
