"""The formats of other FCA tools, and writing contexts back."""

import gzip

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.formats import cxt, delimited
from pfca_tables.reading.reader import read
from pfca_tables.scaling.cells import trimmed

EXPECTED = Context(["cat", "7"], ["furry", "süß", "flies"], [[1, 1, 0], [0, 0, 0]])
BODY = "cat\n7\nfurry\nsüß\nflies\nXX.\n...\n"
CXT = "B\n\n2\n3\n\n" + BODY
SLF = "[Lattice]\n2\n3\n[Objects]\ncat\n7\n[Attributes]\nfurry\nsüß\nflies\n[relation]\n1 1 0 \n0 0 0\n"
CEX = """<?xml version="1.0" encoding="UTF-8"?>
<ConceptualSystem><Contexts><Context><Attributes>
<Attribute Identifier="5"><Name>furry</Name></Attribute><Attribute Identifier="0"><Name>süß</Name></Attribute>
<Attribute Identifier="1"><Name>flies</Name></Attribute></Attributes><Objects>
<Object><Name>cat</Name><Intent><HasAttribute AttributeIdentifier="0"/><HasAttribute AttributeIdentifier="5"/></Intent>
</Object><Object><Name>7</Name><Intent/></Object></Objects></Context></Contexts>
<Lattices><Object><Name>a label</Name><Intent><HasAttribute AttributeIdentifier="1"/></Intent></Object></Lattices>
</ConceptualSystem>"""
JSON = (
    '{"objects": ["cat", 7], "attributes": ["furry", "süß", "flies"], "incidence": [["cat", "furry"], ["cat", "süß"]]}'
)
DIALECTS = {
    "standard": CXT,
    "a name line": "B\npets\n2\n3\n\n" + BODY,
    "a number for a name": "B\n2024\n2\n3\n\n" + BODY,
    "no name line": "B\n2\n3\n\n" + BODY,
    "no line 5": "B\n\n2\n3\n" + BODY,
    "neither": "B\n2\n3\n" + BODY,
    "lower case and spaces": CXT.replace("XX.", "x x .").replace("\n", " \r\n") + "\r\n",
    "Galicia": SLF,
    "ConExp": CEX,
    "conexp-clj": JSON,
    "conexp-clj with adjacency lists": """{"attributes": ["furry", "süß", "flies"], "adjacency-list":
        [{"object": "cat", "attributes": ["süß", "furry"]}, {"object": "7", "attributes": []}]}""",
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("filename", [None, "misleading.csv", "misleading.cxt"])
def test_a_context_file_is_known_by_its_content(dialect, filename):
    for data in (DIALECTS[dialect].encode(), gzip.compress(DIALECTS[dialect].encode("utf-16"))):
        got = read(data, filename=filename)
        assert (got.context, got.notices) == (EXPECTED, ())
        assert [scale.attributes for scale in got.scales] == [("furry",), ("süß",), ("flies",)]


def test_xml_is_read_in_the_code_page_that_it_declares():
    assert read(CEX.replace("UTF-8", "cp850").encode("cp850")).context == EXPECTED


def test_a_second_conexp_context_is_announced_and_can_be_chosen():
    data = CEX.replace("<Contexts>", "<Contexts><Context/>").encode()
    assert "--sheet 2" in read(data).notices[0]
    assert read(data, ReadOptions(sheet=2)).context == EXPECTED


def test_a_blank_name_in_a_burmeister_file_is_made_up():
    assert read(CXT.replace("\n7\n", "\n\n").encode()).context.objects == ("cat", "o2")


def test_a_blank_fimi_line_is_an_object_and_items_sort_as_numbers():
    got = read(b"10 2\n\n2  900000000000 10\n\n")
    rows = [[1, 1, 0], [0, 0, 0], [1, 1, 1], [0, 0, 0]]
    assert got.context == Context(["o1", "o2", "o3", "o4"], ["2", "10", "900000000000"], rows)
    assert not got.named


def test_a_matrix_of_ones_and_zeros_is_not_taken_for_fimi():
    assert read(b"1 0 1\n0 0 1\n", filename="m.dat").context.incidence.tolist() == [[1, 0, 1], [0, 0, 1]]


def test_rows_of_numbers_that_fit_two_formats_need_a_suffix_or_a_flag():
    data = b"1 2\n2 3\n"
    with pytest.raises(InputError, match="--input-format dat or --input-format csv"):
        read(data)
    assert read(data, filename="a.dat").context == read(data, ReadOptions(input_format="dat")).context


@pytest.mark.parametrize(
    ("filename", "text", "message"),
    [
        ("a.cxt", CXT.replace("XX.", "XX"), "a.cxt, line 11: 2 cells, but the file has 3 attributes"),
        ("a.cxt", CXT.replace("XX.", "X?."), r"line 11: '\?' is not a truth value"),
        ("a.cxt", CXT.replace("cat\n", ""), "call for 7 lines of names and rows, but 6 follow"),
        ("a.cxt", CXT + "X..\n", "but 8 follow"),
        ("a.cxt", CXT.replace("B\n\n2", "B\n\ntwo"), "numbers of objects and of attributes"),
        ("a.cxt", CXT[1:], "starts with a line 'B'"),
        ("a.slf", SLF.replace("[Attributes]\n", ""), r"\[Attributes\] .* is missing"),
        ("a.slf", SLF.replace("cat\n", ""), r"\[Objects\] has 1 line, but the sizes call for 2"),
        ("a.cex", CEX.replace('AttributeIdentifier="5"', 'AttributeIdentifier="2"'), "no attribute has that Id"),
        ("a.cex", CEX.replace(' Identifier="5"', ' Identifier="0"'), "an Identifier of its own"),
        ("a.cex", CEX[:200], "not well-formed XML"),
        ("a.cex", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities are not read"),
        ("a.xls", "<html><table/></html>", "no ConExp <Context>"),
        ("a.json", JSON.replace('["cat", "süß"]', '["dog", "süß"]'), "'dog' has a cross, but is not listed"),
        ("a.json", JSON.replace("7", '"cat"'), "lists 'cat' twice"),
        ("a.json", '{"concepts": []}', "not a context"),
        ("a.json", "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_damaged_context_file_is_refused_with_the_cause(filename, text, message):
    with pytest.raises(InputError, match=message):
        read(text.encode(), filename=filename)


@st.composite
def contexts(draw):
    tricky = ["0", "1", "2", "X", ".", "B", "object", "id", "NA", "=1+1", "'=x", "-", "a;b;c", "a b", '"', "total", "#"]
    letters = st.characters(exclude_categories=["Cs", "Cc", "Zl", "Zp"])
    names = st.sampled_from(tricky) | st.text(letters | st.sampled_from(",;|\t\"' =@"), max_size=5).map(trimmed)
    objects, attributes = (draw(st.lists(names.filter(bool), unique=True, max_size=4)) for _ in range(2))
    row = st.lists(st.booleans(), min_size=len(attributes), max_size=len(attributes))
    return Context(objects, attributes, [draw(row) for _ in objects])


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(contexts())
@example(Context([], ["a;b", "c\td"], []))
@example(Context(["object"], ["object", "1"], [[1, 1]]))
@example(Context(["0", "1"], [], []))
def test_a_written_context_reads_back_with_its_names_order_and_empty_lines(context):
    for write in (cxt.write, delimited.write):
        got = read(write(context))
        assert (got.context, got.notices) == (context, ())


def test_written_csv_holds_no_formula():
    context = Context(["=1+1", "a;=b"], ["@x", "two\nlines"], [[1, 0], [0, 1]])
    assert delimited.write(context) == b'object,\'@x,"two\nlines"\n\'=1+1,1,0\n"a;\'=b",0,1\n'


@pytest.mark.parametrize("name", ["two\nlines", " padded", "", "\ud800"], ids=ascii)
def test_a_name_that_burmeister_cannot_hold_is_refused(name):
    with pytest.raises(InputError, match="cannot hold the name"):
        cxt.write(Context([name], ["a"], [[1]]))
