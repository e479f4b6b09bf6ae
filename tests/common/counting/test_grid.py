"""Tasks share their sides, and give the same counts whatever the cache has."""

import itertools
from collections import Counter
from dataclasses import replace

import pytest

import pfca
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.products import ClaimedError
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from tests.inline import InlineJob
from tests.tables import many_valued_table, random_context


def many_valued(rows, columns):
    text, scales = many_valued_table(rows, columns, 0)
    return pfca.read(text, scale=scales)


def planned(context, workers, machines=1, search="exhaustive", bound=2, **settings):
    settings = Settings(planned_workers=workers, planned_machines=machines, **settings)
    return plan_table(context, JobOptions(search=search), settings, bound)


@pytest.mark.parametrize("context", [random_context(900, 20), many_valued(900, [("nominal", 3), ("ordinal", 4)] * 4)])
def test_the_tiles_of_exhaustive_search_form_a_grid(context):
    method = method_of(planned(context, 32))
    tasks = [method.task(number) for number in range(method.tasks)]
    rows, columns = {task.left for task in tasks}, {task.right for task in tasks}
    assert len(tasks) >= 16
    assert {(task.left, task.right) for task in tasks} == set(itertools.product(rows, columns))
    assert len(rows) * len(columns) == len(tasks)
    assert {(task.shares, task.trees) for task in tasks} == {((len(columns) > 1, len(rows) > 1), tasks[0].trees)}
    for sides in (rows, columns):  # no side is in two rows, or in two columns
        assert max(Counter(itertools.chain(*sides)).values()) == 1


class CountingCache:
    """Other cores seem to hold a claim on some entries, the first time that each is asked for."""

    def __init__(self):
        self.entries, self.built, self.asked = {}, Counter(), Counter()

    def __call__(self, name, build):
        self.asked[name] += 1
        if self.asked[name] == 1 and len(self.asked) % 7 == 0:
            raise ClaimedError
        if name not in self.entries:
            self.entries[name] = build()
            self.built[name] += 1
        return self.entries[name]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("context", "search", "layout"),
    [
        (random_context(3000, 10), "exhaustive", {"lanes": 16, "tile": (2, 4)}),
        (random_context(40, 8, density=0.7), "exhaustive", {"lanes": 4, "folded": 2, "tile": (2, 4)}),
        (random_context(60, 7), "bounded", {"groups": 3}),
    ],
    ids=["chunks", "folded", "bounded"],
)
def test_each_side_is_built_once_and_the_counts_pass_their_checksums(context, search, layout):
    job, cache = (
        InlineJob(context, replace(planned(context, 4, search=search), **layout), search=search),
        CountingCache(),
    )
    for number in job.search.tasks():
        task = job.search.task(number)
        reply = evaluate(task, job.roles.evaluator, lambda *place: job.inputs[place], lambda share: None, cache)
        assert job.search.objection(number, job.roles.counts(task, reply, job.method.used_lanes)) is None
    sides = [name for name in cache.entries if name[1][1] == job.plan.parameters.pair_level]
    assert set(cache.built.values()) == {1}
    assert sum(cache.asked[name] for name in sides) >= 2 * len(sides) > 0


def test_the_plan_charges_inputs_and_sides_once_for_each_machine():
    context = random_context(1100, 20, density=0.3)
    one, many = (method_of(planned(context, workers)) for workers in (1, 32))
    assert many.estimate().worker_seconds < 1.25 * one.estimate().worker_seconds
    assert many.estimate().download_bytes == pytest.approx(many.broker_bytes)
    changes = [{}, {"machines": 4}, {"cache_mb": 0.001}]
    costs = [method_of(replace(many.plan, **change)).estimate() for change in changes]
    for figure in ("worker_seconds", "download_bytes"):
        assert all(getattr(a, figure) < getattr(b, figure) for a, b in itertools.pairwise(costs))
    assert costs[1].download_bytes == pytest.approx(4 * many.broker_bytes, rel=0.1)


def test_a_small_cache_gets_a_plan_that_needs_less_of_it():
    context = random_context(1100, 20, density=0.3)
    roomy, tight = (method_of(planned(context, 32, cache_mb=size)) for size in (4096, 100))
    assert tight.cache_bytes < roomy.cache_bytes
