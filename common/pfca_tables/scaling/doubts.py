"""Notices about a column that fits its scale, and may still mean something else. Each needs strong evidence."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import compress

import numpy as np

from pfca_common.text.wording import listed, literal, number_text, quoted
from pfca_tables.scaling.blanks import provides_for_missing
from pfca_tables.scaling.cells import code_of
from pfca_tables.scaling.dates import days_of
from pfca_tables.scaling.scale import Fit

_CODE = re.compile(r"-[1-9]|-?(9+[0-9]|99+(\.9+)?|88+|77+|66+|2999)")
_LEAST_GAP = 7  # between a negative code and the measurements, if none of those is negative
_FIRST_REAL_DAY, _LAST_REAL_DAY = date(1900, 1, 2).toordinal(), date(2098, 12, 31).toordinal()


def is_yes_or_missing(fit: Fit) -> bool:
    """Whether a yes/no column has no "no", since its other cells were read as missing. They may be meant as no."""
    if fit.scale.kind != "yes/no" or provides_for_missing(fit.scale) or not fit.missing.any():
        return False
    says_yes = fit.patterns[:, 0]
    return bool(says_yes.any() and (says_yes | fit.missing | fit.excluded).all())


def code_notices(fit: Fit, has_study: bool = False) -> Iterator[str]:
    """A notice if a column is cut as measurements, and has values such as -99 or the year 2999, far from the rest."""
    if not fit.scale.cuts or not (codes := list(compress(fit.column.texts, _missing_codes(fit)))):
        return
    column, codes = fit.column, sorted(set(codes))
    if has_study:
        spelled = [float(text) if _CODE.fullmatch(text) else text for text in codes]
        remedy = f"missing = {literal(spelled)} under that column in the study makes them missing"
    else:
        remedy = f"{column.missing_flags(*codes[:12])} makes them missing, in every column"
    seen = f"column {quoted(column.name)} has {listed(codes, 12)}, far from its other values"
    yield f"{seen}; if they are codes, {remedy}"


def _missing_codes(fit: Fit) -> list[bool]:
    column = fit.column
    if fit.scale.dates:
        values = np.array([days[0] if days else np.nan for days in days_of(column.texts)], dtype=float)
    else:
        values = np.array(column.numbers, dtype=float)
    values[fit.missing | fit.excluded] = np.nan
    if fit.scale.dates:
        is_code = (values < _FIRST_REAL_DAY) | (values > _LAST_REAL_DAY)
    else:
        is_code = np.isin(values, [value for value in _extremes(values) if _CODE.fullmatch(number_text(value))])
    rest = values[~is_code & ~np.isnan(values)]
    if len(rest) < 3:
        return []
    low, high = rest.min(), rest.max()
    is_far = (values < low - (high - low)) | (values > high + (high - low))
    if low >= 0 and (values[values < 0] <= low - _LEAST_GAP).all():
        is_far |= values < 0
    is_labelled = [code_of(text) is not None for text in column.texts]  # noted elsewhere
    return list(is_code & is_far & ~np.array(is_labelled, dtype=bool))


def _extremes(values: np.ndarray) -> list[float]:
    """The lowest and the highest few values, among which codes would be."""
    distinct: list[float] = np.unique(values[~np.isnan(values)]).tolist()
    return distinct[:12] + distinct[-12:]
