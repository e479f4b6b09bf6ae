"""Seeded damage to other tools' files, which must end in a reading or in an input error of one short line."""

import random

import pytest

from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from tests.common.reading.damage import (
    LIMITS,
    OPTIONS,
    ROUNDS,
    assert_both_outcomes,
    assert_short_lines,
    damaged,
    rows_of,
)
from tests.common.reading.other_workbooks import PETS, ods_cell, ods_row, xls, zipped
from tests.common.reading.statistical_writers import sas7bdat, written

pytestmark = pytest.mark.long

TEXTS = {
    "dense.arff": b"@relation r\n@attribute 'a b' {w,'y\\'z'}\n@attribute n real\n@data\nw,1.5 % c\n'y\\'z',?,{2}\n",
    "sparse.arff": b"@relation r\n@attribute a {t}\n@attribute s string\n@data\n{0 t,1 'p, q'}\n{1 r}\n{}\n",
    "three.tab": b"pet\ta\tb\tw\nstring\td\tx y\tc\nmeta\t\tclass\tw\ncat\t1\tx\t2\nowl\t?\ty\n",
    "one.tab": b"mS#pet\tD#a\ti#b\ncat\t1\t2\nowl\t0\t3\n",
    "gbk.csv": "姓名,牛奶\n模式,1\n".encode("gbk"),
}
TABLES = {
    "dense.arff": "w: n=1.5 | y'z:",
    "sparse.arff": "o1: a s=p, q | o2: s=r | o3:",
    "three.tab": "cat: a b=x | owl: b=y",
    "one.tab": "cat: a | owl:",
    "gbk.csv": "模式: 牛奶",
}
NEEDED = {"gbk.csv": {"encoding": "gbk"}}
CHOICES = [*OPTIONS, {"input_format": "arff"}, {"input_format": "orange"}]


def undamaged(data, name):
    return rows_of(read(data, ReadOptions(**NEEDED.get(name, {})), filename=name, limits=LIMITS))


def is_read(data, name, chance):
    options = chance.choice([{}, NEEDED[name]]) if name in NEEDED else {}
    try:
        reading = read(data, ReadOptions(**options | chance.choice(CHOICES)), filename=name, limits=LIMITS)
    except InputError as error:
        assert_short_lines([str(error)], data)
        return False
    assert_short_lines(reading.notices, data)
    return True


def with_two_bytes_changed(good, filled, chance):
    data = bytearray(good)
    for position in chance.sample(filled, 2):
        data[position] = chance.choice([0, 1, 255, chance.randrange(256)])
    return bytes(data)


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_text_gives_a_reading_or_an_input_error(name):
    chance = random.Random(name)
    assert undamaged(TEXTS[name], name) == TABLES[name]
    assert_both_outcomes([is_read(damaged(TEXTS[name], chance), name, chance) for _ in range(ROUNDS)])


def test_a_damaged_ods_sheet_gives_a_reading_or_an_input_error():
    chance, were_read = random.Random("ods"), []
    rows = "".join(ods_row("".join(map(ods_cell, row))) for row in [*PETS, ["a<text:s/>b", ("x", None), 1.0]])
    assert undamaged(zipped(pets=rows), "a.ods") == "cat: 2024 furry | 7: | a b: 2024 furry"
    for _ in range(ROUNDS):
        parts = rows.split('"')  # damage between the quotes mostly leaves the XML whole
        position = chance.randrange(len(parts))
        parts[position] = damaged(parts[position].encode(), chance).decode(errors="replace")
        were_read.append(is_read(zipped(pets='"'.join(parts)), "a.ods", chance))
    assert_both_outcomes(were_read)


def test_a_damaged_xls_workbook_gives_a_reading_or_an_input_error():
    chance, good = random.Random("xls"), xls(pets=PETS)
    assert undamaged(good, "a.xls") == "cat: 2024 furry | 7:"
    filled = [position for position, byte in enumerate(good) if byte not in (0, 255)]
    files = (with_two_bytes_changed(good, filled, chance) for _ in range(ROUNDS // 2))
    assert_both_outcomes([is_read(data, "a.xls", chance) for data in files])


@pytest.mark.parametrize("kind", ["xport", "por", "sas7bdat"])
def test_a_damaged_statistical_file_gives_a_reading_or_an_input_error(kind):
    """Each round starts a process, so the rounds are too few for a share. One sure refusal stands in for it."""
    chance, columns = random.Random(kind), {"A": [1, 0], "B": [2.5, 7]}
    good = sas7bdat(columns) if kind == "sas7bdat" else written(kind, columns)
    assert undamaged(good, "a") == "o1: A | o2: B>2.5"
    with pytest.raises(InputError):
        undamaged(good[: len(good) * 4 // 5], "a")
    filled = [position for position, byte in enumerate(good) if byte not in b"\0 0"]
    for _ in range(ROUNDS // 250):
        is_read(with_two_bytes_changed(good, filled, chance), "a", chance)
