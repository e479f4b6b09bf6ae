"""Lists of names, labelled facts and paragraphs as they read in a terminal."""

import textwrap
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


def labelled(facts: Sequence[tuple[str, str]]) -> list[str]:
    """Each text beside its label."""
    width = min(max([12, *(len(label) for label, _ in facts)]), 32) + 2
    return [
        textwrap.fill(text, 100, initial_indent=f"{label}  ".ljust(width), subsequent_indent=" " * width)
        for label, text in facts
    ]


def paragraphs(sections: Iterable[Sequence[str]]) -> str:
    """The sections that have lines, with an empty line between them."""
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"
