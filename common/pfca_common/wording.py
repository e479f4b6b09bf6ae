"""The parts of messages: counts, flags and quotations. A message stays one short line whatever it quotes."""

import shlex
from collections.abc import Sequence

from pfca_common.text import printable


def clipped(text: str, longest: int = 60) -> str:
    return printable(text if len(text) <= longest else text[: longest - 1] + "…")


def quoted(value: object) -> str:
    return f"'{clipped(str(value))}'"


def listed(values: Sequence[object], most: int = 5) -> str:
    rest = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(quoted, values[:most])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def flag(name: str, value: str, kind: str = "") -> str:
    """A flag as it can be pasted into a shell: `--drop age`, or with a kind, `--scale 'hair colour=nominal'`."""
    return f"--{name} {shlex.quote(clipped(value) + (f'={kind}' if kind else ''))}"


def number_text(value: float) -> str:
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
