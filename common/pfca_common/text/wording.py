"""The parts of messages: counts, flags and quotations. A message stays one short line whatever it quotes."""

import difflib
import hashlib
import json
import shlex
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime

from pfca_common.text.escaping import printable


def clipped(text: str, longest: int = 60) -> str:
    return printable(text if len(text) <= longest else text[: longest - 1] + "…")


def quoted(value: object) -> str:
    return f"'{clipped(str(value))}'"


def listed(values: Sequence[object], most: int = 5) -> str:
    rest = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(quoted, values[:most])) + rest


def nearest(given: str, names: Iterable[str], likeness: float = 0) -> str:
    """The end of a message that suggests what may have been meant, if any name is that much alike."""
    folded, wanted = {name.casefold(): name for name in names}, given.strip().casefold()
    alike = [name for name in folded if name.startswith(wanted)]
    alike = (
        alike
        or difflib.get_close_matches(wanted, folded, 3, 0.8)
        or difflib.get_close_matches(wanted, folded, 3, likeness)
    )
    verb = "are" if len(alike) > 1 else "is"
    return f"; the nearest {verb} {listed([folded[name] for name in alike])}" if alike else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def flag(name: str, value: str, kind: str = "") -> str:
    """A flag as it can be pasted into a shell: `--drop age`, or with a kind, `--scale 'hair colour=nominal'`."""
    word = shlex.quote(reference(value) + (f"={kind}" if kind else ""))
    return (
        f"--{name} '{word}'" if word.endswith((",", ".")) else f"--{name} {word}"
    )  # unquoted, a final comma or full stop looks like the sentence's own


def reference(text: str) -> str:
    """A heading or a cell as advice spells it, which the options take for the text itself.

    A sign that cannot be printed is spelled out, and a text of several lines' length ends in a digest of the whole.
    """
    if len(spelled := printable(text)) <= 200:
        return spelled
    return f"{spelled[:40]}…{hashlib.sha256(spelled.encode()).hexdigest()[:12]}"


def number_text(value: float) -> str:
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)


def literal(value: object) -> str:
    """A text, number, truth value or list of them, as a study file writes it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        return number_text(value)
    text = json.dumps(value, ensure_ascii=False)
    return "".join(sign if printable(sign) == sign else f"\\u{ord(sign):04x}" for sign in text)


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"


def counts_of(counts: Mapping[str, int]) -> str:
    """Each count above zero with its name, as in `3 of 'age', 1 of 'sex'`."""
    return ", ".join(f"{count:,} of {quoted(name)}" for name, count in counts.items() if count)


def in_utc(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
