"""Bounded search for tables with columns of up to 1,000 values."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import pfca
from pfca_common.counting.combinations import combination_count
from pfca_common.counting.plan import Shape
from pfca_common.errors import LimitError
from pfca_common.lattice.lattice import lattice_of
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB, Limits
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import count_bound, padded, plan_search
from pfca_common.planning.reach import Columns
from tests.definitions import true_bounded
from tests.inline import InlineJob
from tests.inline_joint import InlineJointJob
from tests.owners import split_file
from tests.services.decision.plain_job import PlainJob
from tests.tables import supports

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
LIMITS = Limits()


def shape_of(value_counts, bound, rows=1000, owners=1, has_indicator=False):
    """Of one owner's table, or of a table that several owners share by columns."""
    columns = len(value_counts)
    shape = Shape("attributes", sum(value_counts), (padded(rows),), count_bound(rows), columns, tuple(value_counts))
    if owners > 1:
        shape = replace(shape, split="columns", masked=has_indicator, summands=owners)
    return replace(shape, bound=bound)


def drawn_columns(chance, bound, most_counts):
    """Columns of many values, and then of few, as far as they stay within so many counts."""
    sizes = [round(1000 ** chance.uniform(0.4, 1)) for _ in range(chance.randint(1, 4))]
    sizes += [chance.choice([2, 2, 2, 3, 5, 12]) for _ in range(chance.choice([2, 5, 20, 200]))]
    value_counts = []
    for size in sizes:
        if combination_count(shape_of([*value_counts, size], bound)) <= most_counts:
            value_counts.append(size)
    return value_counts


def planned(shape, limits=LIMITS):
    options, settings = JobOptions(search="bounded"), Settings(limits=limits)
    return plan_search([shape], Columns((), ()), options, settings, "bounded")


def table_of(value_counts, seed=0):
    """A CSV in which every value of every column occurs, and the scales to read it with."""
    generator, rows = np.random.default_rng(seed), max(value_counts) + 30
    columns = [generator.permutation(np.arange(rows) % count) for count in value_counts]
    scales = {f"c{number}": "nominal" if count > 2 else "yes/no" for number, count in enumerate(value_counts)}
    lines = [["id", *scales], *([f"o{row}", *map(str, cells)] for row, cells in enumerate(zip(*columns, strict=True)))]
    return "".join(",".join(line) + "\n" for line in lines).encode(), scales


def context_with(value_counts, seed=0):
    text, scales = table_of(value_counts, seed)
    return pfca.read(text, scale=scales)


def drawn_shape(seed):
    """Twelve seeds in a row give each bound, for one owner and by columns."""
    chance, bound, owners = random.Random(seed), 1 + seed % 6, 3 if seed % 12 >= 6 else 1
    value_counts = drawn_columns(chance, bound, chance.choice([10**4, 10**5, LIMITS.max_bounded_counts]))
    return shape_of(value_counts, bound, chance.choice([1000, 5000, 100_000]), owners, chance.random() < 0.5)


@pytest.mark.parametrize(
    "shape",
    [
        *map(drawn_shape, range(12)),
        shape_of([1000, 2, 2], 2),
        shape_of([1000, 1000, 2], 2, owners=2),
        shape_of([9] * 7, 6),
        shape_of([1000, 1000], 1, rows=1_000_000),
    ],
)
def test_a_shape_within_the_limit_of_counts_plans_or_truly_passes_another_limit(shape):
    try:
        plan, refusal = planned(shape), ""
    except LimitError as error:
        plan, refusal = planned(shape, Limits(max_broker_mb=10**9, max_work_hours=math.inf)), str(error)
    method = method_of(plan)
    passed = {
        "PFCA_MAX_BROKER_MB": method.broker_bytes > LIMITS.max_broker_mb * MB,
        "PFCA_MAX_WORK_HOURS": method.estimate().worker_seconds > LIMITS.max_work_hours * 3600,
    }
    assert any(is_passed and name in refusal for name, is_passed in passed.items()) or not refusal
    assert refusal or not any(passed.values())


@pytest.mark.parametrize("seed", [*range(5), 59])  # one for each bound
def test_the_planned_blocks_of_a_small_shape_count_every_combination_and_give_the_definition(seed):
    chance, bound = random.Random(seed), 1 + seed % 6
    context = context_with(drawn_columns(chance, bound, 3000 // bound), seed)
    job = PlainJob(context, bound, groups=None, lanes=chance.choice([1, 4]))
    method = job.job.method
    counted = [method.tile(task).counted(job.count(task))[0] for task in range(method.tasks)]
    assert set(np.concatenate(counted).tolist()) == set(range(method.counts))
    assert supports(lattice_of(job.result())) == true_bounded(context, bound)


@pytest.mark.long
def test_a_column_of_250_values_and_two_of_yes_or_no_are_counted_under_encryption():
    job = InlineJob(context := context_with([250, 2, 2]), search="bounded", bound=2)
    assert job.plan.own_buckets
    assert supports(job.lattice()) == true_bounded(context, 2)


def test_owners_of_columns_count_a_column_that_has_buckets_of_its_own():
    text, scales = table_of([2, 40, 3])
    job = InlineJointJob("columns", split_file(text, "columns", 2, 0), 70, search="bounded", scale=scales)
    assert job.plan.own_buckets
    assert supports(job.lattice()) == true_bounded(pfca.read(text, scale=scales), 2)
