"""Finds the columns that a template or a study names among the headings of a table."""

from collections import defaultdict
from collections.abc import Sequence

from pfca_tables.scaling.cells import category_text, folded


class Headings:
    """A table's headings. An accented letter matches however a system composes it."""

    def __init__(self, headings: Sequence[str], any_case: bool) -> None:
        """With `any_case`, a heading also matches in another case and with other outer spaces."""
        spellings = (category_text, folded) if any_case else (category_text,)
        self._places = {spelling: defaultdict[str, list[int]](list) for spelling in spellings}
        for spelling, places in self._places.items():
            for place, heading in enumerate(headings):
                places[spelling(heading)].append(place)

    def places(self, *wanted: str) -> list[int]:
        """The places of the wanted headings, in their order. Case counts only where it tells two headings apart."""
        return list(dict.fromkeys(place for heading in wanted for place in self._closest(heading)))

    def _closest(self, heading: str) -> list[int]:
        matches = (places.get(spelling(heading)) for spelling, places in self._places.items())
        return next(filter(None, matches), [])
