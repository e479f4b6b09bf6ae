"""Files as other tools and their users saved them."""

import csv

import numpy as np
import pytest
from concepts import Context as ReferenceContext

from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from tests.public_data import public_file


def concept_count(context):
    """By the `concepts` package, which wants object names that no attribute has."""
    rows = np.unique(context.incidence, axis=0).tolist()
    return len(ReferenceContext([f"row {index}" for index in range(len(rows))], context.attributes, rows).lattice)


def test_every_public_context_has_its_listed_size_and_crosses():
    with public_file("contexts/EXPECTED.tsv").open(encoding="utf-8") as listing:
        rows = list(csv.DictReader(listing, delimiter="\t"))
    readings = {row["file"]: read(public_file(f"contexts/{row['file']}")) for row in rows}
    assert readings
    assert {name: (*got.context.incidence.shape, got.context.incidence.sum()) for name, got in readings.items()} == {
        row["file"]: (int(row["objects"]), int(row["attributes"]), int(row["crosses"])) for row in rows
    }
    assert [name for name, got in readings.items() if got.notices] == ["fx_graphs.cxt"]


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("zoo.data", (101, 28)),
        ("car.data", (1728, 25)),
        ("nursery.data", (12960, 32)),
        ("agaricus-lepiota.data", (8124, 118)),
        ("aromatic.csv", (12, 8)),
    ],
)
def test_a_public_table_scales_to_its_listed_attributes_without_flags(name, shape):
    assert read(public_file(f"tables/{name}")).context.incidence.shape == shape


@pytest.mark.parametrize(("name", "concepts"), [("zoo.data", 379), ("aromatic.csv", 20)])
def test_a_scaled_public_table_has_its_listed_concepts(name, concepts):
    assert concept_count(read(public_file(f"tables/{name}")).context) == concepts


def test_the_census_table_mixes_ordinal_and_nominal_scales():
    reading = read(public_file("tables/adult.data.gz"))
    assert len(reading.context.objects) == 32561
    assert reading.scales[0].attributes == ("a1>28", "a1>37", "a1>48")
    assert reading.scales[-1].attributes == ("a15=<=50K", "a15=>50K")
    assert "a2=?" not in reading.context.attributes


def test_doubled_tabs_are_refused_with_the_flag_that_reads_them():
    path = public_file("tables/seeds_dataset.txt")
    with pytest.raises(InputError, match=r"line 8: .* --delimiter space"):
        read(path)
    assert read(path, ReadOptions(delimiter="space")).context.incidence.shape == (210, 7 * 3 + 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "shape", "density"),
    [("mushroom", (8124, 18), 23.46), ("energy", (19735, 15), 46.63), ("health", (253680, 21), 22.94)],
)
def test_a_benchmark_context_reads_without_flags_or_notices(name, shape, density):
    reading = read(public_file(f"benchmark/{name}.csv.gz"))
    assert reading.context.incidence.shape == shape
    assert round(100 * reading.context.incidence.mean(), 2) == density
    assert (reading.notices, reading.named) == ((), False)
