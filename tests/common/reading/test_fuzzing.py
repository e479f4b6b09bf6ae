"""Seeded damage to good files, which must end in a reading or in an input error of one short line."""

import gzip
import random

import pytest

from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.parts import shared_scales
from pfca_tables.reading.reader import read
from tests.common.reading.damage import LIMITS, OPTIONS, ROUNDS, damaged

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


def outcome(data, name, options):
    try:
        reading = read(data, options, filename=name, limits=LIMITS)
        assert reading.context.attributes == tuple(name for scale in reading.scales for name in scale.attributes)
        read(SEEDS[name], options, limits=LIMITS, scales=shared_scales([SEEDS[name], data], options, LIMITS))
    except InputError as error:
        return [str(error)]
    return reading.notices


@pytest.mark.slow
@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file_gives_a_reading_or_an_input_error(name):
    chance = random.Random(name)
    for _ in range(ROUNDS):
        data = damaged(SEEDS[name], chance)
        for line in outcome(data, name, ReadOptions(**chance.choice(OPTIONS))):
            assert len(line) < 1000, data
            assert not any(ord(sign) < 32 or 127 <= ord(sign) < 160 for sign in line), data
