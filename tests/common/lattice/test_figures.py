"""Figures for other programs: a real LaTeX compiles the TikZ, and networkx reads the GraphML."""

import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import networkx
import numpy as np
import pypdfium2
import pytest
from hypothesis import given, settings

from pfca_common.context import Context
from tests.common.lattice.browser import lacking
from tests.common.lattice.plain_lattices import HOSTILE, contexts, mine, seeded, table, text

FOR_TEX = [
    r"\input{/etc/passwd}",
    r"}; \end{tikzpicture}",
    "50% & #1_a^b ~$x$",
    "^^5cstop",
    "[a] -- ``b'' !`",
    "age<=4|x>2",
    "Crème ñ Łódź µg/m² ≤",
    "Ж α 😀 e\u0328\u0301",
]
NAMES = [*HOSTILE, *FOR_TEX]
HOSTILE_LATTICE = mine(Context(NAMES, NAMES, np.eye(len(NAMES), dtype=bool)), job={"study": {"title": FOR_TEX[1]}})


def compiled(figures, folder):
    """The text of each figure's page."""
    if not shutil.which("pdflatex"):
        lacking("pdflatex is not installed")
    pages = "".join(
        rf"\setbox0\hbox{{{figure}}}\pdfpagewidth\dimexpr\wd0+2in\pdfpageheight\dimexpr\ht0+2in\shipout\box0 "
        for figure in figures
    )
    source = rf"\documentclass{{article}}\usepackage{{tikz}}\begin{{document}}{pages}\end{{document}}"
    (folder / "figures.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "figures.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    return [page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(folder / "figures.pdf")]


@pytest.mark.slow
def test_latex_compiles_both_styles_and_names_stay_text(tmp_path):
    long_names = [f"{number} {'W' * 40}" for number in range(70)]
    too_wide_for_tex = mine(Context(long_names, long_names, np.eye(70, dtype=bool)))
    cut = mine(table(["XX.", "X..", ".XX"] * 4), 5)
    figures = [text(HOSTILE_LATTICE, "tikz"), text(HOSTILE_LATTICE, "tikz-plain"), text(cut, "tikz-plain")]
    pages = compiled([*figures, text(too_wide_for_tex, "tikz"), text(cut.iceberg(99), "tikz")], tmp_path)
    for page in pages[:2]:
        for shown in (r"\input{/etc/passwd}", r"\end{tikzpicture}", "50% & #1", "5cstop", "[a] --", "[U+732B]"):
            assert shown.replace(" ", "") in page.replace(" ", "")
    assert "support of at least 5" in pages[2]
    assert len(pages) == 5


@settings(seeded, max_examples=30)
@given(contexts())
def test_tikz_has_a_node_for_each_concept_and_a_line_for_each_cover(context):
    source = text(lattice := mine(context), "tikz-plain")
    places = {place: int(concept) for concept, place in re.findall(r"\(c(\d+)\) at (\(.*?\))", source)}
    lines = [line.split(" -- ") for line in re.findall(r"\\draw\[cover\] (.*);", source)]
    assert sorted(places.values()) == list(range(len(lattice)))
    assert [[places[line[0]], places[line[-1]]] for line in lines] == lattice.edges.tolist()


def test_the_plain_style_is_small_circles_in_black_and_white():
    lattice = mine(table(["X..", ".XX", "..X"]))
    picture = ElementTree.fromstring(source := text(lattice, "svg-plain"))
    assert set(re.findall('"(#\\w+)"', source)) == {"#000000", "#ffffff"}
    assert len(picture.findall(".//{*}circle")) == len(lattice)
    assert sorted(each.text for each in picture.findall(".//{*}text")) == ["a0", "a1", "a2", "o0", "o1", "o2"]
    assert "rgb" not in text(lattice, "tikz-plain")


@pytest.mark.parametrize("lattice", [HOSTILE_LATTICE, HOSTILE_LATTICE.iceberg(1), mine(table(["X."]), extents=False)])
def test_networkx_reads_each_concept_and_cover_with_exact_names(lattice, tmp_path):
    lattice.save(tmp_path / "lattice.graphml")
    graph = networkx.read_graphml(tmp_path / "lattice.graphml")
    assert [
        (tuple(json.loads(node["intent"])), node["support"], json.loads(node.get("extent", "null")))
        for node in graph.nodes.values()
    ] == [(each.intent, each.support, None if each.extent is None else list(each.extent)) for each in lattice]
    assert sorted(graph.edges) == sorted((f"c{upper}", f"c{lower}") for upper, lower in lattice.edges)
    assert ("a support of at least 1" in graph.graph.get("note", "")) == bool(lattice.min_support)
