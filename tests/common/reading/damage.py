"""Seeded damage to files, and the options and limits under which the damaged files are read."""

import os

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
