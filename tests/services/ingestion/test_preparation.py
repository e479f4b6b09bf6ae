"""The order in which one owner's table is encrypted says nothing about the table, and a request's digest lasts."""

import numpy as np

from pfca_common.options.job_options import JobOptions
from pfca_common.options.question import Question
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_services.ingestion.preparation import TableRequest, arrange
from tests.tables import context_of


def test_the_distinct_rows_and_the_attributes_come_in_every_order():
    rows = np.tri(3, dtype=bool)
    context = context_of(np.repeat(rows, [1, 2, 3], axis=0))  # so a row's weight tells which it is
    plan = plan_table(context, JobOptions(direction="attributes"), Settings())
    row_orders, attribute_orders = set(), set()
    for _ in range(200):  # chance misses one of six orders less than once in 10¹⁴ runs
        table, stored, _ = arrange(context, plan)
        weights = stored.weights.array()
        assert (stored.cells.array() == rows[weights - 1][:, list(table.order)]).all()
        row_orders.add(tuple(weights))
        attribute_orders.add(table.order)
    assert (len(row_orders), len(attribute_orders)) == (6, 6)


def test_a_request_for_a_lattice_has_the_digest_that_format_4_stored():
    def digest(lattice):
        options = JobOptions(round_to=5, lattice=lattice)
        return TableRequest("t.csv", False, options, ReadOptions(), Question(target="ill")).digest(b"table")

    stored = "971b24f315917269aa26e78b961965ee780f849cc524d4377a6e5c5ed44b9f4c"
    assert digest(None) == digest(True) == stored != digest(False)
