"""Finds which of several lists of spellings a cell's text is in."""

import fnmatch
import re
from collections.abc import Sequence

from pfca_common.column_scale import Spelling
from pfca_common.scaling.cells import Coded, folded


class Spellings:
    """Lists of spellings, of which the first that matches counts."""

    def __init__(self, lists: Sequence[Sequence[Spelling]], are_patterns: bool = False) -> None:
        self._literals: dict[Spelling | None, int] = {}
        self._patterns: list[tuple[int, re.Pattern[str]]] = []
        for rank, spellings in enumerate(lists):
            for spelling in spellings:
                if not isinstance(spelling, str):
                    self._literals.setdefault(spelling, rank)
                elif are_patterns and any(sign in spelling for sign in "*?["):
                    self._patterns.append((rank, re.compile(fnmatch.translate(folded(spelling)))))
                else:
                    self._literals.setdefault(folded(spelling), rank)

    def rank(self, text: str, value: float | None, is_missing: bool = False) -> int | None:
        """The position of the first list that has the text, or its `value` as a number.

        No pattern takes a text that marks a missing value. A `Coded` text matches by its label, or else by a
        code that is a text.
        """
        if not (self._literals or self._patterns):
            return None
        spelled = text.label or text if isinstance(text, Coded) else text
        rank = self._rank(folded(spelled), value, is_missing)
        if rank is None and isinstance(text, Coded) and isinstance(text.code, str):
            return self._rank(folded(text.code), None, is_missing)
        return rank

    def _rank(self, text: str, value: float | None, is_missing: bool) -> int | None:
        ranks = [self._literals[each] for each in (text, value) if each in self._literals]
        ranks += [] if is_missing else [rank for rank, pattern in self._patterns if pattern.match(text)]
        return min(ranks, default=None)
