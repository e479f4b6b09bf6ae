"""Codes, labels and declared missing values in SPSS, Stata and SAS files."""

import datetime
import pickle
from types import SimpleNamespace

import pytest

from pfca.study.draft import drafted
from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.formats import labelled, labelled_child
from pfca_tables.reading.reader import read
from tests.common.reading.statistical_writers import sas7bdat, written
from tests.made_up_data import made_up_file
from tests.studies import reading, rows

A = "[columns.a]\n"
NUMBERS = {"A": [0, 0.3, 7.5, -2]}
WRITERS = {
    "xpt 5": lambda: written("xport", NUMBERS, file_format_version=5),
    "xpt 8": lambda: written("xport", NUMBERS, file_format_version=8),
    "por": lambda: written("por", NUMBERS),
    "sas7bdat": lambda: sas7bdat(NUMBERS),
}
IBM_ONE = b"\x41\x10" + bytes(6)


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    """These files cannot crash the library, so they need no process of their own."""

    def run(command, input, **_):
        found = labelled_child.contents(input, *command[3:5], *map(int, command[5:]))
        return SimpleNamespace(stdout=pickle.dumps(found))

    monkeypatch.setattr(labelled, "subprocess", SimpleNamespace(run=run, SubprocessError=()))


def supports(context):
    return dict(zip(context.attributes, context.incidence.sum(axis=0).tolist(), strict=True))


@pytest.mark.parametrize(
    ("name", "options", "objects", "expected"),
    [
        ("pain-ends.sav", {"scale": "pain=3,6"}, 60, {"pain>3": 41, "pain>6": 27}),
        ("end-labels.sav", "end-labels", 60, {"pain>3": 40, "pain>6": 20, "age>45": 38, "age>65": 24, "ill": 29}),
        ("declared-missing.sav", "exclude-code", 4, {"dx": 2}),
        ("labelled-code.sav", "exclude-code", 4, {"dx": 2}),
        ("odd-date.dta", {"columns": "ill"}, 3, {"ill": 2}),
        ("survey.xpt", {"scale": "DRINKS=0,7"}, 60, {"DRINKS>0": 30, "DRINKS>7": 21}),
    ],
)
def test_clinical_files_give_the_right_counts(name, options, objects, expected):
    path = made_up_file(f"clinical/{name}")
    if isinstance(options, str):
        context = reading(path, made_up_file(f"clinical/{options}.toml").read_text()).context
    else:
        context = read(path, ReadOptions(**options)).context
    assert len(context.objects) == objects
    assert supports(context).items() >= expected.items()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("cuts = [1]", ["", "a>1", "a>1", "", ""]),
        ("yes = [1]\nother = 'no'\nexclude = [98]", ["a", "", "", ""]),
        ("yes = ['MILD']\nother = 'no'\nexclude = ['refusé']", ["a", "", "", ""]),
        ("yes = ['other']\nno = [1]\nunknown = 'skip'", ["", "a", "a"]),
        ("yes = ['other (3)']\nno = [1, 2]\nunknown = 'skip'", ["", "", "a"]),
        ("cuts = [2]\nrange = [1, 3]\nunknown = 'category'", ["", "", "a>2", "a=unknown", "a=unknown"]),
    ],
)
def test_a_study_matches_numbers_to_codes_and_texts_to_labels(keys, expected):
    labels, missing = {1: "mild", 2: "other", 3: "other", 99: "refusé"}, [{"lo": 90, "hi": 99}]
    data = written("sav", {"a": [1, 2, 3, 98, 99]}, variable_value_labels={"a": labels}, missing_ranges={"a": missing})
    assert rows(data, A + keys) == expected
    assert rows(data, A + keys, encoding="utf-8") == expected


def test_a_code_may_be_a_text():
    labels = {"a": {"F": "female", "1": "male"}}
    data = written("sav", {"a": ["F", "1", "U"]}, variable_value_labels=labels, missing_ranges={"a": ["U"]})
    assert read(data, ReadOptions(names="none")).context.attributes == ("a=female", "a=male")
    assert rows(data, A + "yes = ['f']\nno = [1]\nexclude = ['U']") == ["a", ""]


def test_labels_that_are_numbers_are_cut_as_those_numbers_without_a_study():
    labels = {"a": {1: "10.5", 2: "20.5", 3: "30.5"}}
    data = written("sav", {"a": [1, 2, 3]}, variable_value_labels=labels)
    assert supports(read(data, ReadOptions(names="none")).context) == {"a>10.5": 2, "a>20.5": 1}


@pytest.mark.parametrize(
    "write",
    [
        lambda: written("dta", {"a": [5, "a", "b"]}, missing_user_values={"a": ["a", "b"]}),
        lambda: sas7bdat({"a": [5, "A", "B"]}),
        lambda: written("xport", {"a": [5, 1, None]}).replace(IBM_ONE, b"A" + bytes(7)),
    ],
)
def test_a_lettered_missing_value_is_missing_and_can_be_excluded(write):
    assert read(data := write(), ReadOptions(scale="a=1")).missing_counts == {"a": 2}
    assert rows(data, A + "cuts = [1]\nexclude = ['.a']\nunknown = 'category'") == ["a>1", "a=unknown"]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_told_by_its_content_and_meets_the_limits(kind):
    data, name = WRITERS[kind](), kind.split()[0]
    for given in (None, name):
        found = read(data, ReadOptions(input_format=given, scale="A=0,0.3"))
        assert (found.findings["format"], supports(found.context)) == (name, {"A>0": 2, "A>0.3": 1})
    with pytest.raises(LimitError, match="objects"):
        read(data, limits=Limits(max_objects=2))


def test_the_least_number_of_a_transport_file_is_zero():
    data = written("xport", {"a": [1, 2]}).replace(IBM_ONE, b"\0\x10" + bytes(6))
    assert rows(data, A + "cuts = [0]") == ["", "a>0"]


def test_a_transport_file_gets_its_encoding_as_a_text_does():
    data = written("xport", {"name": ["Zoe", "Bo"], "a": [1, 0]}).replace(b"Zoe", "Zoë".encode("cp1252"))
    assert read(data).context.objects == ("Zoë", "Bo")


def test_a_wide_transport_file_is_read_in_parts(monkeypatch):
    monkeypatch.setattr(labelled_child, "_COLUMNS_AT_ONCE", 2)
    data = written("xport", {"a": [1, 0], "b": [1, 1], "c": [0, None]})
    assert supports(read(data).context) == {"a": 1, "b": 2, "c": 0}


def test_a_transport_file_that_would_be_misread_is_refused():
    data = WRITERS["xpt 5"]()
    with pytest.raises(InputError, match="holds 2 data sets"):
        read(data + data[240:])
    with pytest.raises(InputError, match="cut short"):
        read(data[:-60])


def test_a_date_out_of_range_harms_only_its_own_column():
    data = written("dta", {"odd": [0, 1e8], "a": [0, 22000]}, variable_format={"odd": "%td", "a": "%td"})
    assert rows(data, A + "cuts = [2020-01-01]") == ["", "a>2020-01-01"]
    with pytest.raises(InputError, match="column 'odd' has a date or time that is out of range"):
        read(data)


def test_a_date_column_may_declare_a_code_missing_that_is_no_date():
    seconds = (datetime.date(2020, 3, 1) - datetime.date(1582, 10, 14)).total_seconds()
    data = written("sav", {"a": [seconds, 1e15]}, variable_format={"a": "DATE11"}, missing_ranges={"a": [1e15]})
    assert rows(data, A + "cuts = [2020-01-01]\nunknown = 'category'") == ["a>2020-01-01", "a=unknown"]


def test_an_excluded_number_is_a_code_and_no_truth_value():
    data = written("sav", {"a": [1, 2]}, variable_value_labels={"a": {1: "No", 2: "Yes"}})
    assert rows(data, A + "exclude = [1]") == ["a"]


def test_a_draft_does_not_take_a_label_for_a_code(tmp_path):
    labels = {"a": {1: "2", 2: "3"}, "b": {1: "0.5", 2: "1.5"}}
    (path := tmp_path / "a.sav").write_bytes(written("sav", {"a": [1, 2], "b": [1, 2]}, variable_value_labels=labels))
    study, _ = drafted([str(path)], ReadOptions(names="none"), Limits())
    assert rows(path, study) == ["a=2", "a=3"]
