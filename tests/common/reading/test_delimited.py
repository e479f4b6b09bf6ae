"""Text tables as people save them."""

import gzip
from pathlib import Path

import pytest

from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.formats import delimited
from pfca_tables.reading.reader import read
from tests.made_up_data import made_up_file

PETS = "name,furry,flies,süß\ncat,1,0,1\nowl,0,1,0\neel,0,0,0\n"
EXPECTED = Context(["cat", "owl", "eel"], ["furry", "flies", "süß"], [[1, 0, 1], [0, 1, 0], [0, 0, 0]])


def reading(text, **options):
    return read(text if isinstance(text, bytes) else text.encode(), ReadOptions(**options), filename="t.csv")


def spelled(true, false):
    return PETS.replace("1", true).replace("0", false)


SAME_TABLE = {
    "a byte-order mark": PETS.encode("utf-8-sig"),
    "UTF-16": PETS.encode("utf-16"),
    "UTF-16 without a mark": PETS.encode("utf-16-be"),
    "UTF-32": PETS.encode("utf-32"),
    "gzip": gzip.compress(PETS.encode()),
    "CRLF": PETS.replace("\n", "\r\n"),
    "CR": PETS.replace("\n", "\r"),
    "no final newline": PETS.rstrip(),
    "semicolons": PETS.replace(",", ";"),
    "tabs": PETS.replace(",", "\t"),
    "pipes": PETS.replace(",", " | "),
    "spaces": PETS.replace(",", "   "),
    "Excel's hint": "sep=:\n" + PETS.replace(",", ":"),
    "padding": PETS.replace(",", " ,\xa0"),
    "padded quotes": PETS.replace("cat,", ' "cat" ,'),
    "empty lines": "\n" + PETS.replace("\n", "\n  \n"),
    "a delimiter after every row": PETS.replace("\n", ",\n"),
    "a delimiter after the data rows": PETS.replace("0\n", "0,\n").replace("1\n", "1,\n"),
    "a delimiter after the header": PETS.replace("süß", "süß,"),
    "a margin": "".join(f",{line}\n" for line in PETS.splitlines()),
    "a blank corner": PETS.removeprefix("name"),
    "an ordinary word in the corner": PETS.replace("name", "animal"),
    "X and blank": spelled("X", ""),
    "x and dot": spelled("x", "."),
    "true and false": spelled("TRUE", "False"),
    "yes and no": spelled("Yes", "NO"),
    "letters": spelled("t", "f"),
    "German Excel": spelled("WAHR", "FALSCH"),
    "ticks": spelled("✓", "-"),
    "floats": spelled("1.", "0.").replace(".", ".0"),
}
SAME_TABLE_WITH_NOTICE = {
    "cp1252": (PETS.encode("cp1252"), "'süß' looks wrong"),
    "a title": ("Pets\n\n" + PETS, "skipped 2 lines"),
    "a padded title": ("Pets,,,\n,,,\n" + PETS, "'Pets'"),
    "a title with a comma": ("Pets, 2024\n" + PETS.replace(",", ";"), "'Pets, 2024'"),
    "notes": ("Exported:,today,,\nBy:,me,,\n" + PETS, "skipped 2 lines"),
    "a title and no corner": ("Pets\n" + PETS.removeprefix("name,"), "one cell short"),
    "no corner, as R writes": (PETS.removeprefix("name,"), "one cell short"),
    "a blank row": (PETS.replace("owl", ",,,\nowl"), "skipped 1 blank row"),
    "a repeated header": (PETS.replace("owl", "name,furry,flies,süß\nowl"), "1 repeat of the header"),
    "names last": ("furry,flies,süß,pet\n1,0,1,cat\n0,1,0,owl\n0,0,0,eel\n", "took column 'pet'"),
}


@pytest.mark.parametrize("way", SAME_TABLE)
def test_a_resaved_table_reads_the_same_without_notices(way):
    got = reading(SAME_TABLE[way])
    assert (got.context, got.notices, got.named) == (EXPECTED, (), True)


@pytest.mark.parametrize("way", SAME_TABLE_WITH_NOTICE)
def test_a_guess_about_the_layout_comes_with_a_notice(way):
    text, notice = SAME_TABLE_WITH_NOTICE[way]
    got = reading(text)
    assert got.context == EXPECTED
    assert notice in " ".join(got.notices)


@pytest.mark.parametrize(
    ("text", "objects", "attributes", "rows"),
    [
        ("object\n", [], [], []),
        ("a,b\n", [], ["a", "b"], []),
        ("a\n1\n", ["o1"], ["a"], [[1]]),
        ("B\n1\n0\n1\n", ["o1", "o2", "o3"], ["B"], [[1], [0], [1]]),
        (",a\nx1,\n", ["x1"], ["a"], [[0]]),
        (",a,b\np,,\nq,X,\nr,,\n", ["p", "q", "r"], ["a", "b"], [[0, 0], [1, 0], [0, 0]]),
        ("pet,a,b\ncat,,\n", ["cat"], ["a", "b"], [[0, 0]]),
        ("object\ncat\nowl\n", ["cat", "owl"], [], []),
        (",a\n0,1\n1,0\n", ["0", "1"], ["a"], [[1], [0]]),
        (",0,1\n0,1,0\n1,1,1\n", ["0", "1"], ["0", "1"], [[1, 0], [1, 1]]),
        ("id,a\n17,1\n4,0\n", ["17", "4"], ["a"], [[1], [0]]),
        ("a,PatientID\n1,7\n0,9\n0,3\n", ["7", "9", "3"], ["a"], [[1], [0], [0]]),
        ("has_name,a\n1,1\n0,1\n", ["o1", "o2"], ["has_name", "a"], [[1, 1], [0, 1]]),
        ("point,a\nx,1\ny,0\nz,1\n", ["x", "y", "z"], ["a"], [[1], [0], [1]]),
        ("sex,a\nM,1\nF,0\nF,0\n", ["o1", "o2", "o3"], ["sex=F", "sex=M", "a"], [[0, 1, 1], [1, 0, 0], [1, 0, 0]]),
        ("x,y\n1,0\n0,0\n", ["o1", "o2"], ["x", "y"], [[1, 0], [0, 0]]),
        ("land,2020,2021\nDE,1,0\nFR,0,0\n", ["DE", "FR"], ["2020", "2021"], [[1, 0], [0, 0]]),
        ('name,"a,\nb"\n"c ""d""",1\n', ['c "d"'], ["a,\nb"], [[1]]),
        ("name,a\nNA,1\n?,0\n", ["NA", "?"], ["a"], [[1], [0]]),
        ("name,a\nowl,1\ntotal,1\n", ["owl", "total"], ["a"], [[1], [1]]),
    ],
)
def test_a_tiny_or_degenerate_table_reads_without_notices(text, objects, attributes, rows):
    got = reading(text)
    assert (got.context, got.notices) == (Context(objects, attributes, rows), ())


@pytest.mark.parametrize(
    ("text", "objects", "rows"),
    [
        ("1\n", ["o1"], [[1]]),
        ("1,0\n0,1\n", ["o1", "o2"], [[1, 0], [0, 1]]),
        ("hen,,\nowl,X,\nbat,X,X\n", ["hen", "owl", "bat"], [[0, 0], [1, 0], [1, 1]]),
        (",,\nX,,\n,,X\n,,\n", ["o1", "o2", "o3", "o4"], [[0, 0, 0], [1, 0, 0], [0, 0, 1], [0, 0, 0]]),
    ],
)
def test_a_table_without_a_header_keeps_its_first_row_and_says_so(text, objects, rows):
    got = reading(text)
    assert got.context == Context(objects, [f"a{index + 1}" for index in range(len(rows[0]))], rows)
    assert "--header" in got.notices[0]


@pytest.mark.parametrize("text", ["a,b\nX,\n,\nX,X\n", "a\nX\n\nX\n"])
def test_a_blank_row_among_marks_without_names_is_an_object(text):
    assert reading(text).context.incidence[:, 0].tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PETS.replace("owl,0", "owl,maybe"), r"t.csv, line 3, column 'furry': 'maybe' is not .* --scale furry=nominal"),
        (PETS.replace("eel,0,0", "eel,0,2"), r"line 4, column 'flies': '2' is not a truth value"),
        (spelled("X", "").replace("eel,,", "eel,,so so"), r"line 4, column 'flies': 'so so'"),
        ("a,b\n1,0\nmaybe,1\n", r"line 3, column 'a': 'maybe'"),
        ("a,b\n0,0\n1,1\n2,1\n", r"line 4, column 'a': '2'"),
        ("a\n1\n2\n", r"line 3, column 'a': '2'"),
        ("name,a,b\ncat,1,maybe\n", r"line 2, column 'b': 'maybe'"),
        ('name,a b\n"c\nat",1\n\nowl,2\n', r"line 5, .* --scale 'a b=nominal'"),
        (PETS.replace("owl,0,", "owl,"), r"t.csv, line 3: 3 cells, but the header has 4"),
        (PETS.replace("owl,0,", "owl,0,0,"), r"line 3: 5 cells, but the header has 4"),
        ("a,b\n1,0,1\n0,0,1\n", r"line 2: 3 cells, but the header has 2"),
        ("a,b\nmaybe,0,1\n", r"line 2: 3 cells, but the header has 2"),
        ("a,b,c\n1,0\n", r"line 2: 2 cells, but the header has 3"),
        ("a;b\n1\n", r"line 2: 1 cell, but the header has 2"),
        ("1,0\n1,0,1\n1,1,1\n", r"line 2: 3 cells, but the first row has 2"),
        ('a,b\n1,"x\n0,y\n', r"line 2: a quote opens a cell"),
        ('a,b\n1,"x', r"line 2: a quote opens a cell"),
        ("1,0,maybe\n1,1,0\n0,1,1\n", r"line 1: .* --header or --no-header"),
        ("land,2020,2021\nDE,1.5,2.5\nFR,3.5,0.5\n", r"--header or --no-header"),
        ("name,ä,ö\n".encode() + b"\xff,1,0\n", r"line 2: this is not utf-8 text"),
        (b"a,b\n1,\x00\n" * 3 + b"long enough not to be UTF-16", r"line 2: a zero byte"),
        (" \n", r"t.csv: it is empty"),
        ("name\ncat\nowl\n", r"no attribute at all"),
        (",,\n", r"no cell holds anything"),
    ],
)
def test_a_faulty_or_ambiguous_table_is_refused_with_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        reading(text)


def test_a_message_holds_no_control_characters_and_no_long_cell():
    with pytest.raises(InputError) as raised:
        reading(PETS.replace("owl,0", "owl,\x1b[2J" + "z" * 5000).replace("furry", "fur\x07ry"))
    assert str(raised.value).isprintable()
    assert len(str(raised.value)) < 300


def test_flags_override_what_would_be_detected():
    text = "Питомцы:1\n1:0:кот\n0:1:сова\n".encode("cp1251")
    got = reading(text, encoding="cp1251", delimiter=":", skip=1, header=False, names=3)
    assert (got.context, got.notices) == (Context(["кот", "сова"], ["a1", "a2"], [[1, 0], [0, 1]]), ())
    assert reading("1,2\n1,0\n", header=True).context == Context(["o1"], ["1", "2"], [[1, 0]])
    assert reading(PETS, names=False).context.attributes[:3] == ("name=cat", "name=eel", "name=owl")


def test_columns_are_chosen_by_name_or_number_and_keep_their_order():
    assert reading(PETS, columns="süß,2").context == Context(
        EXPECTED.objects, ["furry", "süß"], [[1, 1], [0, 0], [0, 0]]
    )
    assert reading(PETS, drop=["flies", 4]).context.attributes == ("furry",)
    assert reading('id,"a,b",c\n7,1,0\n', drop="a,b").context.attributes == ("c",)
    with pytest.raises(InputError, match=r"--drop names no column with 'fury'; the columns are 'name', 'furry'"):
        reading(PETS, drop="fury")


def test_repeated_and_blank_names_are_told_apart_with_a_notice():
    got = reading("name,a,a,a (2)\nfrog,1,0,0\nfrog,0,1,0\nfrog (2),0,0,1\n,1,1,1\n")
    assert got.context.objects == ("frog", "frog (3)", "frog (2)", "o4")
    assert got.context.attributes == ("a", "a (3)", "a (2)")
    assert got.ids == ["frog", "frog", "frog (2)", ""]
    assert len(got.notices) == 3


def test_a_row_of_totals_is_skipped_only_if_it_adds_up():
    table = "name,kg,tame\ncat,4.5,X\nowl,1.5,X\nTotal,{},\n"
    assert reading(table.format(6)).context.objects == ("cat", "owl")
    assert "does not add up" in reading(table.format(9)).notices[0]


def test_a_note_below_the_table_is_pointed_out():
    assert (
        "before line 5, where notes seem to start, pass --rows 3" in reading(PETS + "Source: my garden,,,\n").notices[0]
    )


def test_the_examples_read_without_flags_or_notices():
    examples = (Path(__file__).parents[3] / "examples").glob("*.csv")
    paths = [path for path in examples if path.stem != "south"]  # which needs its study file
    assert paths
    assert [read(path).notices for path in paths] == [()] * len(paths)


def test_a_row_whose_last_tab_was_stripped_is_read_with_a_note():
    found = read(made_up_file("clinical/tabs-short.tsv"))
    assert (len(found.context.objects), found.missing_counts) == (20, {"port": 1})
    assert "1 short row as blank, the first on line 8" in found.notices[0]


@pytest.mark.parametrize("rows", ["p\t1\nq\t0\t\nr\t1\t1\n", "p\t1\t0\nq\t1\t1\nSource: us\n", "p\t1\nq\t0\n"])
def test_short_rows_that_no_editor_explains_are_refused(rows):
    with pytest.raises(InputError, match="but the header has 3"):
        read(f"id\ta\tb\n{rows}".encode())


def test_a_formula_after_a_semicolon_is_guarded_and_reads_back():
    context = Context(["p;@q", "r;'=s"], ["x;=2+2;y"], [[1], [0]])
    assert (data := delimited.write(context)).startswith(b"""object,"x;'=2+2;y"\n"p;'@q",1""")
    assert read(data).context == context
