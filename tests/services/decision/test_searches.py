"""All three searches under real encryption, against independent answers."""

from dataclasses import replace

import concepts
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.errors import LimitError
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from tests.inline import InlineJob
from tests.liar import with_one_count_raised
from tests.tables import context_of, contexts, random_context, supports, true_supports

DIRECTIONS = ["attributes", "objects"]
CORNERS = {
    "0×0": np.zeros((0, 0)),
    "no objects": np.zeros((0, 3)),
    "no attributes": np.zeros((3, 0)),
    "1×1 full": [[1]],
    "1×1 empty": [[0]],
    "one row": [[1, 0, 1]],
    "one column": [[1], [0], [1]],
    "full row and column": [[1, 1, 1], [1, 0, 0], [1, 0, 1]],
    "empty row and column": [[0, 0, 0], [0, 1, 0], [0, 1, 1]],
    "duplicates": [[1, 1, 0], [1, 1, 0], [0, 0, 1]],
}


def granular_intents(context, direction):
    """The paper's Definition 3."""
    rows = [frozenset(np.array(context.attributes, dtype=object)[row]) for row in context.incidence]
    if direction == "objects":
        return set(rows)
    return {frozenset(context.attributes).intersection(*(row for row in rows if a in row)) for a in context.attributes}


@pytest.mark.slow
@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("cells", CORNERS.values(), ids=CORNERS)
def test_degenerate_tables_give_their_concepts_in_every_search(cells, direction):
    context = context_of(cells)
    for search in ("exhaustive", "guided"):
        assert supports(InlineJob(context, search=search, direction=direction).lattice()) == true_supports(context)
    granular = InlineJob(context, granular=True, direction=direction).lattice()
    assert supports(granular).keys() == granular_intents(context, direction)


@settings(max_examples=12)
@given(contexts(rows=(1, 9), columns=(1, 9)), st.sampled_from(DIRECTIONS))
def test_exhaustive_search_gives_the_concepts_and_edges_of_the_concepts_package(context, direction):
    lattice = InlineJob(context, direction=direction).lattice()
    theirs = concepts.Context(context.objects, context.attributes, context.incidence.tolist()).lattice
    assert {(concept.intent, concept.support) for concept in lattice} == {(c.intent, len(c.extent)) for c in theirs}
    edges = {(lattice[upper].intent, lattice[lower].intent) for upper, lower in lattice.edges.tolist()}
    assert edges == {(c.intent, lower.intent) for c in theirs for lower in c.lower_neighbors}


@settings(max_examples=10)
@given(contexts(rows=(3, 8), columns=(3, 8)), st.sampled_from(DIRECTIONS), st.integers(0, 4))
def test_guided_and_exhaustive_search_agree(context, direction, min_support):
    guided, exhaustive = (
        supports(InlineJob(context, search=search, direction=direction, min_support=min_support).lattice())
        for search in ("guided", "exhaustive")
    )
    assert guided == exhaustive == true_supports(context, min_support)


@settings(max_examples=10)
@given(contexts(rows=(1, 30), columns=(1, 30)), st.sampled_from(DIRECTIONS))
def test_granular_concepts_agree_with_their_definition(context, direction):
    found = supports(InlineJob(context, granular=True, direction=direction).lattice())
    assert found.keys() == granular_intents(context, direction)
    rows = [set(np.array(context.attributes)[row]) for row in context.incidence]
    assert all(support == sum(intent <= row for row in rows) for intent, support in found.items())


@pytest.mark.parametrize("distinct_rows", [255, 256, 257])
def test_rows_on_both_sides_of_a_chunk_boundary_all_count(distinct_rows):
    numbers = np.random.default_rng(distinct_rows).permutation(1024)[:distinct_rows]
    context = context_of(np.r_[numbers, numbers[:9]][:, np.newaxis] >> np.arange(10) & 1)
    job = InlineJob(context)
    assert job.plan.chunk_rows == 256
    assert job.method.chunks == (2 if distinct_rows > 256 else 1)
    assert supports(job.lattice()) == true_supports(context)


def test_a_support_of_all_objects_fits_on_both_sides_of_the_plain_modulus():
    for rows in (65536, 65537):
        lattice = InlineJob(context_of(np.ones((rows, 2)))).lattice()
        assert [concept.support for concept in lattice] == [rows]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"granular": True}])
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_padding_changes_no_concept(direction, options):
    context = context_of([[1, 1, 0, 1], [1, 0, 1, 0], [1, 1, 1, 1]])
    padded = InlineJob(context, direction=direction, pad_rows=6, **options).lattice()
    assert supports(padded) == supports(InlineJob(context, direction=direction, **options).lattice())


@pytest.mark.slow
def test_a_tile_with_many_fixed_items_and_several_reply_ciphertexts_counts_right():
    context = random_context(20, 9, density=0.8)
    plan = plan_table(context, JobOptions(), Settings())
    for lanes, tile in ((16, (1, 2)), (16, (4, 8))):
        job = InlineJob(context, plan=replace(plan, lanes=lanes, tile=tile))
        assert supports(job.lattice()) == true_supports(context)


@pytest.mark.slow
@pytest.mark.parametrize(("folded", "tile"), [(1, (2, 4)), (2, (4, 4)), (3, (1, 2))])
def test_items_folded_into_the_weights_count_right(folded, tile):
    context = random_context(40, 8, density=0.7)
    plan = replace(plan_table(context, JobOptions(), Settings()), lanes=4, folded=folded, tile=tile)
    assert supports(InlineJob(context, plan=plan).lattice()) == true_supports(context)


@pytest.mark.slow
def test_small_and_large_tiles_count_right_over_several_chunks():
    context = random_context(3000, 10)
    plan = replace(plan_table(context, JobOptions(), Settings()), lanes=16)
    assert method_of(plan).chunks == 2
    for tile in ((2, 2), (8, 8)):
        assert supports(InlineJob(context, plan=replace(plan, tile=tile)).lattice()) == true_supports(context)


def test_the_key_holder_of_a_granular_job_sees_containment_and_no_count():
    context = context_of(np.tril(np.ones((12, 12))))
    job = InlineJob(context, granular=True)
    first, second = (np.concatenate([job.count(number) for number in job.search.tasks()]) for _ in range(2))
    assert ((first == 0) == (second == 0)).all()
    blinded = first != 0
    assert blinded.sum() == 12 * 11 // 2
    # The differences of supports are all below 12, and many are equal.
    assert (first[blinded] > 12).mean() > 0.9
    assert len(set(first[blinded])) > 60
    assert (first != second)[blinded].mean() > 0.9


def test_adding_one_to_a_single_count_under_encryption_is_caught():
    job = InlineJob(random_context(40, 6))
    task, used = job.search.task(0), job.method.used_lanes
    reply = job.roles.reply(task, job.inputs)
    forged = job.roles.counts(task, with_one_count_raised(task, reply), used)
    assert (forged - job.roles.counts(task, reply, used)).tolist() == [1] + [0] * (len(forged) - 1)
    assert job.search.objection(0, forged) == "its counts do not match the checksum"


@pytest.mark.parametrize(
    ("search", "limit"), [("exhaustive", "max_concepts"), ("guided", "max_concepts"), ("guided", "max_guided_counts")]
)
def test_a_search_stops_at_its_limits(search, limit):
    job = InlineJob(context_of(1 - np.eye(4)), search=search, limits=Limits(**{limit: 15}))
    with pytest.raises(LimitError, match=f"PFCA_{limit.upper()}"):
        job.lattice()
