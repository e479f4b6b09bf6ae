"""Whether an empty cell, a lone point or a dash among truth values says "no", or marks a missing value.

An empty cell is missing where "no" has a spelling of its own. In a column of marks such as X, it is the "no".
"""

from collections.abc import Sequence
from itertools import chain, compress

import numpy as np
from numpy.typing import NDArray

from pfca_common.column_scale import ColumnScale
from pfca_common.sets.arrays import Bools
from pfca_common.text.wording import listed
from pfca_tables.scaling.cells import DASHES, Coded, truth
from pfca_tables.scaling.column import Column

_TICKS = ("x", "×", "✓", "✔")


def spells_out_no(column: Column, scale: ColumnScale | None) -> bool:
    """Whether a column holds truth values, and has a spelling of its own for "no". `scale` is its scale, if given."""
    if scale and (scale.kind != "yes/no" or _is_given_a_no(scale)):
        return scale.kind == "yes/no"
    is_truths = all(truth(text) is not None for text in column.present())
    return is_truths and any(truth(text) is False and text not in DASHES for text in column.texts)


def missing_signs(scale: ColumnScale, column: Column, ranks: NDArray[np.float64]) -> tuple[str, ...]:
    """Which of the empty text, the point and the dashes mark a missing value in a yes/no column.

    `ranks` is 0 for each text that the scale takes for a "no". A sign that a study lists as a spelling is no mark.
    """
    signs: tuple[str, ...]
    if _is_given_a_no(scale) or not DASHES.issuperset(compress(column.texts, ranks == 0)):
        signs = ("", *DASHES)
    elif any(text.lower().removesuffix("\ufe0f") in _TICKS for text in column.texts):
        signs = ("",) if provides_for_missing(scale) else ()
    else:
        signs = ("", ".") if column.no_is_spelled or provides_for_missing(scale) else ()
    spelled = set(chain(*scale.coding.spellings)) if scale.coding else set()
    return tuple(sign for sign in signs if sign not in spelled)


def provides_for_missing(scale: ColumnScale) -> bool:
    """Whether a study says what becomes of a missing value. Every empty cell of the column is then one."""
    return scale.unknown or bool(scale.coding and scale.coding.skips_unknown)


def blanks(column: Column) -> Bools:
    """The texts that are empty, and not because their source declares them missing."""
    return np.array([not text and not isinstance(text, Coded) for text in column.texts], dtype=bool)


def meant_as_no(column: Column) -> Bools:
    """The texts that `--blank-is-no` is about: the blanks, or in a column without any, its missing values."""
    signs = blanks(column) | np.array([text in DASHES for text in column.texts], dtype=bool)
    return signs if signs.any() else np.array(column.missing, dtype=bool)


def empty_columns(scales: Sequence[ColumnScale], columns: Sequence[Column]) -> list[str]:
    """A notice of the wholly blank columns that were read as "no", unless the table is a cross table."""
    plain = (scale for scale in scales if scale.kind == "yes/no" and not provides_for_missing(scale))
    headings = {heading.casefold() for scale in plain for heading in scale.headings}
    empty = [column.name for column in columns if _is_all_blank(column) and column.name.casefold() in headings]
    if not empty or all(scale.kind == "yes/no" for scale in scales):
        return []
    return [f"column {listed(empty)} is blank in every row, which was read as no; if its values are unknown, write NA"]


def _is_all_blank(column: Column) -> bool:
    is_settled = column.no_is_spelled or column.blank_is_no
    return bool(column.texts) and not is_settled and not any(column.texts) and bool(blanks(column).all())


def _is_given_a_no(scale: ColumnScale) -> bool:
    return bool(scale.coding and scale.coding.spellings and scale.coding.spellings[0])
