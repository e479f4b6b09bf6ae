"""TikZ: the line diagram as one `tikzpicture`, which needs no package but TikZ and takes the document's font."""

import re
import unicodedata
from collections.abc import Iterator

from pfca_common.lattice.outputs.diagram.drawing import ATTRIBUTE_INK, LINE_INK, NAMED_FILL, OBJECT_INK, figure
from pfca_common.lattice.outputs.diagram.placement import Point, place
from pfca_common.lattice.result import Result

_POINTS_PER_PIXEL = 0.66
_WIDEST = 8000  # points; TeX has no length over 16,383
_MIN_NOTE_WIDTH = 360
_ITALIC = r"node font=\itshape"

_SIGNS = {
    **{sign: "\\" + sign for sign in "#%&_{}"},
    "-": "-{}",
    "'": "'{}",
    "`": "{}`{}",  # which would form ligatures
    **{sign: sign for sign in "ßæøœłÆØŒŁ–—‘’“”…"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    '"': r"\texttt{\symbol{34}}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "$": r"$\mathdollar$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def write(result: Result, is_plain: bool = False) -> Iterator[str]:
    count, notes = figure(result, is_plain)
    placement = place(result, count, is_plain)
    unit = min(_POINTS_PER_PIXEL, _WIDEST / max(placement.width, placement.height))

    def at(point: Point, lower: int = 0) -> str:
        return f"({point[0] * unit:.1f},{-(point[1] + lower) * unit:.1f})"

    yield "% Needs \\usepackage{tikz}. To fit a page: \\resizebox{\\linewidth}{!}{\\input{FILE}}\n"
    yield "\\begin{tikzpicture}[x=1pt, y=1pt, font=\\fontsize{8}{10}\\selectfont,\n"
    yield f"  every node/.style={{scale={unit / _POINTS_PER_PIXEL:.3f}, inner sep=0.5pt}},\n"
    yield "  tag/.style={anchor=base, fill=white, fill opacity=0.85, text opacity=1},\n"
    yield "".join(f"  {name}/.style={{{style}}},\n" for name, style in _styles(is_plain).items()) + "]\n"
    for way in placement.edges.values():
        yield f"\\draw[cover] {' -- '.join(map(at, way))};\n"
    for concept, node in enumerate(placement.nodes):
        style = "concept, named" if node.label.attributes else "concept"
        size = f"minimum width={node.width * _POINTS_PER_PIXEL:.1f}pt"
        yield f"\\node[{style}, {size}] (c{concept}) at {at(node.centre)} {{{node.support}}};\n"
        for line, kind, lower in node.lines():
            yield f"\\node[tag, {kind}] at {at(node.centre, lower)} {{{_text(line)}}};\n"
    if notes:
        width = min(max(placement.width, _MIN_NOTE_WIDTH), 2 * _MIN_NOTE_WIDTH) * _POINTS_PER_PIXEL
        yield f"\\node[anchor=north, align=flush center, text width={width:.0f}pt]"
        yield f" at {at((placement.width // 2, placement.height))} {{{_text(' '.join(notes))}}};\n"
    yield "\\end{tikzpicture}%\n"


def _styles(is_plain: bool) -> dict[str, str]:
    """The looks of each part, which a user can change in one place."""
    if is_plain:
        concept = "circle, draw, fill=white, inner sep=0"
        return {"cover": "rounded corners=4pt", "concept": concept, "named": "", "attribute": "", "object": _ITALIC}
    return {
        "cover": f"rounded corners=4pt, semithick, draw={_colour(LINE_INK)}",
        "concept": f"rounded corners=7pt, minimum height=15pt, draw={_colour(OBJECT_INK)}, fill=white",
        "named": f"draw={_colour(ATTRIBUTE_INK)}, fill={_colour(NAMED_FILL)}",
        "attribute": f"text={_colour(ATTRIBUTE_INK)}",
        "object": f"text={_colour(OBJECT_INK)}, {_ITALIC}",
    }


def _colour(code: str) -> str:
    return "{{rgb,255:red,{};green,{};blue,{}}}".format(*bytes.fromhex(code[1:]))


def _text(text: str) -> str:
    """The text, with no sign that TeX would act on."""
    return re.sub(
        "[^A-Za-z0-9 .,:;!?=+*/()@]|,(?=,)", lambda found: _sign(found[0]), unicodedata.normalize("NFC", text)
    )


def _sign(sign: str) -> str:
    """pdfLaTeX would stop at a sign that its fonts lack, so it gets the sign's number. LuaLaTeX gets the sign."""
    if sign in _SIGNS:
        return _SIGNS[sign]
    if sign.isascii():
        return f"{{{sign}}}"
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return "\\" + _ACCENTS[marks[0]] + (r"{\i}" if letter == "i" else f"{{{letter}}}")
    return f"\\ifdefined\\Umathchar {sign}\\else[U+{ord(sign):04X}]\\fi{{}}"
