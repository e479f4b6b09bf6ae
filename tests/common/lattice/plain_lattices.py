"""Lattices mined in plain text, straight from the definitions, for the tests of the output side."""

from functools import cache

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from pfca_common.column_scale import ColumnScale
from pfca_common.context import Context, scales_of, with_scales
from pfca_common.lattice.lattice import Lattice, render
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from tests.public_data import public_file

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)

HOSTILE = [
    "</script><script>alert(1)</script>",
    '<img src=x onerror="alert(1)">',
    "=1+1",
    'a"b\\N&amp;\\',
    "x; @SUM(1)",
    "\x1b[2J\n\x00\x9b",
    "\u202egnp.exe",
    "<!-- $data ]]>",
    "Größe 猫",
]


def table(rows, width=None):
    """A context with objects o0, o1, … and attributes a0, a1, …, from rows such as "X.X"."""
    width = len(rows[0]) if width is None else width
    crosses = [[cell == "X" for cell in row] for row in rows]
    return Context((f"o{i}" for i in range(len(rows))), (f"a{j}" for j in range(width)), crosses)


def hostile_table():
    return Context(HOSTILE, HOSTILE, np.eye(len(HOSTILE), dtype=bool))


@st.composite
def contexts(draw, min_objects=0, min_attributes=0):
    width, height = draw(st.integers(min_attributes, 7)), draw(st.integers(min_objects, 10))
    density = draw(st.sampled_from([0.5, 0.25, 0.75]))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    return table(np.where(random.random((height, width)) < density, "X", ".").tolist(), width)


SCALES = [
    ColumnScale("age", "ordinal", cuts=(29, 38, 49.5)),
    ColumnScale("size", "ordinal", ("s", "m", "l")),
    ColumnScale("heat", "interordinal", cuts=(-1e-7, 20)),
    ColumnScale("grade", "interordinal", ("c", "b", "a")),
    ColumnScale("legs", "nominal", ("0", "2", "4")),
    ColumnScale("kind", "nominal", ("only",)),
    ColumnScale("flies"),
]


@st.composite
def scaled_contexts(draw):
    """Tables of up to three columns, with missing values, and with values that no object has."""
    scales = draw(st.lists(st.sampled_from(SCALES), min_size=1, max_size=3, unique=True))
    height, random = draw(st.integers(0, 9)), np.random.default_rng(draw(st.integers(0, 2**32)))
    crosses = np.hstack([random.choice(scale.possible_patterns(), height) for scale in scales])
    attributes = [name for scale in scales for name in scale.attributes]
    return with_scales(Context((f"o{i}" for i in range(height)), attributes, crosses), scales)


def pets():
    """Its attributes are age>2, age>5, age>9, legs=2, legs=4 and tame."""
    rows = ["id,age,legs,tame", "Ada,1,2,no", "Bo,3,4,no", "Cy,7,2,yes", "Di,12,4,yes", "Ed,12,4,yes"]
    return read("\n".join(rows).encode(), ReadOptions(scale=("age=2,5,9",))).context


def animals():
    """Its attributes are legs=0, legs=2, legs=4 and flies."""
    return read(b"id,legs,flies\nsnake,0,no\nowl,2,yes\nemu,2,no\ncat,4,no").context


def mine_scaled(context, *arguments, **options):
    return mine(context, *arguments, scales=scales_of(context), **options)


def mine(context, min_support=0, extents=True, **options):
    """Every intent is an intersection of rows."""
    width = len(context.attributes)
    intents = {(1 << width) - 1}
    for row in {sum(1 << int(j) for j in np.flatnonzero(crosses)) for crosses in context.incidence}:
        intents |= {row & intent for intent in intents}
    matrix = np.array([[intent >> j & 1 for j in range(width)] for intent in intents], dtype=bool)
    supports = np.array([context.incidence[:, intent].all(axis=1).sum() for intent in matrix])
    kept = supports >= min_support
    return Lattice.build(
        context.attributes,
        matrix[kept],
        supports[kept],
        object_count=len(context.objects),
        table=context if extents else None,
        min_support=min_support,
        **options,
    )


def attribute_concepts(context):
    columns = context.incidence.T
    intents = [context.incidence[column].all(axis=0) for column in columns]
    count = len(context.objects)
    return Lattice.build(
        context.attributes, intents, columns.sum(axis=1), object_count=count, table=context, granular="attributes"
    )


@cache
def public_lattice(name):
    return mine(read(public_file(f"contexts/{name}")).context)


def extent(context, attributes):
    columns = [context.attributes.index(name) for name in attributes]
    return tuple(name for name, row in zip(context.objects, context.incidence, strict=True) if row[columns].all())


def closure(context, attributes):
    rows = [context.objects.index(name) for name in extent(context, attributes)]
    return frozenset(name for j, name in enumerate(context.attributes) if context.incidence[rows, j].all())


def text(lattice, format, **options):
    return "".join(render(lattice, format, **options))
