"""Seeded damage to good files, which must end in a reading or in an input error of one short line."""

import gzip
import random

import pytest

from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.parts import shared_scales
from pfca_tables.reading.reader import read, read_by_scales
from tests.common.reading.damage import (
    LIMITS,
    OPTIONS,
    ROUNDS,
    assert_both_outcomes,
    assert_short_lines,
    damaged,
    rows_of,
)

pytestmark = pytest.mark.long

SEEDS = {
    "cross.csv": b",a,b,c\no1,X,,X\no2,,,\no3,X,X,\n",
    "bare.csv": b"1,0\n0,1\n",
    "many.csv": b'Title;;;\nid;kg;"kind";ok\n1;1,5;cat;yes\n2;2,25;"o;wl";no\n3;?;cat;no\nTotal;3,75;;\n',
    "spaced.txt": b"a b\n1.5  3\n2.5\t4\n",
    "a.cxt": b"B\n\n2\n2\n\no1\no2\na\nb\nX.\n.x\n",
    "a.slf": b"[Lattice]\n2\n1\n[Objects]\no1\no2\n[Attributes]\na\n[relation]\n1\n0\n",
    "a.dat": b"1 2 3\n\n2 40\n",
    "a.json": b'{"objects": ["o", 1], "attributes": ["a"], "incidence": [["o", "a"], [1, "a"]]}',
    "b.json": b'{"attributes": ["a"], "adjacency-list": [{"object": "o", "attributes": ["a"]}]}',
    "a.cex": b'<?xml version="1.0" encoding="latin-1"?><ConceptualSystem><Contexts><Context><Attributes>'
    b'<Attribute Identifier="0"><Name>a</Name></Attribute></Attributes><Objects><Object><Name>o</Name><Intent>'
    b'<HasAttribute AttributeIdentifier="0"/></Intent></Object></Objects></Context></Contexts></ConceptualSystem>',
    "baskets.csv": b"a,b,c\nb,a\nc\n\nc,b,d,a\n",
    "padded.csv": b"id,Item 1,Item 2\nT1,a,b\nT2,b,\nT3,NA,a\n",
    "words.txt": b"a b c\nb a\nc\nc b a\nb c\n",
    "pairs.csv": b"object,attribute\np,a\np,b\nq,a\nq,c\n",
    "cells.csv": b'id,x,y\n1,a;b,"[\'a\', ""b""]"\n2,b,{}\n3,c;a,"{c,a}"\n',
    "survey.csv": b'ResponseId,Q1\nResponse ID,Why?\n"{""ImportId"":1}",x\nR1,a\nR2,b\n',
    "lists.json": b'[["a", "b"], [], ["b", 1, null]]',
    "lines.json": b'["a", "b"]\n[]\n["b"]\n',
    "spmf.txt": b"@CONVERTED_FROM_TEXT\n@ITEM=1=a\n# note\n1 2\n2\n",
    "a.oal": b"p:a;b\nq:\nr:b\n",
    "a.con": b"# note\np: a\n b ;\nq: ;\n",
    "a.csv.gz": gzip.compress(b"a,b\n1,0\n", mtime=0),
}
TABLES = {
    "cross.csv": "o1: a c | o2: | o3: a b",
    "bare.csv": "o1: a1 | o2: a2",
    "many.csv": "1: kind=cat ok | 2: kg>1.5 kind=o;wl | 3: kind=cat",
    "spaced.txt": "o1: b=3 | o2: a>1.5 b=4",
    "a.cxt": "o1: a | o2: b",
    "a.slf": "o1: a | o2:",
    "a.dat": "o1: 1 2 3 | o2: | o3: 2 40",
    "a.json": "o: a | 1: a",
    "b.json": "o: a",
    "a.cex": "o: a",
    "baskets.csv": "o1: a b c | o2: a b | o3: c | o4: | o5: a b c d",
    "padded.csv": "T1: Item 1=a Item 2=b | T2: Item 1=b | T3: Item 2=a",
    "words.txt": "o1: a b c | o2: a b | o3: c | o4: a b c | o5: b c",
    "pairs.csv": "p: a b | q: a c",
    "cells.csv": """1: x=a;b y=['a', "b"] | 2: x=b y={} | 3: x=c;a y={c,a}""",
    "survey.csv": "R1: Q1=a | R2: Q1=b",
    "lists.json": "o1: a b | o2: | o3: 1 b",
    "lines.json": "o1: a b | o2: | o3: b",
    "spmf.txt": "o1: 2 a | o2: 2",
    "a.oal": "p: a b | q: | r: b",
    "a.con": "p: a b | q:",
    "a.csv.gz": "o1: a",
}


@pytest.mark.parametrize("name", SEEDS)
def test_the_undamaged_file_gives_its_table(name):
    assert rows_of(read(SEEDS[name], filename=name, limits=LIMITS)) == TABLES[name]


def is_read(data, name, options):
    """Whether the file is read by itself. Its scales are then also shared with the undamaged file, which may fail."""
    reading = None
    try:
        reading = read(data, options, filename=name, limits=LIMITS)
        assert reading.context.attributes == tuple(name for scale in reading.scales for name in scale.attributes)
        assert_short_lines(reading.notices, data)
        read_by_scales(SEEDS[name], shared_scales([SEEDS[name], data], options, LIMITS), options, LIMITS)
    except InputError as error:
        assert_short_lines([str(error)], data)
    return reading is not None


@pytest.mark.slow
@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file_gives_a_reading_or_an_input_error(name):
    chance = random.Random(name)
    assert_both_outcomes(
        [is_read(damaged(SEEDS[name], chance), name, ReadOptions(**chance.choice(OPTIONS))) for _ in range(ROUNDS)]
    )
