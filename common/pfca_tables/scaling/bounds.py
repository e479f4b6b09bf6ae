"""Numbers that are known only by a bound, as laboratories and anonymised files write them: `<5`, `≥60`, `90+`."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, Self

_BOUNDED = re.compile(r"(<=?|>=?|=<|=>|[≤≥≦≧⩽⩾＜＞])\s*(\S.*)|([0-9][0-9.,]*)\s?(\+)(\s?[^\W\d]*)", re.DOTALL)
_SIGN = re.compile("[<>+≤≥≦≧⩽⩾＜＞]")
_BELOW, _STRICT = ("<", "<=", "=<", "≤", "≦", "⩽", "＜"), ("<", ">", "＜", "＞")


class Bound(NamedTuple):
    """The number that a cell names, and the least and the greatest that the cell can stand for."""

    number: float
    low: float
    high: float

    @classmethod
    def of(cls, sign: str, number: float) -> Self:
        far = -math.inf if sign in _BELOW else math.inf
        near = math.nextafter(number, far) if sign in _STRICT else number
        return cls(number, min(near, far), max(near, far))

    @property
    def nearest(self) -> float:
        """The possible number that is closest to the bound. It stands for the cell wherever the cuts are decided."""
        return self.low if math.isfinite(self.low) else self.high

    def decides(self, threshold: float) -> bool:
        """Whether all possible numbers are above the threshold, or none is."""
        return self.low > threshold or self.high <= threshold


def split_bound(text: str) -> tuple[str, str]:
    """A cell's sign of a bound, which is empty if it has none, and the rest."""
    found = _BOUNDED.fullmatch(text)
    return (found[1] or found[4], found[2] or found[3] + found[5]) if found else ("", text)


def is_signed(text: str) -> bool:
    """Whether a text is written as a bound, even if no number can be read in it, as in `<LOD`."""
    return bool(_BOUNDED.fullmatch(text))


def signed(texts: Sequence[str]) -> list[int]:
    """The places of the texts that are written as bounds. Most columns have none, which one search shows."""
    return [place for place, text in enumerate(texts) if is_signed(text)] if _SIGN.search("".join(texts)) else []
