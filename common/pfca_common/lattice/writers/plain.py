"""Lists of names as they read in a terminal."""

from collections.abc import Iterable

from pfca_common.text import printable


def braced(names: Iterable[str]) -> str:
    return "{" + printable(", ".join(names)) + "}"


def abridged(names: Iterable[str], count: int, width: int) -> str:
    """As many of `count` names as fit in about `width` characters, and how many are left."""
    shown: list[str] = []
    for name in map(printable, names):
        if shown and len(", ".join([*shown, name])) > width:
            break
        shown.append(name if len(name) <= width else name[: width - 3] + "...")
    rest = f" (+{count - len(shown):,})" if len(shown) < count else ""
    return ", ".join(shown) + rest if count else "-"
