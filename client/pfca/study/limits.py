"""The limits of a study file. Size and nesting are checked on its text, since tomllib needs memory by their square."""

import re

from pfca_common.errors import InputError

MOST_BYTES = 1_000_000
DEEPEST = 8  # the parts of one dotted key, and the brackets that are open at once
MOST_SPELLINGS = 10_000  # in one column
LONGEST_SPELLING = 1_000

# A string or a comment is one token, so that the signs in it do not count. One that is left open runs to its end.
_TOKEN = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|\'\'\'(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?"
    r"|#[^\n]*+|[\[\]{}.,=\n]",
    re.DOTALL,
)


def check_size(data: bytes, label: str) -> None:
    if len(data) > MOST_BYTES:
        raise InputError(f"{label} has more than the {MOST_BYTES:,} bytes that a study file may have; is it a table?")


def check_nesting(text: str, label: str) -> None:
    parts, depth = 1, 0
    for token in _TOKEN.finditer(text):
        if (sign := token[0][0]) not in "\"'":
            parts = parts + 1 if sign == "." else 1
            depth = max(0, depth + (sign in "[{") - (sign in "]}"))
        if max(parts, depth) > DEEPEST:
            line = text.count("\n", 0, token.start()) + 1
            what = "parts in a dotted key" if parts > DEEPEST else "brackets open at once"
            raise InputError(f"{label}, line {line}: a study file may have at most {DEEPEST} {what}")
