"""The reported files of other tools, against the results that come with them."""

import csv

import numpy as np
import pytest

from pfca_common.errors import InputError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read, read_as_owner
from tests.made_up_data import made_up_file

LISTED = [
    *("orange_nominal.tab", "orange_nominal_words.tab", "orange_binary.tab"),
    *("weka_nominal.arff", "weka_basket.arff", "weka_sparse.arff", "stata.dta", "spss.sav", "sheet.ods", "sheet.xls"),
]


def context_of(name, **keywords):
    return read(made_up_file(f"reported/{name}"), **keywords).context


def count_concepts(incidence):
    intents = {frozenset(range(incidence.shape[1]))}
    for row in incidence:
        intents |= {intent & frozenset(np.flatnonzero(row)) for intent in intents}
    return len(intents)


@pytest.mark.parametrize("name", LISTED)
def test_a_file_has_its_listed_size_and_concepts(name):
    rows = csv.DictReader(made_up_file("reported/EXPECTED.tsv").read_text().splitlines(), delimiter="\t")
    row = next(row for row in rows if row["file"] == name)
    incidence = context_of(name).incidence
    assert [*incidence.shape, count_concepts(incidence)] == [
        int(row[key]) for key in ("objects", "attributes", "concepts")
    ]


def test_ranges_of_ids_join_by_columns():
    files = [made_up_file(f"reported/range_ids_{part}.parquet") for part in "ab"]
    first, second = (
        read_as_owner(
            file, read(file, ReadOptions(names="patient")).scales, None, ReadOptions(), Limits(), "patient"
        ).context
        for file in files
    )
    assert first.objects == second.objects[::-1] == ("101", "102", "103", "104")
    assert count_concepts(np.hstack([first.incidence, second.incidence[::-1]])) == 2


@pytest.mark.parametrize(
    ("name", "objects"),
    [
        ("two_level_index", ("n p1", "n p2", "s p1")),
        ("decimal_ids", ("1000000000000000001", "1000000000000000002", "1000000000000000003")),
        ("nanoseconds", ("a", "b", "c")),
    ],
)
def test_parquet_keeps_its_objects_apart(name, objects):
    assert context_of(f"{name}.parquet").objects == objects


def test_uncomputed_formulas_are_refused():
    with pytest.raises(InputError, match=r"D2 .* never computed"):
        context_of("uncomputed_formulas.xlsx")


@pytest.mark.parametrize("name", ["carriage_return.xlsx", "strict_ooxml.xlsx"])
def test_two_objects_are_red(name):
    context = context_of(name)
    assert context.attributes == ("has\r\nfur", "colour=blue", "colour=red")
    assert context.incidence[:, 2].tolist() == [True, True, False]
