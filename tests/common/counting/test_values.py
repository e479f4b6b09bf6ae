import numpy as np
import pytest

import pfca
from pfca_common.column_scale import ColumnScale
from pfca_common.context import scales_of, with_scales
from pfca_common.counting.values import ColumnValues, conditions, observed_patterns, shuffle
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_common.storage.records import Bits
from tests.tables import EXAMPLES, many_valued

SCALES = {
    "yes/no": (ColumnScale("c"), 2, 2),
    "nominal": (ColumnScale("c", "nominal", ("a", "b", "c")), 4, 4),
    "ordinal": (ColumnScale("c", "ordinal", cuts=(1, 2, 3)), 4, 4),  # a missing value looks like the lowest
    "ordinal words": (ColumnScale("c", "ordinal", ("low", "mid", "high")), 3, 3),
    "interordinal": (ColumnScale("c", "interordinal", cuts=(1, 2, 3)), 5, 10),  # the intervals of four ranges
}


@pytest.mark.parametrize(("scale", "levels", "condition_count"), SCALES.values(), ids=SCALES)
def test_a_scale_has_a_level_for_each_value_and_for_a_missing_one(scale, levels, condition_count):
    patterns = scale.possible_patterns()
    assert len({pattern.tobytes() for pattern in patterns}) == len(patterns) == scale.value_count == levels
    assert len(conditions(patterns)) == condition_count


def test_a_missing_value_is_a_level_only_where_its_pattern_differs():
    context = pfca.read(b"colour,size,ill\nred,1,yes\nblue,2,yes\n,,no\n", scale={"size": "ordinal"}, names=False)
    assert list(map(len, observed_patterns(context.incidence, scales_of(context)))) == [3, 2, 2]


def test_a_context_keeps_its_columns_when_it_is_read_again_but_for_one_that_loses_an_attribute():
    context = pfca.read(EXAMPLES / "survey.csv")
    assert scales_of(pfca.read(context)) == scales_of(context)
    columns = [scale.column for scale in scales_of(pfca.read(context, drop="age>38"))]
    assert columns[:3] == ["age>29", "age>49", "transport"]


def test_columns_of_equal_size_and_their_items_and_levels_are_all_shuffled():
    context = many_valued(60, [("ordinal", 4)] * 3)
    plan, patterns = (
        plan_table(context, JobOptions(), Settings()),
        observed_patterns(context.incidence, scales_of(context)),
    )
    orders, levels = zip(*(shuffle(plan.shape, lambda: patterns) for _ in range(300)), strict=True)
    assert {order[0] for order in orders} == set(range(9))
    assert {int(each.patterns()[0][0].sum()) for each in levels} == {0, 1, 2, 3}


def test_a_row_that_no_level_fits_is_refused():
    levels = ColumnValues((Bits.of(np.eye(3, dtype=bool)),))
    assert levels.of_rows(np.eye(3, dtype=bool)[[2, 0]]).tolist() == [[2], [0]]
    for row in ([1, 1, 0], [0, 0, 0]):
        with pytest.raises(pfca.InputError, match="no value of its scale"):
            levels.of_rows(np.array([row], dtype=bool))


def test_scales_that_do_not_fit_a_context_are_refused():
    scale = ColumnScale("c", "nominal", ("a", "b"))
    context = pfca.Context("wxyz", scale.attributes, [[0, 0], [0, 1], [1, 0], [1, 1]])
    with pytest.raises(pfca.InputError, match="do not give the table's attributes"):
        with_scales(context, [ColumnScale("c")])
    with pytest.raises(pfca.InputError, match="column 'c' do not fit its scale"):
        plan_table(with_scales(context, [scale]), JobOptions(), Settings())
