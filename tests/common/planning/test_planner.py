import itertools

import pytest

from pfca_common.counting.messages import MAX_REPLY_BYTES
from pfca_common.counting.plan import Shape
from pfca_common.encryption.noise import Circuit
from pfca_common.errors import InputError, LimitError
from pfca_common.job_options import JobOptions
from pfca_common.limits import MB, Limits
from pfca_common.planning.cost import estimate
from pfca_common.planning.description import plan_notices
from pfca_common.planning.planner import count_bound, padded, plan_shapes, plan_table
from pfca_common.settings import Settings
from pfca_services.decision.searches.exhaustive import ExhaustiveSearch
from tests.tables import random_context


def plan(context, settings=None, **options):
    return plan_table(context, JobOptions(**options), settings or Settings())


@pytest.mark.parametrize(("items", "rows"), list(itertools.product([0, 1, 2, 7, 15, 16, 21, 24], [1, 9000, 10**7])))
def test_every_exhaustive_plan_fits_its_noise_memory_depth_and_reply_bounds(items, rows):
    settings = Settings()
    shape = Shape("attributes", items, (padded(min(rows, 9000)),), count_bound(rows), items)
    chosen = plan_shapes([shape], JobOptions(), settings)
    parameters = chosen.parameters
    depth = parameters.top_level - parameters.pair_level
    assert parameters.noise_budget(Circuit(depth, chosen.chunks, chosen.lanes)) > 0
    assert parameters.plain_modulus > rows
    assert estimate(chosen).task_memory_bytes <= settings.task_memory_mb * MB
    fullest = ExhaustiveSearch(chosen, JobOptions(), Limits(), None).task(chosen.tasks - 1)
    assert max(len(set().union(*side)) for side in (fullest.left, fullest.right)) <= parameters.side_factors
    assert fullest.reply_ciphertexts * parameters.ciphertext_bytes(1) < MAX_REPLY_BYTES - 100
    assert chosen.tasks * fullest.size * chosen.lanes == 2**items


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
    assert plan(random_context(1000, 18), Settings(planned_workers=8)).tasks >= 8


def test_a_deployment_never_goes_guided_unasked():
    with pytest.raises(LimitError, match=r"too wide.*PFCA_MAX_EXHAUSTIVE.*--search guided.*lattice's shape"):
        plan(random_context(40, 30))


def test_with_trusted_workers_auto_goes_guided_and_says_so():
    chosen = plan(random_context(40, 30), Settings(trusted_workers=True))
    assert chosen.search == "guided"
    assert "lattice's shape" in plan_notices(chosen, JobOptions())[0]


def test_a_long_job_says_so_before_it_starts():
    assert "long job" in plan_notices(plan(random_context(20_000, 24)), JobOptions())[0]


@pytest.mark.parametrize(
    "limit", ["max_objects", "max_attributes", "max_cells", "max_exhaustive", "max_work_hours", "max_broker_mb"]
)
def test_a_limit_is_refused_by_the_name_of_its_setting(limit):
    with pytest.raises(LimitError, match=f"PFCA_{limit.upper()}"):
        plan(random_context(2000, 22), Settings(limits=Limits(**{limit: 0.001})))
