"""The days that a column's cells spell, for cuts on dates. A time of day is ignored."""

import re
from collections.abc import Sequence
from datetime import date

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:end]: number for number, name in enumerate(_NAMES.split(), 1) for end in range(3, 10)}
_TIME = r"(?:[T :,]+[0-9]{1,2}:[0-9]{2}.{0,24})?"
_YEAR_FIRST = re.compile(rf"([0-9]{{4}})[-/.]([0-9]{{1,2}})[-/.]([0-9]{{1,2}}){_TIME}")
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})([-/.]) ?([0-9]{{1,2}})\2 ?([0-9]{{4}}){_TIME}")
_DAY_AND_NAME = re.compile(rf"([0-9]{{1,2}})[-. ]*([A-Za-z]{{3,9}})[-., ]*([0-9]{{4}}){_TIME}")
_NAME_AND_DAY = re.compile(rf"([A-Za-z]{{3,9}})\.? ([0-9]{{1,2}}),? ([0-9]{{4}}){_TIME}")
_UNKNOWN = r"(?:--?|\?\?|00|UNK?|UK|NK|XX)"
_YEAR = "(?P<year>[12][0-9]{3})"
_PARTIAL = [
    re.compile(rf"{_YEAR}(?:[-/](?:{_UNKNOWN}|(?P<month>[0-9]{{2}}))(?:[-/]{_UNKNOWN})?)?", re.IGNORECASE),
    re.compile(
        rf"(?:{_UNKNOWN}[-/. ]?)?(?:{_UNKNOWN}|(?P<month>[0-9]{{1,2}}(?=[-/.])|[A-Z]{{3,9}}))[-/. ]*{_YEAR}",
        re.IGNORECASE,
    ),
]

Days = tuple[int, ...]  # that a text can mean, as `date.toordinal` numbers them


def days_of(texts: Sequence[str]) -> list[Days]:
    """For each text no day, one, or two if the column leaves open whether 01/02/2024 has its day or month first."""
    readings = list(map(_both_orders, texts))
    orders = {day_first is None for day_first, month_first in readings if (day_first is None) != (month_first is None)}
    if len(orders) == 1:
        is_month_first = orders.pop()
        readings = [(pair[is_month_first],) * 2 for pair in readings]
    return [tuple({day for day in pair if day is not None}) for pair in readings]


def span_of(text: str) -> tuple[int, int] | None:
    """The first and the last day of a date that is known only to the month or the year, as 2021-07 and 2018 are."""
    if not (found := next(filter(None, (pattern.fullmatch(text) for pattern in _PARTIAL)), None)):
        return None
    first = _day(found["year"], found["month"] or "1", "1")
    last = max(_day(found["year"], found["month"] or "12", str(day)) or 0 for day in range(28, 32))
    return (first, last) if first else None


def iso_day(text: str) -> int | None:
    """The day of a cut, which is always written as 2020-03-01."""
    return _both_orders(text)[0] if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text) else None


def _both_orders(text: str) -> tuple[int | None, int | None]:
    """The day if the column has days first, and if it has months first. Most forms leave no choice."""
    day = None
    if found := _YEAR_FIRST.fullmatch(text):
        day = _day(found[1], found[2], found[3])
    elif found := _DAY_AND_NAME.fullmatch(text):
        day = _day(found[3], found[2], found[1])
    elif found := _NAME_AND_DAY.fullmatch(text):
        day = _day(found[3], found[1], found[2])
    elif found := _YEAR_LAST.fullmatch(text):
        day = _day(found[4], found[3], found[1])
        if found[2] != ".":  # wherever points are used, the day comes first
            return day, _day(found[4], found[1], found[3])
    return day, day


def _day(year: str, month: str, day: str) -> int | None:
    try:
        number = int(month) if month.isdecimal() else _MONTHS.get(month.lower(), 0)
        return date(int(year), number, int(day)).toordinal()
    except ValueError:
        return None
