"""Resolves the user's references to columns."""

from collections.abc import Sequence

from pfca_common.text import wording
from pfca_common.text.wording import listed, quoted
from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import category_text, trimmed


class ColumnIndex:
    """Finds a column by its name or else by its number in the source."""

    def __init__(self, names: Sequence[str], origin: Origin) -> None:
        self.names, self.origin = names, origin
        self._numbered = {str(position + 1): position for position in range(len(names))}
        named = [(category_text(name), position) for position, name in reversed(list(enumerate(names))) if name]
        spelled_out = {category_text(wording.reference(name)): position for position, name in enumerate(names) if name}
        self._headed = spelled_out | dict(named)
        self.positions = self._numbered | self._headed

    def get(self, reference: str) -> int | None:
        return self.positions.get(category_text(reference), self.positions.get(category_text(trimmed(reference))))

    def is_heading(self, reference: str) -> bool:
        return category_text(trimmed(reference)) in self._headed

    def one(self, reference: str, option: str) -> int:
        position, option = self.get(reference), self.origin.option(option)
        if position is None:
            known = listed([name for name in self.names if name], 10) or "none"
            raise self.origin.error(f"{option} names no column with {quoted(reference)}; the columns are {known}")
        if (by_number := self._numbered.get(digits := trimmed(reference), position)) != position:
            other = quoted(self.names[by_number])
            notice = f"{option} took the column headed {quoted(digits)}; column number {digits} is another, {other}"
            self.origin.notices.extend([notice] * (notice not in self.origin.notices))
        return position

    def parts(self, reference: str) -> list[str]:
        """The columns that a reference lists.

        A reference that is not a name itself can list several, between commas.
        """
        return [reference] if self.get(reference) is not None else reference.split(",")

    def several(self, references: Sequence[str], option: str, may_lack: bool = False) -> set[int]:
        parts = [part for reference in references for part in self.parts(reference)]
        return {self.one(part, option) for part in parts if not may_lack or self.get(part) is not None}

    def request(self, request: str) -> tuple[str, str]:
        """Splits COLUMN=KIND. A name can hold `=` too, as can a category."""
        splits = [(request[:at], request[at + 1 :]) for at, sign in enumerate(request) if sign == "="]
        return next((split for split in reversed(splits) if self.get(split[0]) is not None), splits[0])
