"""Files from other tools give their known concepts and edges under encryption."""

import csv

import pytest

import pfca
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from tests.public_data import public_file

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::pfca.Notice")]
AFFORDABLE_SECONDS = 1.5


def affordable_search(context, concepts):
    if min(context.incidence.shape) <= 20:  # a wider one takes long to be refused, since bounded search is offered
        plan = plan_table(context, JobOptions(), Settings(planned_workers=1))
        if method_of(plan).estimate().wall_seconds < AFFORDABLE_SECONDS:
            return "exhaustive"
    return "guided" if concepts < 100 else None


def test_each_context_that_a_test_can_afford_gives_its_concepts_and_edges(cluster):
    with public_file("contexts/EXPECTED.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    expected, found = {}, {}
    for row in rows:
        context = pfca.read(public_file(f"contexts/{row['file']}"))
        if search := affordable_search(context, int(row["concepts"])):
            lattice = cluster.client.submit(context, search=search).result(100)
            found[row["file"]] = len(lattice), len(lattice.edges)
            expected[row["file"]] = int(row["concepts"]), int(row["edges"] or 0)
    assert found == expected
    assert len(found) >= 25


def test_the_nursery_benchmark_gives_its_concepts(cluster):
    assert len(cluster.client.submit(public_file("benchmark/nursery.csv.gz")).result(100)) == 631


@pytest.mark.parametrize(("name", "concepts"), [("car.data", 12_640), ("aromatic.csv", 20)])
def test_a_many_valued_table_is_verified_by_fingerprint_with_no_flags(cluster, name, concepts):
    lattice = cluster.client.submit(public_file(f"tables/{name}")).result(200)
    assert (len(lattice), lattice.job["verification"]) == (concepts, "fingerprint")


@pytest.mark.parametrize(
    ("name", "columns", "counts"),
    [("zoo.data", (), 1_376_256), ("nursery.data", (), 64_800), ("adult.data.gz", "1,2,6,7,8,9,10,15", 453_600)],
)
def test_the_larger_tables_are_within_a_deployments_reach(name, columns, counts):
    plan = plan_table(pfca.read(public_file(f"tables/{name}"), columns=columns), JobOptions(), Settings())
    assert (plan.search, plan.shape.combinations) == ("exhaustive", counts)
