"""Lists of names as they read in a terminal."""

from collections.abc import Iterable, Sequence

from pfca_common.text.escaping import printable


def braced(names: Sequence[str], positions: Iterable[int]) -> str:
    return "{" + printable(", ".join(map(names.__getitem__, positions))) + "}"


def abridged(names: Iterable[str], count: int, width: int) -> str:
    """As many of `count` names as fit in about `width` characters, and how many are left."""
    shown: list[str] = []
    for name in map(printable, names):
        if shown and len(", ".join([*shown, name])) > width:
            break
        shown.append(name if len(name) <= width else name[: width - 3] + "...")
    rest = f" (+{count - len(shown):,})" if len(shown) < count else ""
    return ", ".join(shown) + rest if count else "-"
