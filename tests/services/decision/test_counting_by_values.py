"""Exhaustive search over many-valued columns under real encryption, against a brute force on the scaled context."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfca
from pfca_common.methods.tiles import Tiles
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from tests.inline import InlineJob
from tests.liar import shifted, with_one_count_raised
from tests.tables import KINDS, many_valued, many_valued_contexts, supports, true_supports

CORNERS = {
    "every kind of scale": many_valued(50, [(kind, 3) for kind in KINDS], missing=0.15),
    "constant columns": many_valued(9, [("nominal", 1), ("nominal", 3), ("interordinal:{}", 1), ("yes/no", 1)]),
    "only a constant column": many_valued(4, [("nominal", 1)]),
    "one row": many_valued(1, [(kind, 3) for kind in KINDS]),
    "a value in one row": pfca.read(b"a,b\nred,\nred,\nblue,rare\nred,\n", names=False, header=True),
    "a value for each row": many_valued(40, [("nominal", 500), ("yes/no", 2)]),
    "no rows": pfca.read(b"a,b\n", scale={"a": "nominal:x,y", "b": [1, 2]}, names=False),
}


@settings(max_examples=20)
@given(many_valued_contexts(), st.sampled_from([0, 0, 3]))
def test_random_tables_give_the_concepts_of_their_scaled_context(context, min_support):
    lattice = InlineJob(context, direction="attributes", min_support=min_support).lattice()
    assert supports(lattice) == true_supports(context, min_support)


@pytest.mark.parametrize("context", CORNERS.values(), ids=CORNERS)
def test_corner_cases_give_their_concepts(context):
    job = InlineJob(context, direction="attributes")
    assert not job.plan.shape.is_cross_table
    assert supports(job.lattice()) == true_supports(context)


@pytest.mark.slow
@pytest.mark.parametrize(
    "wanted",
    [
        lambda method: method.plan.folded and method.weight_inputs > 2 and method.tasks < 10,
        lambda method: method.used_lanes < method.plan.lanes and len(method.roles.fixed) == 2 and method.tasks < 10,
        lambda method: len(method.roles.left) == 3 and method.parameters.side_factors == 4,
        lambda method: method.chunks > 1 and method.tasks == 2,
    ],
    ids=["folded", "spare lanes and fixed columns", "a full tree", "several chunks"],
)
def test_every_role_of_a_column_counts_right(wanted):
    context = many_valued(900, [("nominal", size) for size in (3, 3, 3, 3, 2, 2, 2)])
    shape = plan_table(context, JobOptions(), Settings()).shape
    plan = min(
        filter(wanted, map(Tiles, Tiles.candidates(shape, Settings()))),
        key=lambda method: method.estimate().worker_seconds,
    ).plan
    assert supports(InlineJob(context, plan=plan).lattice()) == true_supports(context)


def test_a_lie_in_one_count_is_rejected_and_one_in_a_spare_lane_shows():
    job = InlineJob(many_valued(60, [("nominal", 3), ("ordinal", 5), ("interordinal", 5)]))
    task, lanes, used = job.search.task(0), job.plan.lanes, job.method.used_lanes
    reply = job.roles.reply(task, job.inputs)
    honest, forged = (job.roles.counts(task, each, used) for each in (reply, with_one_count_raised(task, reply)))
    assert (forged - honest).tolist() == [1] + [0] * (len(forged) - 1)
    assert job.search.objection(0, honest) is None
    assert job.search.objection(0, forged) == "its counts do not match the checksum"

    assert used < lanes
    in_spare_lane = shifted(task, reply, np.tile(np.arange(lanes) == lanes - 1, job.plan.chunk_rows).astype(np.int64))
    decryptor = job.roles.decryptor
    assert [
        decryptor.decrypt(decryptor.parse(each, task.size), task.size, used)[1].any() for each in (reply, in_spare_lane)
    ] == [
        False,
        True,
    ]
