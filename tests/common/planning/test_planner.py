import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.counting.messages import MAX_REPLY_BYTES
from pfca_common.counting.plan import Shape
from pfca_common.counting.schedule import PACKING_MS
from pfca_common.encryption.noise import Circuit
from pfca_common.errors import InputError, LimitError
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB, Limits
from pfca_common.options.settings import Settings
from pfca_common.planning.description import describe, exposure, notices
from pfca_common.planning.forecast import forecast
from pfca_common.planning.planner import count_bound, padded, plan_search, plan_table
from pfca_common.planning.reach import Columns
from pfca_services.decision.searches.one_round import ExhaustiveSearch
from tests.services.decision.plain_counts import count_round, guided_search
from tests.tables import contexts, many_valued, many_valued_contexts, plain, random_context


def plan(context, configured=None, **options):
    return plan_table(context, JobOptions(**options), configured or Settings())


@pytest.mark.parametrize(("items", "rows"), list(itertools.product([0, 1, 2, 7, 15, 16, 21, 24], [1, 9000, 10**7])))
def test_every_exhaustive_plan_fits_its_noise_memory_depth_and_reply_bounds(items, rows):
    shape = Shape("attributes", items, (padded(min(rows, 9000)),), count_bound(rows), items)
    chosen = plan_search([shape], Columns([], []), JobOptions(), Settings(), "exhaustive")
    parameters = chosen.parameters
    depth = parameters.top_level - parameters.pair_level
    assert parameters.noise_budget(Circuit(depth, method_of(chosen).chunks, chosen.lanes)) > 0
    assert parameters.plain_modulus > rows
    assert method_of(chosen).estimate().task_memory_bytes <= Settings().task_memory_mb * MB
    fullest = method_of(chosen).task(method_of(chosen).tasks - 1)
    assert max(len(set().union(*side)) for side in (fullest.left, fullest.right)) <= parameters.side_factors
    assert fullest.reply_ciphertexts * parameters.ciphertext_bytes(1) < MAX_REPLY_BYTES - 100
    assert method_of(chosen).tasks * fullest.size * method_of(chosen).used_lanes == 2**items


def test_a_short_table_fills_its_ciphertext_with_spare_lanes_and_workers_still_do_the_counting():
    chosen = plan(random_context(40, 6))
    assert (method_of(chosen).chunks, chosen.chunk_rows) == (1, 128)
    assert method_of(chosen).used_lanes * method_of(chosen).weight_inputs <= 2**3


def test_padding_rounds_up_and_wastes_little():
    assert [padded(rows) for rows in (0, 1, 128, 129, 3161, 100_000)] == [128, 128, 128, 256, 3200, 102_400]


def test_pad_rows_gives_tables_of_any_height_the_same_plan():
    short, tall = random_context(3, 10, seed=1), random_context(70_000, 10, seed=2)
    assert plan(short) != plan(tall)
    assert plan(short, pad_rows=80_000) == plan(tall, pad_rows=80_000)


def test_pad_rows_hides_the_objects_in_their_own_direction_too():
    plans = [plan(random_context(rows, 300), pad_rows=12, direction="objects") for rows in (3, 11)]
    assert plans[0] == plans[1]
    with pytest.raises(InputError, match="cannot hide"):
        plan(random_context(3, 30), pad_rows=8, direction="objects", search="guided")


def test_pad_rows_below_the_height_is_refused():
    with pytest.raises(InputError, match="--pad-rows 9 cannot hide 10 objects"):
        plan(random_context(10, 3), pad_rows=9)


def test_auto_counts_subsets_of_the_smaller_side():
    assert plan(random_context(6, 40)).shape.direction == "objects"
    assert plan(random_context(40, 6)).shape.direction == "attributes"


def test_a_job_of_more_than_a_few_seconds_has_a_task_for_every_worker():
    assert method_of(plan(random_context(1000, 18), Settings(planned_workers=8))).tasks >= 8


def test_a_deployment_never_goes_guided_unasked():
    with pytest.raises(LimitError, match=r"too wide.*PFCA_MAX_EXHAUSTIVE.*--search guided.*lattice's shape"):
        plan(random_context(40, 30))


def test_with_trusted_workers_auto_goes_guided_and_says_so():
    chosen = plan(random_context(40, 30), Settings(trusted_workers=True))
    assert chosen.search == "guided"
    assert "lattice's shape" in notices(chosen, JobOptions())[0]


def test_a_long_job_says_so_before_it_starts():
    assert "long job" in notices(plan(random_context(20_000, 24)), JobOptions())[0]


@pytest.mark.parametrize(
    "limit", ["max_objects", "max_attributes", "max_cells", "max_exhaustive", "max_work_hours", "max_broker_mb"]
)
def test_a_limit_is_refused_by_the_name_of_its_setting(limit):
    with pytest.raises(LimitError, match=f"PFCA_{limit.upper()}"):
        plan(random_context(2000, 22), Settings(limits=Limits(**{limit: 0.001})))


def tasks_of(chosen):
    search = ExhaustiveSearch(chosen, JobOptions(), Limits(), None, None)
    return [search.task(number) for number in search.tasks()]


def test_tables_with_the_same_levels_and_padded_rows_give_the_same_tasks():
    one = many_valued(400, [("nominal", 5), ("yes/no", 2), ("ordinal", 3), ("nominal", 4), ("nominal", 6)], seed=1)
    other = many_valued(440, [("interordinal", 6), ("ordinal", 4), ("nominal", 3), ("ordinal", 5), ("nominal", 2)])
    assert len(one.attributes) != len(other.attributes)
    assert tasks_of(plan(one)) == tasks_of(plan(other))
    assert len(tasks_of(plan(one))) > 1
    assert "5 columns of 6, 5, 4, 3, 2 values in a secret order" in exposure(plan(one))


def test_a_cross_tables_tasks_depend_on_no_cell():
    assert (
        plan(random_context(90, 9, density=0)) == plan(random_context(90, 9)) == plan(random_context(90, 9, density=1))
    )


def test_pad_rows_hides_the_levels():
    context = many_valued(30, [("nominal", 4), ("ordinal", 5)])
    assert plan(context, pad_rows=500) == plan(random_context(7, len(context.attributes)), pad_rows=500)
    with pytest.raises(LimitError, match="--pad-rows hides the columns' values too"):
        plan(many_valued(300, [("nominal", 13)] * 2), pad_rows=500)


@settings(max_examples=30)
@given(many_valued_contexts(rows=(30, 3000), columns=(1, 9)))
def test_a_plan_by_values_fits_its_bounds_wherever_the_same_cross_table_would(context):
    limits = Limits(max_exhaustive=len(context.attributes) or 1, max_conditions=8, max_work_hours=1e9)
    chosen = plan(context, Settings(limits=limits), direction="attributes")
    assert method_of(chosen).used_lanes * method_of(chosen).weight_inputs <= chosen.shape.combinations**0.5
    last = method_of(chosen).task(method_of(chosen).tasks - 1)
    assert (
        method_of(chosen).tasks * last.size * method_of(chosen).used_lanes
        == chosen.shape.combinations
        <= 2 ** len(context.attributes)
    )
    for side in (last.left, last.right):
        assert len(set(map(last.leaf, set().union(*side)))) <= chosen.parameters.side_factors
    if len(context.attributes) <= 24:
        assert (
            method_of(chosen).estimate().wall_seconds <= 1.5 * method_of(plan(plain(context))).estimate().wall_seconds
        )


def test_the_limit_is_on_the_number_of_counts():
    limited = Settings(limits=Limits(max_exhaustive=6))
    assert plan(many_valued(200, [("nominal", 8), ("nominal", 8)]), limited).shape.combinations == 64
    with pytest.raises(LimitError) as refusal:
        plan(many_valued(200, [("yes/no", 2), ("nominal", 11), ("nominal", 3)]), limited)
    assert str(refusal.value).startswith(
        "the table is too wide for exhaustive search: its 3 columns give 66 combinations, but the limit is 2^6 = 64 "
        "(PFCA_MAX_EXHAUSTIVE); the columns with the most values are 'c1' (11), 'c2' (3), 'c0' (2); use fewer columns "
        "with --columns or --drop, or fewer values with --scale; --search guided"
    )


def test_the_key_holders_memory_has_a_limit_of_its_own():
    context = many_valued(300, [("interordinal", 8)] * 6)  # 8⁶ counts, but 36⁶ combinations of intervals
    with pytest.raises(LimitError, match=r"2,176,782,336 combinations of conditions.*PFCA_MAX_CONDITIONS.*--scale"):
        plan(context)


def test_the_estimate_of_guided_search_does_not_read_as_the_whole():
    lines = describe(plan(random_context(40, 30), search="guided")).splitlines()
    assert [line[19:].split()[0] for line in lines if line.startswith(("Tasks", "Estimated"))] == [
        "at",
        "unknown,",
        "at",
    ]


def test_guided_search_stacks_more_counts_the_shorter_the_table_is():
    plans = [plan(random_context(rows, 40), search="guided") for rows in (100, 1000, 60_000)]
    assert [each.lanes for each in plans[:2]] == [64, 8]
    assert plans[2].lanes <= 2


@pytest.mark.parametrize(("rows", "items"), [(50, 30), (700, 1000), (9000, 120), (400_000, 60)])
@pytest.mark.parametrize("memory", [100, 900])
def test_a_guided_plan_fits_the_memory_and_the_noise_of_a_full_stack(rows, items, memory):
    shape = Shape("attributes", items, (padded(rows),), count_bound(rows), items)
    chosen = plan_search(
        [shape], Columns([], []), JobOptions(search="guided"), Settings(task_memory_mb=memory), "guided"
    )
    assert method_of(chosen).estimate().task_memory_bytes <= memory * MB
    assert chosen.parameters.noise_budget(method_of(chosen).task(np.arange(7)[np.newaxis]).circuit) > 0


def test_guided_search_takes_the_objects_only_if_they_are_far_fewer():
    assert [plan(random_context(rows, 90), search="guided").shape.direction for rows in (30, 60)] == [
        "objects",
        "attributes",
    ]


@given(contexts(rows=(2, 25), columns=(0, 10)), st.integers(2, 8))
def test_the_forecast_bounds_the_counts_of_guided_search(context, least):
    search = guided_search(context, least)
    count_round(search, context)
    while search.advance():
        count_round(search, context)
    assert sum(map(len, search.counts.values())) <= forecast(context.incidence, least, 10**6).most_sets


def test_a_least_support_that_leaves_few_attributes_is_neither_refused_nor_called_long():
    context, few_hours = random_context(20_000, 900, density=0.002), Settings(limits=Limits(max_work_hours=0.05))
    with pytest.raises(LimitError, match="PFCA_MAX_WORK_HOURS"):
        plan(context, few_hours, search="guided")
    chosen = plan(context, few_hours, search="guided", min_support=55)
    assert chosen.shape.forecast.items == (context.incidence.sum(axis=0) >= 55).sum() > 2
    assert not notices(chosen, JobOptions(search="guided", min_support=55))
    assert "with this minimum support" in describe(chosen)


def test_owners_do_not_say_what_a_least_support_leaves_so_their_job_is_not_refused_in_advance():
    shape = Shape("attributes", 900, (1024,), count_bound(1024), 900, split="columns")
    arguments, few_hours = ([shape], Columns([], [])), Settings(limits=Limits(max_work_hours=0.001))
    with pytest.raises(LimitError, match="PFCA_MAX_WORK_HOURS"):
        plan_search(*arguments, JobOptions(search="guided"), few_hours, "guided")
    assert (
        plan_search(*arguments, JobOptions(search="guided", min_support="5%"), few_hours, "guided").search == "guided"
    )


def test_auto_goes_guided_for_a_least_support_only_with_trusted_workers_and_only_if_it_is_surely_quicker():
    context, trusting = random_context(3000, 22, density=0.2), Settings(trusted_workers=True)
    chosen = plan(context, trusting, min_support="5%")
    assert chosen.search == "guided"
    assert "lattice's shape" in notices(chosen, JobOptions(min_support="5%"))[0]
    assert plan(context, min_support="5%") == plan(context) == plan(context, trusting)
    assert plan(context, trusting, min_support="5%", pad_rows=3000).search == "exhaustive"
    assert plan(random_context(3000, 22, density=0.9), trusting, min_support=2).search == "exhaustive"
    assert plan(random_context(30, 8), trusting, min_support="50%").search == "exhaustive"


def test_a_job_is_cut_for_the_connected_workers_and_for_more_unless_the_setting_says_otherwise():
    def tasks(**workers):
        return method_of(plan(random_context(1000, 18), Settings(**workers))).tasks

    assert tasks(planned_workers=1, connected_workers=12) == tasks(planned_workers=1) == 1
    assert 1 < tasks(connected_workers=1) < 12 <= tasks(connected_workers=12)
    assert tasks() == tasks(planned_workers=4)


def on_a_pool(link_mbit):
    shape = Shape("attributes", 20, (1152,), count_bound(30_000), 20)
    configured = Settings(planned_workers=2, link_mbit=link_mbit)
    return method_of(plan_search([shape], Columns([], []), JobOptions(), configured, "exhaustive"))


def test_a_slower_link_gets_a_smaller_upload_even_where_the_cost_models_cores_would_hide_the_larger():
    near, far, farther = map(on_a_pool, (0, 100, 10))
    assert near.upload_bytes == on_a_pool(10_000).upload_bytes > far.upload_bytes > farther.upload_bytes
    assert far.plan.link_seconds(near.upload_bytes) < near.estimate().task_seconds


def test_an_estimate_leaves_the_packing_until_after_the_upload():
    method = method_of(replace(on_a_pool(0).plan, link_mbit=10))
    cost = method.estimate()
    off_the_link = cost.wall_seconds - method.plan.link_seconds(method.broker_bytes + cost.reply_bytes)
    assert method.tasks == 2  # so that each core has one
    assert method.task(0).sums * PACKING_MS / 1000 < off_the_link < cost.task_seconds / 2
