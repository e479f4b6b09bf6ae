"""What the text of one cell can mean: a truth value, a missing value or a number."""

import datetime
import decimal
import math
import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from typing import Self

import numpy as np

from pfca_common.text.wording import number_text, quoted, reference

MISSING_MARKS = ("?", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "\\N")
_MARKS = frozenset(MISSING_MARKS)
_ERROR = re.compile(r"#¡?[A-ZÀ-Ý][A-ZÀ-Ý/0]{2,11}[!?]|Err:[0-9]{3}")  # a spreadsheet's error, such as #REF! or #WERT!
# These words stand for "nothing" among truth values and numbers, but among words they can be a category.
DASHES = frozenset({"-", "–", "—", "."})
# These texts are truth values only in the right company: "F" may be a sex, and "N" a region.
LETTERS = frozenset({"y", "n", "t", "f"})

# Spreadsheets write TRUE and FALSE in the user's language.
_TRUE = "1 x × ✓ ✔ ☑ true yes checked y t ja oui sí sì sim wahr vrai verdadero vero waar"
_FALSE = "0 ☐ false no unchecked n f nein non não nee falsch faux falso onwaar"
_TRUTH = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys([*_FALSE.split(), *DASHES], False)
_WHOLE_TRUTH = re.compile(r"[01][.,]0{1,2}|0[.,]0+|1[.,]0{4,}")  # not 1.000, which can be a thousand

_PADDING = (
    " \t\r\n\v\f\x85\xa0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u200b\u202f\u3000\ufeff"
)
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]+)?")
_ASCII = str.maketrans("−０１２３４５６７８９．，－＋", "-0123456789.,-+")
_UNIT = re.compile(r"^([+-]?)[$€£¥]\s?|\s?[$€£¥%]$")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} \xa0\u202f'’][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {mark: str.maketrans({**dict.fromkeys(group + " \xa0\u202f'’"), mark: "."}) for mark, group in (".,", ",.")}


class Exact(str):
    """The text of a number that came as a number, so that its point is a decimal point in any locale."""

    __slots__ = ()


class Stated(str):
    """A text such as NA that is a value, because its typed source has its own way to mark missing values."""

    __slots__ = ()


class Coded(str):
    """A value that its source stores as a `code`, perhaps with a `label`. Its text is the label, if it has one.

    The text is empty if the source declares the value missing, so that only a study can tell it from a blank.
    """

    code: float | str | None
    label: str

    @classmethod
    def of(cls, text: str, code: float | str | None = None, label: str = "") -> Self:
        cell = cls(text)
        cell.code, cell.label = code, label
        return cell


def code_of(text: str) -> float | None:
    """The number as which the source stores a `Coded` text."""
    return text.code if isinstance(text, Coded) and not isinstance(text.code, str) else None


def shown(text: str) -> str:
    """A cell's text for a message, even if the source declares it missing."""
    if text or not isinstance(text, Coded) or text.code is None:
        return text
    return text.label or (text.code if isinstance(text.code, str) else number_text(text.code))


def is_missing(text: str, marks: Sequence[str]) -> bool:
    """Whether a text marks a missing value. The user's `marks` replace the usual marks.

    A spreadsheet's error is missing too, unless `marks` is just ''.
    """
    if not text or (marks and (text in marks or reference(text) in marks)):
        return True
    if text in _MARKS and not marks:
        return not isinstance(text, Stated | Coded)
    return text[0] in "#E" and is_error(text) and (not marks or any(marks))


def is_error(text: str) -> bool:
    return bool(_ERROR.fullmatch(text)) and not isinstance(text, Stated | Coded)


def stated(texts: Sequence[str], declared: Container[str] | None = None) -> Sequence[str]:
    """The texts of a typed column, in which the missing marks that are values have become `Stated`.

    A mark is a value if the column has `declared` it. Without a declaration, all marks among words are values.
    """
    if declared is not None:
        return [Stated(text) if text and text in declared and is_missing(text, ()) else text for text in texts]
    if _MARKS.isdisjoint(texts) or all(is_missing(text, ()) or is_truth_or_number(text) for text in texts):
        return texts
    return [Stated(text) if text in _MARKS else text for text in texts]


def trimmed(text: str) -> str:
    return text.strip(_PADDING)


def category_text(text: str) -> str:
    """One spelling for an accented letter, which systems compose differently."""
    return unicodedata.normalize("NFC", text)


def folded(text: str) -> str:
    """One spelling for texts that differ only in case or in their outer spaces."""
    return category_text(trimmed(text).casefold())


def unpadded(text: str) -> str:
    """The text without the zeros that lead a number, which spreadsheets drop."""
    return re.sub(r"(?<![0-9.,])0+(?=[0-9])", "", text)


def twins(names: Iterable[str]) -> str | None:
    """The first two names that differ only in case, leading zeros, the form of their letters or a last point."""
    spellings: dict[str, str] = {}
    for name in names:
        twin = spellings.setdefault(unpadded(unicodedata.normalize("NFKC", name).casefold().rstrip(". ")), name)
        if twin != name:
            return f"both {quoted(twin)} and {quoted(name)}"
    return None


def cell_text(value: object) -> str:
    """Any cell as trimmed text. A missing cell is empty."""
    if isinstance(value, str):
        return trimmed(str(value))
    if value is None or type(value) is int:
        return "" if value is None else str(value)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating | decimal.Decimal):
        number = float(str(value))  # by way of text, so that a 32-bit 0.1 stays 0.1
        if isinstance(value, decimal.Decimal) and value.is_finite() and abs(value.adjusted()) < 100:
            digits = f"{value:f}"
            if abs(number) >= 2**53 or decimal.Decimal(repr(number)) != value:  # a float would lose digits
                return Exact(digits.rstrip("0").removesuffix(".") if "." in digits else digits)
        return "" if math.isnan(number) else Exact(number_text(number))
    if isinstance(value, bytes):
        return trimmed(value.decode(errors="backslashreplace"))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return _duration_text(value)
    return trimmed(str(value))


def _duration_text(value: datetime.timedelta) -> str:
    """A duration in hours, as in 26:00:00, so that a duration below a day is written as that time of day is."""
    size = abs(value)
    minutes, seconds = divmod(size.days * 86400 + size.seconds, 60)
    nanoseconds = getattr(size, "nanoseconds", 0)  # pandas' durations have nanoseconds
    digits = f"{size.microseconds:06}{nanoseconds:03}" if nanoseconds else f"{size.microseconds:06}"
    fraction = f".{digits}" if int(digits) else ""
    return f"{'-' * (value.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{fraction}"


def are_codes(texts: Iterable[str]) -> bool:
    """Whether texts with a point tell more apart than their numbers would, as 047.3 does, or 612.1 beside 612.10."""
    plain = {text for text in texts if not isinstance(text, Exact) and PLAIN_NUMBER.fullmatch(text)}
    values = set(map(float, plain))
    if all(value.is_integer() for value in values):
        return False
    return len(values) < len(plain) or any(text != unpadded(text) for text in plain)


def truth(text: str) -> bool | None:
    """The truth value that a text spells, if it spells one."""
    if _WHOLE_TRUTH.fullmatch(text):
        return text[0] == "1"
    return _TRUTH.get(text.lower().removesuffix("\ufe0f"))


def are_letter_codes(texts: Iterable[str]) -> bool:
    """Whether single letters, some of them truth values elsewhere, are codes here: M and F, or x, y and z."""
    letters: set[str] = set()
    for text in filter(None, texts):
        if len(text) > 1 or not text.isalpha():
            return False
        letters.add(text.lower())
    truths = letters & {*LETTERS, "x"}
    return truths != letters and truths not in (set(), {"x"}, {"y"}, {"y", "n"}, {"t", "f"})


def number(text: str, mark: str) -> float | None:
    """The finite number that a text spells with this decimal mark. It may have thousands marks and a unit sign."""
    if isinstance(text, Exact):
        mark = "."
    if mark == "." and PLAIN_NUMBER.fullmatch(text):
        return float(text)
    bare = _UNIT.sub(r"\1", text.translate(_ASCII))
    if not _NUMBER[mark].fullmatch(bare):
        return None
    value = float(bare.translate(_PLAIN[mark]))
    return value if math.isfinite(value) else None


def is_truth_or_number(text: str) -> bool:
    return truth(text) is not None or is_number(text)


def is_number(text: str) -> bool:
    return number(text, ".") is not None or number(text, ",") is not None
