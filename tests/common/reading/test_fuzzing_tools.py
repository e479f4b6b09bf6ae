"""Seeded damage to other tools' files, which must end in a reading or in an input error of one short line."""

import random

import pytest

from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from tests.common.reading.damage import LIMITS, OPTIONS, ROUNDS, damaged
from tests.common.reading.other_workbooks import PETS, ods_cell, ods_row, xls, zipped
from tests.common.reading.statistical_writers import sas7bdat, written

TEXTS = {
    "dense.arff": b"@relation r\n@attribute 'a b' {x,'y\\'z'}\n@attribute n real\n@data\nx,1.5 % c\n'y\\'z',?,{2}\n",
    "sparse.arff": b"@relation r\n@attribute a {t}\n@attribute s string\n@data\n{0 t,1 'p, q'}\n{}\n",
    "three.tab": b"pet\ta\tb\tw\nstring\td\tx y\tc\nmeta\t\tclass\tw\ncat\t1\tx\t2\nowl\t?\ty\n",
    "one.tab": b"mS#pet\tD#a\ti#b\ncat\t1\t2\nowl\t0\t3\n",
    "gbk.csv": "姓名,牛奶\n模式,1\n".encode("gbk"),
}
CHOICES = [*OPTIONS, {"input_format": "arff"}, {"input_format": "orange"}]


def check(data, name, chance):
    try:
        lines = read(data, ReadOptions(**chance.choice(CHOICES)), filename=name, limits=LIMITS).notices
    except InputError as error:
        lines = [str(error)]
    for line in lines:
        assert len(line) < 1000, data
        assert not any(ord(sign) < 32 or 127 <= ord(sign) < 160 for sign in line), data


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_text_gives_a_reading_or_an_input_error(name):
    chance = random.Random(name)
    for _ in range(ROUNDS):
        check(damaged(TEXTS[name], chance), name, chance)


def test_a_damaged_ods_sheet_gives_a_reading_or_an_input_error():
    chance = random.Random("ods")
    rows = "".join(ods_row("".join(map(ods_cell, row))) for row in [*PETS, ["a<text:s/>b", ("x", None), 1.5]])
    for _ in range(ROUNDS):
        parts = rows.split('"')  # damage between the quotes mostly leaves the XML whole
        position = chance.randrange(len(parts))
        parts[position] = damaged(parts[position].encode(), chance).decode(errors="replace")
        check(zipped(pets='"'.join(parts)), "a.ods", chance)


def test_a_damaged_xls_workbook_gives_a_reading_or_an_input_error():
    chance, good = random.Random("xls"), xls(pets=PETS)
    filled = [position for position, byte in enumerate(good) if byte not in (0, 255)]
    for _ in range(ROUNDS // 2):
        data = bytearray(good)
        for position in chance.sample(filled, 2):
            data[position] = chance.choice([0, 1, 255, chance.randrange(256)])
        check(bytes(data), "a.xls", chance)


@pytest.mark.parametrize("kind", ["xport", "por", "sas7bdat"])
def test_a_damaged_statistical_file_gives_a_reading_or_an_input_error(kind):
    chance, columns = random.Random(kind), {"A": [1, 0], "B": [2.5, 7]}
    good = sas7bdat(columns) if kind == "sas7bdat" else written(kind, columns)
    filled = [position for position, byte in enumerate(good) if byte not in b"\0 0"]
    for _ in range(ROUNDS // 250):  # each round starts a process
        data = bytearray(good)
        for position in chance.sample(filled, 2):
            data[position] = chance.choice([0, 1, 255, chance.randrange(256)])
        check(bytes(data), "a", chance)
