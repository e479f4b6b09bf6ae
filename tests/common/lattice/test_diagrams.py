import base64
import hashlib
import json
import re
from html.parser import HTMLParser
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.context import Context
from pfca_common.lattice.outputs import report_lattice
from pfca_common.lattice.outputs.diagram.layout import lay_out
from pfca_common.text.escaping import printable
from pfca_tables.reading.reader import read
from tests.common.lattice.plain_lattices import (
    HOSTILE,
    contexts,
    hostile_table,
    mine,
    public_lattice,
    seeded,
    table,
    text,
)

ROOT = Path(__file__).resolve().parents[3]


class Picture:
    def __init__(self, lattice):
        self.root = ElementTree.fromstring(text(lattice, "svg"))
        self.edges = [list(map(int, e.get("data-edge").split())) for e in self.root.findall(".//*[@data-edge]")]
        self.labels = [
            tuple([line.text for line in node.findall(f"*[@class='{kind}']")] for kind in ("attribute", "object"))
            for node in self.root.findall(".//*[@data-concept]")
        ]
        self.notes = " ".join(line.text for line in self.root.find("*[@class='notes']"))


class Report(HTMLParser):
    def __init__(self, lattice):
        super().__init__()
        self.source = text(lattice, "html")
        self.elements = []
        self.feed(self.source)
        self.data = json.loads(re.search(r'type="application/json">(.*?)</script>', self.source)[1])

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))


def test_names_stand_only_at_their_own_concepts():
    picture = Picture(mine(table(["X..", ".XX", "..X"])))
    assert picture.labels == [([], []), (["a2"], ["o2"]), (["a0"], ["o0"]), (["a1"], ["o1"]), ([], [])]
    assert picture.edges == [[0, 1], [0, 2], [1, 3], [2, 4], [3, 4]]


def test_a_lattice_of_one_concept_draws():
    picture = Picture(mine(table(["XX"])))
    assert (picture.labels, picture.edges) == ([(["a0", "a1"], ["o0"])], [])


def test_a_crowded_label_counts_the_names_that_it_leaves_out():
    assert Picture(mine(table(["XXXXX"] * 1000))).labels == [
        (["a0", "a1", "+ 3 more"], ["o0, o1", "o2, o3", "+ 996 more"])
    ]


@settings(seeded, max_examples=60)
@given(contexts(), st.integers(0, 2))
def test_the_layout_leads_every_edge_down_and_keeps_nodes_apart(context, min_support):
    lattice = mine(context, min_support)
    widths = [20 + 37 * concept % 90 for concept in range(len(lattice))]
    layout = lay_out(widths, lattice.edges.tolist())
    for route, (upper, lower) in zip(layout.routes, lattice.edges.tolist(), strict=True):
        assert (route[0], route[-1]) == (upper, lower)
        assert [layout.layer[slot] for slot in route] == list(range(layout.layer[upper], layout.layer[lower] + 1))
    widths += [0] * (len(layout.x) - len(widths))
    assert all(
        width / 2 - 1e-6 <= x <= layout.width - width / 2 + 1e-6 for x, width in zip(layout.x, widths, strict=True)
    )
    for one, other in combinations(range(len(widths)), 2):
        if layout.layer[one] == layout.layer[other]:
            assert abs(layout.x[one] - layout.x[other]) >= (widths[one] + widths[other]) / 2 - 1e-6


def test_the_layout_untangles_chains_that_start_crossed():
    x = lay_out([30] * 8, [[0, 1], [0, 2], [0, 3], [1, 6], [2, 4], [3, 5], [4, 7], [5, 7], [6, 7]]).x
    assert np.argsort([x[1], x[2], x[3]]).tolist() == np.argsort([x[6], x[4], x[5]]).tolist()


def test_a_lattice_too_large_to_draw_shows_its_top_part_and_says_so():
    lattice = public_lattice("concepts_bob-ross.cxt")
    picture = Picture(lattice)
    count = len(picture.labels)
    assert f"these are the {count} largest of 3,463 concepts" in picture.notes
    assert lattice[count - 1].support > lattice[count].support
    assert picture.edges == [edge for edge in lattice.edges.tolist() if edge[1] < count]


def test_names_stay_text_in_the_picture():
    picture = Picture(mine(hostile_table()))
    assert picture.labels[1:-1] == [([printable(name)], [printable(name)]) for name in HOSTILE]
    assert {e.tag.split("}")[1] for e in picture.root.iter()} == {"svg", "g", "rect", "path", "text", "title"}


def test_the_diagram_in_the_readme_is_what_pfca_draws():
    drawn = text(mine(read(ROOT / "examples" / "clinic.csv").context), "svg")
    stale = "redraw it: pfca run examples/clinic.csv -o docs/images/clinic.svg"
    assert (ROOT / "docs" / "images" / "clinic.svg").read_text(encoding="utf-8") == drawn, stale


def test_names_stay_text_in_the_report():
    hostile, harmless = Report(mine(hostile_table())), Report(mine(table(np.where(np.eye(len(HOSTILE)), "X", "."))))
    assert [(tag, list(found)) for tag, found in hostile.elements] == [(t, list(f)) for t, f in harmless.elements]
    assert hostile.data["attributes"] == hostile.data["objects"] == [printable(name) for name in HOSTILE]


def test_the_report_loads_nothing_and_allows_only_its_own_script_and_style():
    report = Report(mine(table(["X.", ".X"])))
    assert [found[key] for _, found in report.elements for key in ("src", "href") if key in found] == ["data:,"]
    [policy] = [found["content"] for _, found in report.elements if "http-equiv" in found]
    assert policy.startswith("default-src 'none'")
    for tag in ("script", "style"):
        source = re.search(f"<{tag}>(.*?)</{tag}>", report.source, re.DOTALL)[1]
        assert f"{tag}-src 'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'" in policy


@settings(seeded, max_examples=25)
@given(contexts(), st.integers(0, 2))
def test_the_report_holds_every_intent_extent_and_support(context, min_support):
    lattice = mine(context, min_support)
    data = Report(lattice).data
    columns = [np.unpackbits(np.frombuffer(base64.b64decode(column), np.uint8)) for column in data["columns"]]
    for concept, (intent, uppers, support, *_) in zip(lattice, data["concepts"], strict=True):
        assert (tuple(data["attributes"][a] for a in intent), support) == (concept.intent, concept.support)
        assert tuple(o for i, o in enumerate(data["objects"]) if all(columns[a][i] for a in intent)) == concept.extent
        assert tuple(lattice[upper] for upper in uppers) == concept.upper_neighbours


def test_the_report_holds_no_cross_that_the_result_leaves_out():
    one, other = (text(mine(table(["X.", "X.", last]), min_support=2), "html") for last in (".X", ".."))
    assert one == other


def test_the_report_of_a_large_lattice_lists_every_concept_in_under_a_megabyte():
    report = Report(public_lattice("concepts_bob-ross.cxt"))
    assert len(report.data["concepts"]) == 3463
    assert len(report.source) < 10**6


def test_the_report_says_where_it_stops(monkeypatch):
    monkeypatch.setattr(report_lattice, "_MAX_OBJECT_BYTES", 1000)
    monkeypatch.setattr(report_lattice, "_MAX_CONCEPTS", 5)
    crosses = np.random.default_rng(0).random((1000, 4)) < 0.5
    report = Report(mine(Context(map(str, range(1000)), "abcd", crosses)))
    assert f"names only the first {len(report.data['objects'])} objects" in report.source
    assert "holds the 5 largest concepts" in report.source
    assert max(int(found["data-count"]) for _, found in report.elements if "data-count" in found) == 5
