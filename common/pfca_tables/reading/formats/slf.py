"""Galicia's format: the sections `[Lattice]` with two sizes, `[Objects]`, `[Attributes]` and `[relation]`."""

from pfca_common.text.wording import counted
from pfca_tables.reading.formats.cxt import SIZE, parse_rows
from pfca_tables.reading.tables.decoding import trimmed_lines
from pfca_tables.reading.tables.table import Origin, Table, context_table

_SECTIONS = ("[Lattice]", "[Objects]", "[Attributes]", "[relation]")


def read(text: str, origin: Origin) -> Table:
    sections: list[list[tuple[int, str]]] = []
    for number, line in enumerate(trimmed_lines(text), 1):
        if len(sections) < len(_SECTIONS) and line.lower() == _SECTIONS[len(sections)].lower():
            sections.append([])
        elif line and not sections:
            break
        elif line:
            sections[-1].append((number, line))
    if len(sections) < len(_SECTIONS):
        raise origin.error(f"the section {_SECTIONS[len(sections)]} of a Galicia file is missing or out of place")
    sizes, objects, attributes, rows = sections
    if len(sizes) != 2 or not all(SIZE.fullmatch(size) for _, size in sizes):
        raise origin.error("the numbers of objects and of attributes must follow [Lattice], on a line each")
    height, width = (int(size) for _, size in sizes)
    origin.check_shape(height, width)
    for title, section, size in zip(_SECTIONS[1:], sections[1:], (height, width, height if width else 0), strict=True):
        if len(section) != size:
            raise origin.error(f"{title} has {counted(len(section), 'line')}, but the sizes call for {size:,}")
    crosses = parse_rows(rows, (height, width), "1", "0", origin)
    return context_table(origin, [name for _, name in objects], [name for _, name in attributes], crosses)
