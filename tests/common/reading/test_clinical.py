"""Made-up clinical exports, each with a fault that once gave a silently wrong answer. EXPECTED.tsv has the answers."""

import csv
import tomllib
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

import pfca
from pfca.cli.local import run
from pfca.cli.tables import draft, inspect
from pfca.local_job import LocalJob
from tests.made_up_data import made_up_file
from tests.public_data import public_file
from tests.studies import CLINICS, COUGH, edited, reading


class _ReadError(Exception):
    """Ends `pfca run` when it has read its tables, before it starts any service."""


@pytest.fixture(autouse=True)
def _in_the_folder(monkeypatch):
    monkeypatch.chdir(made_up_file("clinical"))


def output(command, *arguments):
    return CliRunner().invoke(command, " ".join(map(str, arguments)).split(), catch_exceptions=False)


@pytest.fixture
def prepared(monkeypatch):
    """Gives the contexts that `pfca run` would count, and its notes."""
    contexts = []

    def stop(job, *_):
        contexts[:] = [table.context for table in job.readings]
        raise _ReadError

    def prepare(*arguments):
        done = CliRunner().invoke(run, [word for each in arguments for word in words(each)])
        if not isinstance(done.exception, _ReadError):
            raise done.exception
        return contexts, done.stderr

    monkeypatch.setattr(LocalJob, "run", stop)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    return prepare


def words(argument):
    return argument.split() if isinstance(argument, str) else [str(argument)]


def rows_of(file):
    return list(csv.DictReader(Path(file).read_text(encoding="utf-8").splitlines()))


def marked(context, cells, attribute):
    return [
        name for name, has in zip(context.objects, cells[:, context.attributes.index(attribute)], strict=True) if has
    ]


@pytest.mark.parametrize(
    ("file", "flags", "column", "crosses", "missing"),
    [
        ("outcome-blank.csv", "--target relapse", "relapse", 30, 20),
        ("outcome-blank.csv", "--study outcome-category.toml", "relapse", 30, 20),
        ("outcome-dot.csv", "", "relapse", 30, 20),
        ("exposure-blank.csv", "--study exposure-category.toml", "smokes", 40, 40),
    ],
)
def test_a_blank_or_a_point_among_truth_values_is_missing(prepared, file, flags, column, crosses, missing):
    (context,), notes = prepared(file, flags)
    assert marked(context, context.missing, column) == [row["id"] for row in rows_of(file) if row[column] in ("", ".")]
    assert (len(marked(context, context.incidence, column)), context.missing.sum()) == (crosses, missing)
    assert notes == f"note: {file}: missing values: {missing} of '{column}'\n"


def test_inspect_and_draft_count_the_missing_values():
    assert "\nmissing    20 of 'relapse'\n" in output(inspect, "outcome-blank.csv").stdout
    assert "missing values: 20 of 'relapse'\n" in output(draft, "outcome-blank.csv").stderr
    assert "missing" not in output(inspect, "bmi.csv").output


def test_a_study_skips_the_rows_with_a_point(prepared):
    (context,), _ = prepared("outcome-dot.csv --study outcome-skip.toml")
    assert (len(context.objects), context.missing.sum()) == (60, 0)


@pytest.mark.parametrize(
    ("file", "premise", "target", "counts"),
    [("zero-cell.csv", ["salad"], "ill", (20, 30)), ("no-effect.csv", ["a0", "a4"], "t", (21, 33))],
)
def test_complete_tables_have_nothing_missing(prepared, file, premise, target, counts):
    (context,), notes = prepared(file, "--target", target)
    exposed = set.intersection(*(set(marked(context, context.incidence, each)) for each in premise))
    assert (len(exposed.intersection(marked(context, context.incidence, target))), len(exposed)) == counts
    assert (context.missing.any(), notes) == (False, "")


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ("--study redcap-repeat.toml", "40 ids stand in 140 rows, each of which counts as an object"),
        ("--columns smokes,died --names none", "40 values of 'record_id' stand in 140 rows"),
    ],
)
def test_ids_that_repeat_get_a_note(prepared, flags, note):
    (context,), notes = prepared("redcap-repeat.csv", flags)
    assert note in notes
    assert context.missing.sum(axis=0).tolist() == [100, 100]


def test_ids_that_two_sites_share_get_a_note(prepared):
    _, notes = prepared("overlap-a.csv overlap-b.csv --join rows")
    assert "30 ids are in both overlap-a.csv and overlap-b.csv; each counts twice" in notes


@pytest.mark.parametrize(
    ("stem", "places"),
    [("na-id", ["line 32", "line 2"]), ("blank-ids", ["line 32, line 33, line 34", "line 32, line 33"])],
)
def test_rows_without_an_id_are_not_joined(prepared, stem, places):
    files = f"{stem}-ward.csv {stem}-lab.csv --join columns"
    contexts, notes = prepared(files, "--ids common")
    assert [sorted(each.objects) for each in contexts] == [[f"K{number:03}" for number in range(1, 31)]] * 2
    assert all(f"({each}), which cannot be joined" in notes for each in places)
    with pytest.raises(pfca.InputError, match="--ids common leaves such rows out"):
        prepared(files)


def test_a_site_without_rows_is_refused(prepared):
    with pytest.raises(pfca.InputError, match=r"header-only\.csv, the table of south, has no rows"):
        prepared(CLINICS["north"], "header-only.csv --study", COUGH)
    with pytest.raises(pfca.InputError, match="the table of north or south, has no rows"):
        CliRunner().invoke(inspect, ["header-only.csv", "--study", str(COUGH)], catch_exceptions=False)


def test_a_column_of_nothing_but_f_gets_a_note_with_both_readings():
    note = "'F', which was read as false; --scale sex=nominal reads it as a category"
    assert note in output(inspect, "sex-b.csv").stderr
    assert "sex=F (30)" in output(inspect, "sex-b.csv --scale sex=nominal").stdout


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        ("age-over-89.csv --study age-over-89.toml", " 0  age>45 (47), age>65 (28)\n"),
        ("lab-below-many.csv --study lab-below.toml", " 0  crp>10 (40), crp>50 (27)\n"),
        ("lab-above-most.csv --scale egfr=45,60", "  egfr>45 (63), egfr>60 (56)\n"),
        ("lab-above-most.csv", "3  egfr>54 (59), egfr>60 (56)\n"),
        ("bmi.csv --scale bmi=>=25,>=30", "  bmi>=25 (49), bmi>=30 (29)\n"),
        ("dates.csv --study dates.toml", " 0  admitted>2020-03-01 (22)\n"),
        ("dates.csv --scale admitted=2020-03-01", "  admitted>2020-03-01 (22)\n"),
    ],
)
def test_bounds_inclusive_cuts_and_dates_are_counted_right(arguments, shown):
    done = output(inspect, arguments)
    assert shown in done.stdout
    assert done.stderr == ""


def test_a_study_has_inclusive_cuts():
    context = reading(made_up_file("clinical/bmi.csv"), 'columns.bmi.cuts = [">=25", ">=30"]').context
    assert context.incidence.sum(axis=0).tolist() == [49, 29]


def test_a_cut_that_a_bound_leaves_open_is_refused(tmp_path):
    for options in ({"scale": "age=90"}, {"study": edited("age-over-89.toml", tmp_path, "65", "90")}):
        with pytest.raises(pfca.InputError, match="'> 89' does not decide the cut 'age>90'") as refusal:
            pfca.read("age-over-89.csv", **options)
        assert "--missing" not in str(refusal.value)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y-%m-%dT23:59:00Z"])
def test_dates_as_spreadsheets_save_them_give_the_same(form):
    days = [date.fromisoformat(row["admitted"]) for row in rows_of("dates.csv")]
    table = "id;admitted\n" + "".join(f"p{row};{day:{form}}\n" for row, day in enumerate(days))
    context = pfca.read(table.encode(), scale="admitted=2020-03-01")
    assert context.incidence[:, 0].tolist() == [day > date(2020, 3, 1) for day in days]


def test_a_draft_reads_numbered_truth_values(tmp_path):
    """The small site has no `1_yes` in many columns, and the large one writes `NA_NA`."""
    small, large = (public_file(f"studies/indo-{site}.csv") for site in ("case", "iu"))
    text = CliRunner().invoke(draft, [str(small), "--scale", "age=45"], catch_exceptions=False).stdout
    assert tomllib.loads(text)["columns"]["outcome"] == {"no": ["0_no"], "yes": ["1_yes"]}
    text = CliRunner().invoke(draft, [str(large)], catch_exceptions=False).stdout
    context, rows = reading(large, text).context, rows_of(large)
    for column in ("outcome", "asa"):
        assert len(marked(context, context.incidence, column)) == sum(row[column] == "1_yes" for row in rows)
        assert len(marked(context, context.missing, column)) == sum(row[column] == "NA_NA" for row in rows)
