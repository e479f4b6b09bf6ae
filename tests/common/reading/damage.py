"""Seeded damage to files, and the options and limits under which the damaged files are read and judged."""

import os
from itertools import compress

from pfca_common.options.limits import Limits

ROUNDS = int(os.environ.get("PFCA_FUZZ_ROUNDS", 500))  # raise it after a change to a reader
LIMITS = Limits(max_unzipped_mb=1, max_objects=1000, max_attributes=100)
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;\"'0129X.-=[]{}<>\0\x1b\xff"),
    *(text.encode() for text in ("\ufeff", "²", "٣", "1e999", "9" * 5000, "1,234", "null", "\\ud800", "id", "sep=")),
]
OPTIONS = [
    *[{}] * 8,
    {"header": False},
    {"header": True},
    {"names": 1},
    {"names": "none"},
    {"skip": 1},
    {"drop": 2},
    {"decimal": ","},
    {"delimiter": " "},
    {"encoding": "utf-16"},
    {"missing": ["", "1"]},
    {"input_format": "csv"},
    *({"input_format": name} for name in ("dat", "oal", "con", "baskets", "pairs")),
    {"input_format": "baskets", "header": True, "names": 1},
    {"input_format": "baskets", "drop": 1},
    {"input_format": "pairs", "names": "1,2", "columns": 3},
    *({"scale": f"*={kind}"} for kind in ("yes/no", "nominal", "interordinal", "1,2", "list", "list:a,b")),
]


def damaged(data, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randint(0, len(data))
        end = start + chance.choice([0, 0, 1, 1, 3, 10, 1000])
        data = data[:start] + chance.choice([b"", data[start:end] * 2, *chance.sample(PIECES, 3)]) + data[end:]
    return data


def rows_of(reading):
    """The table in one line: each object, with its attributes in alphabetical order."""
    context = reading.context
    rows = (sorted(compress(context.attributes, row)) for row in context.incidence)
    return " | ".join(" ".join([f"{name}:", *row]) for name, row in zip(context.objects, rows, strict=True))


def assert_short_lines(lines, data):
    for line in lines:
        assert len(line) < 1000, data
        assert not any(ord(sign) < 32 or 127 <= ord(sign) < 160 for sign in line), data


def assert_both_outcomes(were_read):
    """Damage that is always refused never gets far into a reader, and damage that is always read tests no refusal."""
    assert 0.03 < sum(were_read) / len(were_read) < 0.7  # the files' shares lie between 0.06 and 0.5
