"""Whether a table's rows are different people: the rows that have no id, and the ids that repeat."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from statistics import median

from pfca_common.text.wording import counted, number_text, quoted
from pfca_tables.reading.tables.object_names import is_names_heading
from pfca_tables.reading.tables.table import Table
from pfca_tables.scaling.cells import DASHES, is_missing
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.dates import days_of
from pfca_tables.scaling.inference import FEW_VALUES

MANY_PEOPLE = 30  # more than a column such as site_id usually has values
LONG_ID = 6  # digits
_NUMBER = r"[ _.-]?(?:id|key|name|no|nr|nbr|num|number|code)"
_PERSON = re.compile(
    rf"(?:patient|pat|pt|subject|subj|person|participant|record|case|encounter)({_NUMBER})?|(id|pid|mrn|ssn|usubjid|seqn)",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r".*[ _.-](nbr|num|number)", re.IGNORECASE)


def ids_among(names: Sequence[str], marks: Sequence[str]) -> list[str]:
    """Each object's name if it is an id, and else "". A mark of a missing value is no id."""
    return ["" if is_missing(name, marks) or name in DASHES else name for name in names]


def looks_like_ids(column: Column) -> bool:
    """Whether the values may each stand for one person, wherever the column is and however often they repeat."""
    values, rows = _present(column)
    digits = [sum(map(str.isdecimal, text)) for text in values]
    if (person := _PERSON.fullmatch(column.name)) and (any(person.groups()) or any(digits)):
        return len(values) > 2  # "case" can be a truth value
    if person or is_names_heading(column.name) or _NUMBERED.fullmatch(column.name):
        return len(values) > min(MANY_PEOPLE, max(2, rows // 2))
    if len(values) <= FEW_VALUES:
        return False
    is_one_length = len(set(map(len, values))) == 1
    if not all(map(str.isdecimal, values)):
        is_code = is_one_length and min(digits) >= 3  # such as P001
        return is_code and not any(column.numbers) and not any(days_of(column.texts))
    if all(text.endswith("0") for text in values):  # a measure in coarse steps
        return False
    if median(digits) > LONG_ID or (is_one_length and (digits[0] == LONG_ID or min(values).startswith("0"))):
        return True
    return may_hold_ids(column) and max(map(int, values)) - min(map(int, values)) < 2 * len(values)


def may_hold_ids(column: Column) -> bool:
    """Whether the values are whole numbers that hardly repeat, as ids are, but as incomes can be too."""
    values, rows = _present(column)
    return len(values) > max(FEW_VALUES, 0.9 * rows) and all(map(str.isdecimal, values))


def _present(column: Column) -> tuple[set[str], int]:
    """The values that are not missing, with 7012 for 7012.0, and the number of rows that have one."""
    present = [not missing and text not in DASHES for text, missing in zip(column.texts, column.missing, strict=True)]
    cells = compress(zip(column.texts, column.numbers, strict=True), present)
    values = {text if value is None or text.isdecimal() else number_text(value) for text, value in cells}
    return values, column.count_of(present)


def repeats(ids: Sequence[str]) -> str | None:
    """A sentence on the ids that stand in several rows, if any does."""
    if len(set(ids)) == len(ids):
        return None
    repeated = [rows for name, rows in Counter(ids).items() if name and rows > 1]
    verb = "stands" if len(repeated) == 1 else "stand"
    sentence = f"{counted(len(repeated), 'id')} {verb} in {sum(repeated):,} rows, each of which counts as an object"
    return sentence if repeated else None


def repeated_people(table: Table, names: Column | None, marks: Sequence[str]) -> list[str]:
    """Notices of the columns that are headed like people's ids and repeat them, whether the columns are read or not."""
    notices, has_own_rows = [], table.has_header and not (table.is_context or table.used_up)
    for place, column in enumerate(table.columns if has_own_rows else ()):
        person = _PERSON.fullmatch(column.name)
        has_ids = person and (any(person.groups()) or any(sign.isdecimal() for sign in "".join(column.texts[:9])))
        if column is not names and (has_ids or (not place and names is None and is_names_heading(column.name))):
            ids = ids_among(column.texts, marks)
            people, rows = len(set(ids) - {""}), column.count_of(list(map(bool, ids)))
            if FEW_VALUES < people < rows:
                notices.append(
                    f"{people:,} values of {quoted(column.name)} stand in {rows:,} rows; if they tell people apart, "
                    "then a person counts as an object once for each row"
                )
    return notices
