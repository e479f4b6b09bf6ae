"""Bounded search against its definition. The tasks are summed in the clear, so that many layouts can be tried."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pfca
from pfca_common.counting.combinations import Combinations, combination_count
from pfca_common.counting.plan import Shape
from pfca_common.errors import JobError
from pfca_common.lattice.lattice import lattice_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_services.assembler.audit import audit
from pfca_services.decision.finders.supports import Supports
from tests.definitions import true_bounded, true_bounded_rounded
from tests.inline_joint import InlineJointJob
from tests.made_up_data import made_up_file
from tests.public_data import public_file
from tests.services.decision.plain_job import PlainJob
from tests.studies import edited
from tests.tables import contexts, edges, many_valued, many_valued_contexts, random_context, supports, true_edges

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
TABLES = many_valued_contexts(columns=(1, 6)) | contexts(rows=(0, 30), columns=(0, 9))


@settings(max_examples=120)
@given(TABLES, st.integers(1, 5), st.integers(1, 4), st.sampled_from([1, 4]), st.sampled_from([0, 1, 3, "30%", 99]))
def test_any_groups_and_lanes_give_the_concepts_and_edges_of_the_definition(context, bound, groups, lanes, least):
    lattice = lattice_of(PlainJob(context, bound, groups, lanes, min_support=least).result())
    assert supports(lattice) == (expected := true_bounded(context, bound, least))
    assert edges(lattice) == true_edges(expected)


@settings(max_examples=40)
@given(TABLES, st.integers(1, 5), st.integers(1, 3), st.sampled_from([1, 4]), st.lists(st.integers(1, 3), max_size=3))
def test_any_buckets_of_a_columns_own_give_the_concepts_of_the_definition(context, bound, groups, lanes, own):
    columns = len(plan_table(context, JobOptions(search="bounded"), Settings(), bound).shape.value_counts)
    job = PlainJob(context, bound, groups, lanes, tuple(own[:columns]))
    assert supports(lattice_of(job.result())) == true_bounded(context, bound)


@settings(max_examples=80)
@given(TABLES, st.integers(1, 4), st.integers(2, 4), st.sampled_from([0, 4, "20%"]))
def test_rounding_keeps_the_strongly_closed_intents_of_few_attributes(context, bound, step, least):
    lattice = lattice_of(PlainJob(context, bound, round_to=step, min_support=least).result())
    assert (supports(lattice), lattice.object_count) == true_bounded_rounded(context, bound, step, least)
    assert edges(lattice) == true_edges(supports(lattice))


@settings(max_examples=60)
@given(TABLES, st.integers(1, 3), st.sampled_from([0, 2]))
def test_the_implications_are_true_and_give_every_true_one_with_a_short_premise(context, bound, least):
    basis = lattice_of(PlainJob(context, bound, min_support=least).result()).implications()
    rows = [set(itertools.compress(context.attributes, row)) for row in context.incidence]

    def closure(names):
        return set(context.attributes).intersection(*(row for row in rows if row >= set(names)))

    def derived(names, implications):
        while following := {a for each in implications if names >= set(each.premise) for a in each.conclusion} - names:
            names = names | following
        return names

    for each in basis:
        assert closure(each.premise) == {*each.premise, *each.conclusion}
        assert derived(set(each.premise), [other for other in basis if other != each]) != closure(each.premise)
    for size in range(bound + 1):
        for premise in map(set, itertools.combinations(context.attributes, size)):
            if sum(row >= premise for row in rows) >= least:
                assert derived(premise, basis) == closure(premise)


WITH_RULES = random_context(30, 5)


@settings(max_examples=30)
@example(WITH_RULES, 2)
@given(TABLES, st.integers(1, 3))
def test_every_rule_has_its_true_support_confidence_and_lift(context, bound):
    def count(names):
        return context.incidence[:, [context.attributes.index(name) for name in names]].all(axis=1).sum()

    rules = lattice_of(PlainJob(context, bound).result()).rules(0)
    assert rules or context is not WITH_RULES
    for rule in rules:
        both = count(rule.premise + rule.conclusion)
        lift = both / count(rule.premise) / count(rule.conclusion) * len(context.objects)
        assert (rule.support, rule.confidence, rule.lift) == pytest.approx((both, both / count(rule.premise), lift))


@pytest.mark.parametrize(
    ("bound", "groups", "lanes", "own"),
    [(1, 2, 1, ()), (2, 3, 4, ()), (3, 2, 2, ()), (1, 1, 1, (2,)), (2, 2, 4, (1, 2)), (3, 1, 2, (2, 1))],
)
def test_no_count_that_is_read_can_be_changed_unnoticed(bound, groups, lanes, own):
    job = PlainJob(many_valued(40, [("nominal", 3), ("ordinal", 3), *[("yes/no", 2)] * 3]), bound, groups, lanes, own)
    read = set()
    for task in job.search.tasks():
        numbers, places = job.job.method.tile(task).counted(np.arange(len(job.count(task))))
        read.update(numbers.tolist())
        for place in places:
            wrong = job.count(task) + (np.arange(len(job.count(task))) == place)
            assert job.search.objection(task, wrong) == "its counts do not match the checksum"
    assert read == set(range(job.job.method.counts))


@given(st.lists(st.integers(1, 4), max_size=6), st.integers(1, 6))
def test_the_combinations_are_listed_once_and_in_the_order_of_their_numbers(value_counts, bound):
    shape = Shape("attributes", 0, (128,), 1, 0, tuple(value_counts), bound=bound)
    combinations = Combinations(shape)
    numbers = np.concatenate([combinations.numbered(each)[1] for each in combinations.by_size()])
    short = [each for each in itertools.product(*map(range, value_counts)) if np.count_nonzero(each) <= bound + 1]
    assert numbers.tolist() == list(range(len(short)))
    assert combination_count(shape) == len(short)


def test_cells_that_fit_no_scale_fail_the_job_instead_of_giving_wrong_supports():
    shape = Shape("attributes", 3, (128,), 1, 0, (3,), bound=1)
    with pytest.raises(JobError, match="do not fit its scale"):
        Supports(shape, np.array([3, 1, 1]), [~np.eye(3, dtype=bool)])


def test_the_audit_notices_a_missing_concept():
    job = PlainJob(many_valued(40, [("nominal", 3), ("ordinal", 3), ("yes/no", 2)]), 2)
    with pytest.raises(JobError, match="the bounded concepts do not match the table"):
        audit((result := job.result()).largest(len(result) - 1), job.context.incidence)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "reading", "least", "concepts"),
    [
        ("tables/agaricus-lepiota.data", {}, 1, [112, 2125]),
        ("studies/groceries.csv.gz", {"input_format": "baskets", "header": False}, 10, [158]),
    ],
)
def test_public_tables_have_the_published_numbers_of_concepts(file, reading, least, concepts):
    context = pfca.read(public_file(file), **reading)
    for bound, expected in enumerate(concepts, 1):
        assert len(PlainJob(context, bound, min_support=least).result()) == expected


@pytest.mark.slow
@pytest.mark.parametrize(("bound", "concepts"), [(2, 311), (3, 1321)])
def test_the_heart_study_by_rows_has_the_published_number_of_concepts(tmp_path, bound, concepts):
    study = edited(made_up_file("studies/heart.toml"), tmp_path, "round_to = 5", "search = 'bounded'")
    parts = {
        site: public_file(f"studies/processed.{site}.data") for site in ("cleveland", "hungarian", "switzerland", "va")
    }
    assert len(InlineJointJob(None, parts, None, study=study, max_premise=bound).lattice()) == concepts
