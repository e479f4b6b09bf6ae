"""Made-up exports, each of a kind that once gave a wrong figure in silence. Each piece of advice is followed."""

import bz2
import csv
import gzip
import io
import lzma
import re
import shlex
import zipfile
from datetime import date, timedelta

import openpyxl
import pandas
import pyreadstat
import pytest
import xlwt
from click.testing import CliRunner
from odf import table as odf_table
from odf.opendocument import OpenDocumentSpreadsheet
from odf.text import P

import pfca
from pfca.cli.local import plan
from pfca.cli.tables import draft, inspect
from pfca.sources import read_whole
from pfca.study.loading import load_study
from pfca_common.errors import InputError, LimitError
from pfca_common.lattice.outputs.figures import percent, share
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from pfca_tables.scaling.dates import span_of
from tests.common.reading.readings import counts, options_of
from tests.made_up_data import made_up_file


@pytest.fixture(autouse=True)
def _in_the_folder(monkeypatch):
    monkeypatch.chdir(made_up_file("exports"))


def output(command, arguments):
    return CliRunner().invoke(command, shlex.split(arguments), catch_exceptions=False)


def advised(message, flag):
    """The flags of this name that a message advises, as a shell would take them."""
    return " ".join(dict.fromkeys(re.findall(rf"--{flag} (?:'[^']*'|[^\s,;]+)", message)))


def notes(source, flags=""):
    return "\n".join(read(source, options_of(flags)).notices)


def supports(source, flags=""):
    return counts(source, **vars(options_of(flags)))


def by_study(source, text, folder, flags=""):
    (path := folder / "study.toml").write_text(text, encoding="utf-8")
    return read_whole(source, options_of(flags), load_study(path), lambda notice: None)


def lines(heading, values):
    return "\n".join([f"id,{heading}", *(f"p{number},{value}" for number, value in enumerate(values))]).encode()


def test_every_file_of_the_list_has_a_test():
    """The rows that run a job are in tests/system/test_exports.py."""
    tests = "".join(path.read_text() for path in made_up_file("..").rglob("test_exports.py"))
    with open("EXPECTED.tsv", encoding="utf-8") as listing:
        files = [name for row in csv.DictReader(listing, delimiter="\t") for name in row["file"].split()]
    assert [name for name in files if name not in tests] == []


@pytest.mark.parametrize(
    "heading", ["centre", "SITEID", "Study site", "center_no", "zipCode", "dx code", "hospital_id"]
)
def test_whole_numbers_under_a_heading_of_codes_are_categories(heading):
    assert len(counts(lines(heading, [*range(701, 713)] * 3))) == 12


@pytest.mark.parametrize(
    "heading", ["distance to centre", "lines_of_code", "parasite", "site size", "time_in_hospital"]
)
def test_whole_numbers_under_other_headings_stay_measurements(heading):
    assert list(counts(lines(heading, [*range(701, 713)] * 3))) == [f"{heading}>{cut}" for cut in (703, 706, 709)]


@pytest.mark.parametrize("kind", ["xpt", "sav", "dta"])
def test_whole_numbers_that_a_file_declares_as_text_are_categories(kind, tmp_path):
    path = "site-codes.xpt"
    if kind != "xpt":
        getattr(pyreadstat, f"write_{kind}")(pyreadstat.read_xport(path)[0], path := tmp_path / f"sites.{kind}")
    assert [name for name in counts(path) if "UNIT" in name] == [f"UNIT={code}" for code in range(701, 713)]
    assert notes(path) == ""


def test_strata_from_cuts_that_pfca_chose_get_a_note_whose_advice_works(tmp_path):
    table = made_up_file("exports/site-codes.csv").read_text().replace("centre", "place")
    (path := tmp_path / "places.csv").write_text(table)
    asked = f"{path} --target event --stratify place"
    said = output(plan, asked).stderr
    assert "the strata of 'place' come from the cuts >703, >706, >709, which pfca chose" in said
    assert "which pfca chose" in output(plan, f"{path} {asked} --join rows").stderr
    for settled in (advised(said.partition("chose")[2], "scale").split(" --")[0], "--scale place=705"):
        assert "which pfca chose" not in output(plan, f"{asked} {settled}").stderr


def test_a_column_of_counts_gets_a_note_whose_advice_gives_a_row_to_each_object():
    flags = advised(notes("counts.csv"), "counts")
    assert supports("counts.csv", flags) == {"ward=north": 200, "ward=south": 200, "exposed": 200, "ill": 150}
    assert notes("counts.csv", flags) == ""
    assert "counts     column 4, in 8 rows" in output(inspect, f"counts.csv {flags}").stdout


def test_counts_work_with_r_s_row_numbers_in_a_frame_and_in_a_study(tmp_path):
    from_r = b'"","colour","Freq"\n"1","red",2\n"2","green",0\n"3","blue",1e+01\n'
    assert counts(from_r, counts="Freq") == {"colour=blue": 10, "colour=red": 2}
    assert len(pfca.read(pandas.read_csv("counts.csv"), counts="Freq").objects) == 400
    assert "--counts Freq" in "".join(by_study("counts.csv", "[columns.ill]", tmp_path).notices)
    assert by_study("counts.csv", 'counts = "freq"\n[columns.ill]', tmp_path).context.incidence.sum() == 150
    assert "--counts Freq" in output(draft, "counts.csv").stderr
    assert (
        len(by_study("counts.csv", output(draft, "counts.csv --counts Freq").stdout, tmp_path).context.objects) == 400
    )


@pytest.mark.parametrize("count", ["-1", "2.5", "", "NA", "many", "<5"])
def test_a_count_that_is_none_is_refused_with_its_line(count):
    with pytest.raises(InputError, match=r"line 3, column 'n': .* is no count"):
        counts(f"ill,n\nyes,3\nno,{count}\n".encode(), counts="n")


@pytest.mark.parametrize("count", ["10000000", "1e300"])
def test_counts_past_the_limit_of_rows_are_refused(count):
    with pytest.raises(LimitError, match="PFCA_MAX_OBJECTS"):
        counts(f"ill,n\nyes,3\nno,{count}\n".encode(), counts="n")


def test_counts_beside_names_or_repeated_rows_get_no_note():
    assert notes(b"id,ill,count\nA,yes,3\nB,no,4\nC,no,7\n") == notes(b"ward,ill,n\na,yes,3\na,yes,4\nb,no,7\n") == ""


def test_a_target_that_is_only_yes_or_missing_is_refused_with_advice_that_works(tmp_path):
    with pytest.raises(InputError, match="'stopped' is only ever yes or missing") as refusal:
        output(plan, "flag-or-blank.csv --target stopped")
    flags = advised(str(refusal.value), "blank-is-no")
    assert flags == advised(output(inspect, "flag-or-blank.csv").stderr, "blank-is-no") == "--blank-is-no stopped"
    assert output(plan, f"flag-or-blank.csv --target stopped {flags}").stderr == ""
    with pytest.raises(InputError, match="no non-cases"):
        output(plan, "flag-or-blank.csv flag-or-blank.csv --join rows --target stopped")
    for key, column, given in (("", "", flags), ('blank_is_no = ["Stopped"]', "yes = ['Y']\nno = ['N']", "")):
        table = by_study("flag-or-blank.csv", f"{key}\n[columns.active]\n[columns.stopped]\n{column}", tmp_path, given)
        assert (table.missing_counts, table.notices) == ({}, ())


def test_the_flag_keeps_a_mark_missing_beside_blanks_and_takes_it_for_a_blank_where_there_is_none():
    def missing(*cells):
        source = lines("a,b", [f"no,{cell}" for cell in cells])
        return read(source, ReadOptions(blank_is_no="b")).missing_counts

    assert (missing("Y", "", "NA"), missing("Y", "NA", "NA"), missing("Y", ".")) == ({"b": 1}, {}, {})


def test_a_small_site_may_lack_non_cases_by_chance():
    table = read(lines("a,ill", ["no,yes", "yes,"]))
    table.check_target("ill", is_part=True)
    assert "only ever yes or missing" in table.notices[0]


@pytest.mark.parametrize(
    ("flags", "codes", "missing"),
    [
        ("--columns bmi,event --scale bmi=30", "'-97', '-98', '-99'", {"bmi": 40}),
        ("--columns seen --scale seen=2022-01-01", "'2999-01-01'", {"seen": 40}),
    ],
)
def test_codes_for_missing_values_get_a_note_whose_advice_works(flags, codes, missing):
    said = notes("missing-codes.csv", flags)
    assert f"has {codes}, far from its other values" in said
    table = read("missing-codes.csv", options_of(f"{flags} {advised(said, 'missing')}"))
    assert table.missing_counts == missing
    assert "far from" not in "".join(table.notices)


@pytest.mark.parametrize("column", ["[columns.bmi]\ncuts = [30]", "[columns.seen]\ncuts = [2022-01-01]"])
def test_a_study_is_told_the_key_for_such_codes(column, tmp_path):
    [said] = by_study("missing-codes.csv", column, tmp_path).notices
    table = by_study("missing-codes.csv", column + "\n" + re.search(r"missing = \[.*\]", said)[0], tmp_path)
    assert (list(table.missing_counts.values()), table.notices) == ([40], ())
    assert "--missing -97" in output(draft, "missing-codes.csv").stderr


@pytest.mark.parametrize(
    ("values", "is_noted"),
    [
        ([*range(18, 90), 999], True),
        ([*range(1950, 2020), 2999, 9999], True),
        ([*range(18, 90), -9, -1], True),
        ([*range(18, 95), 99], False),
        (range(-99, 99), False),
        (range(-9, 60), False),
        ([*range(0, 1200, 37), 999], False),
    ],
)
def test_only_a_code_that_stands_apart_gets_the_note(values, is_noted):
    assert ("far from" in notes(lines("x", values))) == is_noted


@pytest.mark.parametrize("flags", ["--columns ACTIVE,AESER", "--drop USUBJID,AESEQ"])
def test_repeated_ids_get_a_note_though_their_column_is_not_used(flags, tmp_path):
    said = "40 values of 'USUBJID' stand in 120 rows"
    assert said in output(inspect, f"events.csv {flags}").stderr
    assert said in by_study("events.csv", "[columns.AESER]", tmp_path).notices[0]
    assert "20 values of 'patient_id' stand in 40 rows" in notes(lines("patient_id", [*range(20)] * 2))


@pytest.mark.parametrize(
    ("rate", "exact", "rounded"),
    [(0.0014, "0.14%", "0.14%"), (0.0006, "0.060%", "0.060%"), (0.00999, "1.0%", "1.0%"), (0.456, "45.6%", "46%")],
)
def test_a_rate_has_two_significant_digits(rate, exact, rounded):
    assert (share(rate), share(rate, is_rounded=True)) == (exact, rounded)


def test_a_bound_on_a_rate_has_two_significant_digits_and_is_rounded_up():
    assert (percent(0, 10_000, 5), percent(0, 100, 5), percent(0, 15, 5)) == (
        "at most 0.020%",
        "at most 2.0%",
        "at most 14%",
    )


ROWS = [["id", "ill", "ward"], *([number, "yes" if number % 2 else "no", "east"] for number in range(1, 13))]


def workbook(kind):
    """`ROWS`, with the ids shown as 001, and with rows 3 to 5 and the column of wards hidden."""
    file = io.BytesIO()
    if kind == "xlsx":
        sheet = (book := openpyxl.Workbook()).active
        for number, row in enumerate(ROWS, 1):
            sheet.append(row)
            sheet.cell(number, 1).number_format, sheet.row_dimensions[number].hidden = "000", 3 <= number <= 5
        sheet.column_dimensions["C"].hidden = True
    elif kind == "xls":
        sheet, style = (book := xlwt.Workbook()).add_sheet("s"), xlwt.easyxf(num_format_str="000")
        for number, row in enumerate(ROWS):
            for place, value in enumerate(row):
                sheet.write(number, place, value, style)
            sheet.row(number).hidden = 2 <= number <= 4
        sheet.col(2).hidden = True
    else:
        (book := OpenDocumentSpreadsheet()).spreadsheet.addElement(sheet := odf_table.Table(name="s"))
        sheet.addElement(odf_table.TableColumn(numbercolumnsrepeated=2))
        sheet.addElement(odf_table.TableColumn(visibility="collapse"))
        for number, row in enumerate(ROWS):
            sheet.addElement(line := odf_table.TableRow(visibility="filter" if 2 <= number <= 4 else "visible"))
            for value in row:
                typed = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
                line.addElement(cell := odf_table.TableCell(**typed))
                cell.addElement(P(text=value if isinstance(value, str) else f"{value:03}"))
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_sheet_tells_of_what_it_hides_and_keeps_the_zeros_that_it_shows(kind):
    table = read(workbook(kind))
    assert table.context.objects == tuple(f"{number:03}" for number in range(1, 13))
    assert [notice.split(" hidden")[0] for notice in table.notices] == [
        "the input: 3 of the rows are",
        "the input: column 'ward' is",
    ]
    assert supports(workbook(kind), "--drop ward") == {"ill": 6}


def test_hidden_rows_are_read_with_a_note():
    shown = output(inspect, "hidden-rows.xlsx")
    assert shown.stdout.startswith("40 objects")
    assert "10 of the rows are hidden" in shown.stderr


@pytest.mark.parametrize(("kind", "shown_as"), [("sav", "N3"), ("dta", "%03.0f"), ("xport", "Z3")])
def test_a_statistical_file_keeps_the_zeros_that_it_shows(kind, shown_as, tmp_path):
    frame = pandas.DataFrame({"id": [1.0, 20.0, 300.0], "ill": [1, 0, 1]})
    getattr(pyreadstat, f"write_{kind}")(frame, path := tmp_path / "ids", variable_format={"id": shown_as})
    assert read(path).context.objects == ("001", "020", "300")


def as_csv(name):
    rows = openpyxl.load_workbook(name).active.values
    return "".join(
        ",".join("" if cell is None else str(cell) for cell in row).rstrip(",") + "\n" for row in rows
    ).encode()


@pytest.mark.parametrize("form", [str, as_csv])
def test_a_second_header_row_gets_advice_that_keeps_the_headings(form, tmp_path):
    with pytest.raises(InputError, match="if line 2 is a second header") as refusal:
        read(source := form("two-headers.xlsx"))
    table = read(source, options_of(advised(str(refusal.value), "header-rows")))
    assert (len(table.context.objects), [each.column for each in table.scales]) == (12, ["fever", "age", "ward"])
    assert table.notices == ()
    assert by_study(source, "header_rows = 2\n[columns.fever]", tmp_path).context.incidence.sum() == 6


@pytest.mark.parametrize("form", [str, as_csv])
def test_notes_below_a_table_get_advice_that_works(form, tmp_path):
    try:
        said = notes(source := form("notes-below.xlsx"))
    except InputError as refusal:  # in text, the rows of the notes are too short
        said = str(refusal)
    assert advised(said, "rows") == "--rows 12"
    assert supports(source, "--rows 12") == {"fever": 6, "ward=east": 8, "ward=west": 4}
    assert notes(source, "--rows 12").endswith(": left out 2 rows after the first 12")
    assert len(by_study(source, "rows = 12\n[columns.fever]", tmp_path).context.objects) == 12


@pytest.mark.parametrize(
    "source", [b"1,0\n0,1\n1,1\n", "site-codes.xpt", pandas.DataFrame({"a": [1, 0, 1]}), b"a b\nc\na c d\n"]
)
def test_any_format_gives_its_first_rows(source):
    options = {"input_format": "baskets"} if isinstance(source, bytes) and source.startswith(b"a b") else {}
    assert len(read(source, ReadOptions(rows=2, **options)).context.objects) == 2


def test_an_option_with_a_comma_gets_a_note_whose_advice_works():
    said = notes("comma-in-option.csv", "--scale travel=list")
    found = supports("comma-in-option.csv", flags := advised(said, "scale"))
    assert (len(found), found["travel=Walking, running or cycling"]) == (4, 11)
    assert notes("comma-in-option.csv", flags) == ""


def test_an_option_can_have_several_commas_and_chance_makes_no_option():
    cells = ['"Bus, Walking, running, or cycling"', '"Walking, running, or cycling"', "Bus"]
    assert "'Walking, running, or cycling'" in notes(lines("travel", cells), "--scale travel=list")
    assert notes(lines("food", ['"figs, oats"', '"figs, oats, kale"', "kale"]), "--scale food=list") == ""


def test_a_year_or_a_month_is_read_where_it_decides_the_cut():
    assert supports("partial-dates.csv", "--scale start=2020-06-01") == {"start>2020-06-01": 4}
    assert supports("partial-dates.csv", "--scale 'start=>=2021-07-01,2021-07-31'") == {
        "start>=2021-07-01": 2,
        "start>2021-07-31": 1,
    }
    with pytest.raises(InputError, match=r"'2021-07' does not decide the cut 'start>2021-07-15'"):
        supports("partial-dates.csv", "--scale start=2021-07-15")


@pytest.mark.parametrize(
    "text", ["2020-02", "2020/02", "2020-02-UN", "2020-02--", "02/2020", "Feb 2020", "UN-FEB-2020"]
)
def test_the_spellings_of_a_month(text):
    first = date(2020, 2, 1)
    assert span_of(text) == (first.toordinal(), (first + timedelta(28)).toordinal())


@pytest.mark.parametrize("text", ["2020-13", "2019-20", "43831", "20", "late 2020", "2020.5"])
def test_what_is_no_month_or_year(text):
    assert span_of(text) is None


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_an_archive_with_one_table_is_read():
    assert len(read("zipped.zip").context.objects) == 3
    assert len(read(zipped({"data/": "", "README.txt": "x", "data/ward.xlsx": workbook("xlsx")})).context.objects) == 12
    assert read(zipped({"items.dat": "1 2\n3 4\n"})).findings["format"] == "dat"


@pytest.mark.parametrize(
    ("archive", "cause"),
    [
        (zipped({"a.csv": "x\n1\n", "b.csv": "x\n1\n"}), "holds 2 files, 'a.csv', 'b.csv'; unpack it"),
        (zipped({"a.csv": bytes(2**21)}), "PFCA_MAX_UNZIPPED_MB"),
        (zipped({"a.csv": "x\n" + "1\n" * 5000}), "PFCA_MAX_OBJECTS"),
        (zipped({"a.csv": "x\n1\n"}, zipfile.ZIP_BZIP2), "an unusual method"),
        (zipped({"a.csv.gz": gzip.compress(b"x\n1\n")}), "packed twice"),
        (zipped({"a.csv": "x\n1\n"}, zipfile.ZIP_STORED).replace(b"x\n1", b"x\n0"), "this zip file is damaged"),
    ],
    ids=["several", "bomb", "rows", "method", "nested", "damaged"],
)
def test_another_archive_is_refused(archive, cause):
    with pytest.raises(InputError, match=cause):
        read(archive, limits=Limits(max_unzipped_mb=1, max_objects=100))


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_file_of_r_is_refused_with_the_way_to_export_it(compress):
    with pytest.raises(InputError, match=r"file of R; in R, open it with load, and export the table with write\.csv"):
        read(compress(bz2.decompress(made_up_file("exports/ward.rda").read_bytes())))
