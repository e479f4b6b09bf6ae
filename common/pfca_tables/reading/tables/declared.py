"""Builds the columns of formats that declare them, so that no title, header or footer has to be guessed."""

from collections.abc import Iterable, Sequence

from pfca_common.options.read_options import possible_names
from pfca_common.text.wording import flag, quoted, reference
from pfca_tables.reading.tables.grid import Grid
from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import PLAIN_NUMBER
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.inference import FEW_VALUES
from pfca_tables.scaling.problems import CellProblem, Remedy


def declared_columns(names: Sequence[str], rows: Iterable[tuple[int, Sequence[str]]], origin: Origin) -> list[Column]:
    """The columns of rows that come with their line numbers, and have one cell for each name."""
    origin.check_grid(0, len(names))
    grid = Grid.collect(rows, origin)
    lines = grid.lines
    origin.check_grid(len(lines), len(names))
    matrix = grid.codes.reshape(-1, len(names))
    return [
        Column.from_codes(name, grid.texts, matrix[:, index], lambda row: f"{origin.label}, line {lines[row]}")
        for index, name in enumerate(names)
    ]


def is_asked_for(name: str, origin: Origin) -> bool:
    """Whether an option or the job's fixed scales name this column, which its format would otherwise set aside."""
    options = origin.options
    references = (*options.columns, *options.drop, *options.blank_is_no, options.names or "", options.counts or "")
    named = {origin.id_column, *origin.expected_columns, *possible_names(references)}
    spellings = {name, reference(name)} - {""}
    return any(each in named or any(request.startswith(f"{each}=") for request in options.scale) for each in spellings)


def note_numeric_categories(column: Column, origin: Origin) -> None:
    """Adds a notice where a column that the file declares as categories will be scaled as measurements."""
    texts = set(column.texts) - {""}
    has_fraction = any(text.partition(".")[2].strip("0") for text in texts)
    is_measure = len(texts) > FEW_VALUES or (len(texts) > 1 and has_fraction)
    is_settled = origin.layout is not None or is_asked_for(column.name, origin)  # a study reads no other column
    if is_measure and all(map(PLAIN_NUMBER.fullmatch, texts)) and not is_settled:
        seen = f"the categories of column {quoted(column.name)} were read as numbers"
        flags = flag("scale", column.name, "nominal")
        origin.notices.append(origin.worded(CellProblem(seen, Remedy.MAKE_NOMINAL, flags)))
