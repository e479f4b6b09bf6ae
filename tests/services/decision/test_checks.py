"""The plain mathematics of decision, on counts that a test makes up."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.context import scales_of
from pfca_common.counting.digits import as_numbers, fit_a_table
from pfca_common.counting.values import ColumnValues, observed_patterns
from pfca_common.servers.store_records import Findings
from pfca_common.storage.records import Bits, Numbers
from pfca_services.decision.finders.exhaustive import closed_sets
from tests.services.decision.plain_counts import count_round, guided_search, named
from tests.tables import contexts, many_valued_contexts, random_context, true_supports


def all_supports(context):
    rows = as_numbers(context.incidence, (2,) * len(context.attributes))
    return np.array([(rows & subset == subset).sum() for subset in range(2 ** len(context.attributes))])


@settings(max_examples=200)
@given(contexts() | many_valued_contexts(), st.integers(0, 3))
def test_the_maximality_test_picks_exactly_the_intents(context, min_support):
    columns = observed_patterns(context.incidence, scales_of(context))
    levels = ColumnValues(tuple(map(Bits.of, columns))).of_rows(context.incidence)
    combinations = itertools.product(*(range(len(patterns)) for patterns in reversed(columns)))
    counts = [((np.array(each[::-1]) == 0) | (each[::-1] == levels)).all(axis=1).sum() for each in combinations]
    announced = []
    sets, supports = closed_sets(np.array(counts), columns, min_support, announced.append)
    assert named(Findings(Bits.of(sets), Numbers.of(supports), 0), context) == true_supports(context, min_support)
    assert announced == [len(sets)] == [len(true_supports(context, min_support))]


@given(contexts(rows=(0, 25), columns=(0, 12)), st.integers(0, 6))
def test_guided_search_infers_every_frequent_concept(context, min_support):
    search = guided_search(context, min_support)
    count_round(search, context)
    while search.advance():
        count_round(search, context)
    assert named(search.finder.findings(), context) == true_supports(context, min_support)


def test_guided_search_replays_to_where_it_stood():
    context = random_context(30, 9)
    search = guided_search(context)
    for _ in range(3):
        count_round(search, context)
        search.advance()
    count_round(search, context)
    again = guided_search(context)
    again.counts = search.counts
    again.replay()
    assert (again.round, list(again.tasks())) == (3, list(search.tasks()))


def test_a_guided_count_above_its_subsets_is_objected_to():
    context = random_context(30, 3)
    search = guided_search(context)
    count_round(search, context)
    search.advance()
    assert search.objection(1, np.array([30, 0, 5])) is None
    assert search.objection(1, np.array([31, 0, 5])) == "a count is above that of a subset"


def test_counts_that_fall_with_every_item_may_still_fit_no_table():
    assert fit_a_table(all_supports(random_context(30, 6)), (2,) * 6)
    assert not fit_a_table(np.array([10, 8, 8, 5]), (2, 2))  # 8 + 8 − 5 rows have one of the two, but there are only 10
