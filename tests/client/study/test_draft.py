"""A draft holds nobody's id, and with a target it asks for the associations alone."""

import random
import re

import pytest

import pfca
from pfca.study.draft import drafted
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from tests.client.command import pfca as command
from tests.common.reading.statistical_writers import written
from tests.studies import study_of

ROWS = 240


def drawn(low, high, people=ROWS):
    """Different numbers for the people, each of whom has equally many rows."""
    return random.Random(low).sample(range(low, high), people) * (ROWS // people)


def measured(mean, spread, step=1):
    generator = random.Random(mean)
    return [abs(round(generator.gauss(mean, spread) / step)) * step for _ in range(ROWS)]


def table_with(folder, heading, values, name="table.csv"):
    lines = [f"{'FM'[row % 2]},{value},{int(row % 3 == 0)}\n" for row, value in enumerate(values)]
    (path := folder / name).write_text(f"sex,{heading},ill\n{''.join(lines)}")
    return str(path)


def draft_of(path, **options):
    return drafted([path], ReadOptions(**options), Limits())[0]


def columns_of(draft):
    return {scale.column: scale for scale in study_of(draft).scales}


def words_of(text):
    return set(re.findall(r"[\w-]+", text))


@pytest.mark.parametrize("names", [None, "none"])
@pytest.mark.parametrize(
    ("heading", "ids"),
    [
        ("id", drawn(1001, 9999)),
        ("patient_nbr", drawn(1001, 99_999_999, 80)),
        ("PatientID", drawn(1001, 9999, 20)),
        ("subject", [f"S{number}" for number in drawn(11, 99, 8)]),
        ("patient name", ["Ann", "Bo", "Cem", "Dee"] * 60),
        ("nhs_number", drawn(1001, 9999, 40)),
        ("chart", drawn(100_001, 999_999, 60)),
        ("chart", drawn(1001, 999_999_999, 60)),
        ("chart", drawn(7001, 7300)),
        ("chart", ["-", *drawn(7001, 7300)[1:]]),
        ("chart", [f"{number}.0" for number in drawn(7001, 7300)]),
        ("chart", [f"{number:05}" for number in drawn(101, 9999, 60)]),
        ("chart", [f"P-{number}" for number in drawn(1001, 9999, 40)]),
        ("chart", [f"x{number:x}" for number in drawn(1001, 99_999)]),
    ],
)
def test_a_column_of_ids_is_left_out_wherever_it_is_and_however_often_they_repeat(tmp_path, heading, ids, names):
    draft = draft_of(table_with(tmp_path, heading, ids), names=names)
    assert list(columns_of(draft)) == ["sex", "ill"]
    assert not words_of(draft) & {*map(str, ids)}


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("age", measured(55, 15)),
        ("birth weight", measured(3300, 600)),
        ("income", measured(48_000, 20_000)),
        ("platelets", measured(300_000, 50_000, 1000)),
        ("site_id", list(range(101, 113)) * 20),
        ("ward", [f"W{number}" for number in range(10, 22)] * 20),
        ("admitted", [f"2020-{month:02}-01" for month in range(1, 13)] * 20),
        ("visit number", [1, 2, 3] * 80),
        ("case", ["confirmed", "probable", "suspect"] * 80),
    ],
)
def test_an_ordinary_column_stays(tmp_path, heading, values):
    assert len(columns_of(draft_of(table_with(tmp_path, heading, values)))[heading].attributes) >= 3


def test_numbers_that_may_be_ids_or_measures_get_round_cuts_that_are_nobodys(tmp_path):
    ids = [number for number in drawn(10_001, 99_999) if number % 1000]
    draft = draft_of(table_with(tmp_path, "chart", ids))
    assert [cut % 1000 for cut in columns_of(draft)["chart"].cuts] == [0, 0, 0]
    assert not words_of(draft) & {*map(str, ids)}


def test_the_advice_brings_a_column_back_only_with_the_users_own_cuts_or_values(tmp_path):
    path = table_with(tmp_path, "chart", drawn(7001, 7300))
    assert "if it is none, list its cuts or values in --scale" in draft_of(path)
    assert columns_of(draft_of(path, scale="chart=7111,>=7222"))["chart"].attributes == ("chart>7111", "chart>=7222")
    assert "chart" not in columns_of(draft_of(path, scale="chart=ordinal"))
    path = table_with(tmp_path, "case code", ["a", "b", "c"] * 80)
    assert "case code" not in columns_of(draft_of(path))
    assert columns_of(draft_of(path, scale="case code=nominal:a,b,c"))["case code"].categories == ("a", "b", "c")


def test_a_draft_with_a_target_asks_for_its_associations_alone_and_can_be_planned(tmp_path):
    files = [table_with(tmp_path, "age", measured(55, 15), name) for name in ("north.csv", "south.csv")]
    command("draft", *files, "--target", "ill", "-o", study := tmp_path / "study.toml")
    stated = study_of(study.read_text()).stated
    assert (stated["target"], stated["lattice"]) == ("ill", False)
    assert "associations alone" in command("plan", *files, "--study", study).stdout


def test_a_draft_without_a_target_asks_for_the_lattice(tmp_path):
    assert not study_of(draft_of(table_with(tmp_path, "age", measured(55, 15)))).stated.keys() & {"target", "lattice"}


def test_a_target_that_the_draft_lacks_is_refused_with_the_nearest(tmp_path):
    with pytest.raises(pfca.InputError, match="'il' is not an attribute; the nearest is 'ill'"):
        drafted([table_with(tmp_path, "age", measured(55, 15))], ReadOptions(), Limits(), "il")


def test_the_target_is_named_as_the_draft_names_it(tmp_path):
    path = table_with(tmp_path, "outcome", ["0_no", "1_yes", "1_yes"] * 80)
    assert study_of(drafted([path], ReadOptions(), Limits(), "outcome")[0]).question.target == "outcome"
    with pytest.raises(pfca.InputError, match="the nearest are 'outcome', "):
        drafted([path], ReadOptions(), Limits(), "outcome=1_yes")


@pytest.mark.parametrize(("kind", "suffix"), [("sav", "sav"), ("dta", "dta"), ("xport", "xpt")])
def test_the_labels_of_a_statistical_file_become_descriptions(tmp_path, kind, suffix):
    labels = {"OLDPEAK": 'ST depression, "at rest" # in mm', "SMOKES": None}
    columns = {"OLDPEAK": [row / 7 for row in range(60)], "SMOKES": [0, 1] * 30}
    (path := tmp_path / f"a.{suffix}").write_bytes(written(kind, columns, column_labels=labels, file_label="Heart"))
    study = study_of(draft_of(str(path)))
    assert study.description == "Heart"
    assert {scale.column: scale.coding and scale.coding.description for scale in study.scales} == labels
