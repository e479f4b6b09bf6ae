"""CSV rows whose cells hold lists of names, and stay text in a spreadsheet or a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from pfca_common.lattice.result import Result
from pfca_common.options.job_caveats import figure_caveats
from pfca_common.text.escaping import printable, spreadsheet_safe

SEPARATOR = "; "

Cell = str | float | None


@lru_cache(maxsize=2**14)
def item(name: str) -> str:
    """A name as it stands in a list."""
    text = guarded(name)
    return _quoted(text) if not text or text != text.strip() or ";" in text or '"' in text else text


def guarded(text: str) -> str:
    return spreadsheet_safe(printable(text))


def listed(names: Iterable[str]) -> str:
    return SEPARATOR.join(map(item, names))


def table(result: Result, header: str, rows: Iterable[Sequence[Cell]], notes: Sequence[str] = ()) -> Iterator[str]:
    """The lines of a CSV file. If the figures are not exact, a last column says so in the first row."""
    note = " ".join([*figure_caveats(result.job, of_lattice=not notes), *notes])
    last: list[Cell] = [guarded(note)] if note else []
    yield header + (",note\n" if note else "\n")
    for cells in rows:
        yield _row(*cells, *last)
        last = [None] * len(last)
    if result.bound and any(last):  # a list without rows would seem to say that the table has no such thing
        yield _row(*[None] * (header.count(",") + 1), *last)


def basis_table(
    result: Result, header: str, rows: Iterable[Sequence[Cell]], notes: Sequence[str] = ()
) -> Iterator[str]:
    """The lines of a basis. If a minimum support cut it short, a further column says so in every row."""
    if result.min_support:
        header, rows = f"{header},min_support", ([*cells, result.min_support] for cells in rows)
    return table(result, header, rows, notes)


def _row(*cells: Cell) -> str:
    return ",".join(_quoted(c) if isinstance(c, str) else "" if c is None else str(c) for c in cells) + "\n"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
