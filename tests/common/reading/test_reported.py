"""Made-up files and Python values in the shapes that people bring to other miners."""

import csv
import itertools
import runpy

import pytest

from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from tests.common.reading.readings import options_of
from tests.made_up_data import made_up_file

FLAGS_IN_MEMORY = {
    "pandas_padded": "--input-format baskets",
    "padded_lists_nan": "--input-format baskets",
    "even_tuples": "--input-format baskets",
    "pandas_quantities_zero": "--scale *=0",
    "pandas_quantities_nan": "--scale *=0",
}


def sizes(context):
    """The numbers of objects, attributes and, by brute force, concepts."""
    cells = context.incidence
    subsets = itertools.product([False, True], repeat=cells.shape[1])
    return *cells.shape, len({cells[:, list(subset)].all(axis=1).tobytes() for subset in subsets})


def check(source, flags, expected):
    """With its flags the source is read rightly. Without, it is too, or else a message names them."""
    assert sizes(read(source, options_of(flags)).context) == expected, source
    try:
        reading = read(source, ReadOptions())
    except InputError as error:
        said = str(error)
    else:
        if reading.context.incidence.shape == expected[:2] and sizes(reading.context) == expected:
            return
        said = "\n".join(reading.notices)
    assert f"pass {flags}" in said.replace("'", ""), source


def test_every_reported_file_is_read_with_its_flags_and_names_them_otherwise():
    with made_up_file("reported/EXPECTED.tsv").open(encoding="utf-8") as listing:
        rows = list(csv.DictReader(listing, delimiter="\t"))
    assert len(rows) > 30
    for row in rows:
        path = made_up_file(f"reported/{row['file']}")
        check(path, row["flags"], (int(row["objects"]), int(row["attributes"]), int(row["concepts"])))


@pytest.mark.filterwarnings("ignore:Constructing a DataFrame")
def test_every_reported_value_is_read_with_its_flags_and_names_them_otherwise():
    cases = runpy.run_path(str(made_up_file("reported/in_memory.py")))["CASES"]
    for name, source in cases.items():
        check(source, FLAGS_IN_MEMORY.get(name, ""), (4, 5, 13) if name == "even_tuples" else (8, 5, 11))
    assert read(cases["pandas_item_numbers_from_dict"]).context.attributes == ("101", "102", "103", "104", "105")
