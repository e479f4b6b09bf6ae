"""Finds which of several lists of spellings a cell's text is in."""

import fnmatch
import re
from collections.abc import Sequence

from pfca_common.column_scale import Spelling
from pfca_tables.scaling.cells import Coded, folded, number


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

        No pattern takes a text that marks a missing value. A `Coded` text matches by itself, by its label, or
        else by a code that is a text.
        """
        if not (self._literals or self._patterns):
            return None
        if not isinstance(text, Coded):
            return self._rank(folded(text), value, is_missing)
        forms = [(text or text.label, value), *[(text.label, value)] * bool(text.label)]
        if isinstance(text.code, str):
            forms.append((text.code, number(text.code, ".")))
        ranks = (self._rank(folded(form), its_value, is_missing) for form, its_value in forms)
        return next((rank for rank in ranks if rank is not None), None)

    def _rank(self, text: str, value: float | None, is_missing: bool) -> int | None:
        ranks = [self._literals[each] for each in (text, value) if each in self._literals]
        ranks += [] if is_missing else [rank for rank, pattern in self._patterns if pattern.match(text)]
        return min(ranks, default=None)
