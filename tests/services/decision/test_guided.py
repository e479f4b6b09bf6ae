"""Guided search under real encryption: stacked counts, shared products, and the order of a round's sets."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from pfca_common.counting import kernel
from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.messages import Assignment, Task
from pfca_common.encryption.noise import Circuit
from pfca_common.encryption.parameters import choose_parameters
from pfca_common.methods.listed_sets import ListedSets
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import deepen, plan_table
from pfca_services.decision.searches.guided import GuidedSearch
from tests.inline import InlineJob, Roles
from tests.services.decision.plain_counts import count_round, named
from tests.tables import random_context, supports, true_supports

GUIDED = JobOptions(search="guided", direction="attributes")


def plan_with(context, lanes, settings=None):
    settings = settings or Settings(planned_workers=1)
    shape = plan_table(context, GUIDED, settings).shape
    return next(plan for plan in ListedSets.candidates(shape, settings) if plan.lanes == lanes)


def pairs_of(items):
    return np.array(list(itertools.combinations(range(items), 2)))


@pytest.fixture
def steps(monkeypatch):
    """How often the evaluator takes each of its costly steps."""
    taken = Counter()

    def counting(name, step):
        return lambda *arguments: taken.update([name]) or step(*arguments)

    for name in ("load", "multiply", "relinearise", "stack"):
        monkeypatch.setattr(Evaluator, name, counting(name, getattr(Evaluator, name)))
    return taken


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "lanes", "chunks"), [(9, 1, 1), (9, 2, 1), (400, 64, 2), (900, 64, 5)])
def test_stacked_counts_are_right_over_any_number_of_chunks(rows, lanes, chunks):
    context = random_context(rows, {1: 4, 2: 8, 5: 10}[chunks])
    job, least = InlineJob(context, plan_with(context, lanes), min_support="30%"), -(-3 * rows // 10)
    assert job.method.chunks == chunks
    assert supports(job.lattice()) == true_supports(context, least)


def test_a_round_of_pairs_builds_each_stack_once_and_packs_one_sum_for_every_lanes_pairs(steps):
    context = random_context(40, 19)
    job = InlineJob(context, plan_with(context, 4))
    _, pairs = job.method.arranged(pairs_of(19))
    task = job.method.task(pairs)
    counts = job.roles.counts(task, job.roles.reply(task, job.inputs), 1)
    cells = context.incidence[:, list(job.table.order)]
    assert counts.tolist() == [cells[:, pair].all(axis=1).sum() for pair in pairs]
    assert (steps["load"], steps["multiply"], steps["relinearise"] - steps["multiply"]) == (20, 18, -(-171 // 4))
    assert steps["stack"] < 171 / 4 - 12


def test_a_task_that_outgrows_its_memory_builds_products_again_and_counts_the_same(steps, monkeypatch):
    context = random_context(40, 6, density=0.7)
    job = InlineJob(context, plan_with(context, 16))
    task = job.method.task(job.method.arranged(np.array(list(itertools.combinations(range(6), 4))))[1])
    roomy, products = job.roles.counts(task, job.roles.reply(task, job.inputs), 1), steps.pop("multiply")
    monkeypatch.setattr(kernel, "PRODUCT_BYTES", job.plan.parameters.memory_bytes(4))
    assert (job.roles.counts(task, job.roles.reply(task, job.inputs), 1) == roomy).all()
    assert steps["multiply"] > products


@pytest.mark.parametrize(("largest_count", "depth", "lanes", "chunks"), [(65536, 0, 64, 3), (557056, 1, 64, 1)])
def test_the_noise_of_a_full_stack_stays_within_the_bound(largest_count, depth, lanes, chunks):
    parameters = choose_parameters(8192, largest_count, Circuit(depth + 1, chunks * lanes, lanes))
    roles, side = Roles(parameters, lanes, is_stacked=True), 1 << depth
    cells = (np.random.default_rng(2).random((chunks, 2 * side, 8192 // lanes)) < 0.97).astype(np.int64)
    inputs = {place: roles.encryptor.encrypt(np.repeat(cells[place], lanes)) for place in np.ndindex(chunks, 2 * side)}
    # The same pair in every place, so that no noise is independent of another.
    task = Task(
        parameters, lanes, chunks, (tuple(range(side)),) * lanes, (tuple(range(side, 2 * side)),) * lanes, False
    )
    reply = roles.reply(task, inputs)
    assert roles.counts(task, reply, 1).tolist() == [cells.prod(axis=1).sum()] * lanes
    assert task.circuit.truncated_sides
    probe = roles.seal_decryptor
    measured = probe.invariant_noise_budget(*roles.decryptor.parse(reply, task.size))
    assert measured >= max(1, int(parameters.noise_budget(task.circuit)))


def test_the_key_holder_gets_the_counts_that_it_asked_for_and_nothing_else():
    context = random_context(40, 5)
    job = InlineJob(context, plan_with(context, 64))
    task, decryptor = job.method.task(pairs_of(5)), job.roles.decryptor
    counts, rest = decryptor.decrypt(decryptor.parse(job.roles.reply(task, job.inputs), 10), 10, 1)
    assert (counts.all(), len(rest), rest.any()) == (True, 8192 - 10, False)


def test_a_rounds_order_follows_from_its_sets_and_loses_none():
    sets = np.unique(np.sort(np.random.default_rng(0).random((300, 12)).argsort()[:, :4]), axis=0)
    methods = [ListedSets(plan_with(random_context(50, 12, seed), 16)) for seed in range(2)]
    (order, arranged), (other, _) = (method.arranged(sets) for method in methods)
    assert (order == other).all()
    assert sorted(order) == list(range(len(sets))) != order.tolist()
    assert (np.sort(arranged) == sets[order]).all()


@pytest.mark.parametrize("reorders", [True, False])
def test_stored_counts_mean_the_same_under_deeper_parameters(reorders):
    context, settings = random_context(60, 14), Settings(planned_workers=2)
    plan = replace(plan_with(context, 4, settings), reorders=reorders)
    search = GuidedSearch(plan, GUIDED, Limits(), None, None)
    for _ in range(4):
        count_round(search, context)
        search.advance()
    again = GuidedSearch(deepen(plan, GUIDED, Settings(planned_workers=7)), GUIDED, Limits(), None, None)
    again.counts = search.counts
    again.replay()
    while again.advance():
        count_round(again, context)
    assert named(again.finder.findings(), context) == true_supports(context)


def test_a_job_of_format_2_keeps_its_order_and_its_cut():
    """Its stored counts and its tickets name a task by the place of its first set."""
    context = random_context(300, 60)
    search = GuidedSearch(
        replace(plan_with(context, 1), tile=(512, 512), workers=3, reorders=False), GUIDED, Limits(), None, None
    )
    for _ in range(2):
        count_round(search, context)
        search.advance()
    assert list(search.tasks()) == list(range(61, 61 + 1770, 295))
    asked = [[*left[1:], *right] for number in search.tasks() for left, right in search.task(number).pairs()]
    assert asked == (pairs_of(60) + 1).tolist()
    assert Assignment("run", "ticket", 1, search.task(61)).format_version == 1


def test_an_older_worker_refuses_a_stacked_task_and_does_not_count_it_wrongly():
    task = ListedSets(plan_with(random_context(9, 4), 2)).task(pairs_of(4))
    assert Assignment("run", "ticket", 1, task).format_version == 3
