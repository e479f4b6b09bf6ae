"""Whether a table's rows are different people: the rows that have no id, and the ids that repeat."""

from collections import Counter
from collections.abc import Sequence

from pfca_common.text.wording import counted, quoted
from pfca_tables.reading.tables.object_names import is_names_heading
from pfca_tables.reading.tables.table import Table
from pfca_tables.scaling.cells import DASHES, is_missing
from pfca_tables.scaling.inference import FEW_VALUES


def ids_among(names: Sequence[str], marks: Sequence[str]) -> list[str]:
    """Each object's name if it is an id, and else "". A mark of a missing value is no id."""
    return ["" if is_missing(name, marks) or name in DASHES else name for name in names]


def repeats(ids: Sequence[str]) -> str | None:
    """A sentence on the ids that stand in several rows, if any does."""
    if len(set(ids)) == len(ids):
        return None
    repeated = [rows for name, rows in Counter(ids).items() if name and rows > 1]
    verb = "stands" if len(repeated) == 1 else "stand"
    sentence = f"{counted(len(repeated), 'id')} {verb} in {sum(repeated):,} rows, each of which counts as an object"
    return sentence if repeated else None


def unnamed_repeats(table: Table, marks: Sequence[str]) -> list[str]:
    """A notice if the first column is headed like ids, and was not taken for the names because so many repeat."""
    first = table.columns[0] if table.columns and table.has_header and not table.is_context else None
    if first and is_names_heading(first.name) and len(first.texts) > FEW_VALUES:
        found = repeats(ids_among(first.cells(), marks))
        return [f"if column {quoted(first.name)} tells people apart, then {found}"] if found else []
    return []
