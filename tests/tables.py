"""Tables for tests, and their concepts by a method that shares nothing with pfca's."""

from functools import reduce
from operator import and_
from pathlib import Path

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from pfca import Context, InputError, read

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
TABLE_1 = EXAMPLES / "table1.csv"
# The paper's Examples 4 and 5.
TABLE_1_CONCEPTS = {
    ((), ("a1", "a2", "a3", "a4", "a5")),
    (("o3",), ("a3", "a5")),
    (("o4",), ("a1", "a2", "a3", "a4")),
    (("o2", "o4"), ("a1", "a2")),
    (("o3", "o4"), ("a3",)),
    (("o1", "o2", "o4"), ("a1",)),
    (("o1", "o2", "o3", "o4"), ()),
}


def context_of(cells, mark=""):
    cells = np.asarray(cells, dtype=bool)
    rows, columns = cells.shape
    return Context([f"{mark}o{i}" for i in range(rows)], [f"{mark}a{j}" for j in range(columns)], cells)


def random_context(rows, columns, seed=0, density=0.5, mark=""):
    return context_of(np.random.default_rng(seed).random((rows, columns)) < density, mark)


@st.composite
def contexts(draw, rows=(0, 7), columns=(0, 7)):
    shape = draw(st.integers(*rows)), draw(st.integers(*columns))
    return random_context(*shape, seed=draw(st.integers(0, 10**6)), density=draw(st.sampled_from([0.3, 0.5, 0.8])))


def as_bits(cells):
    """A row or column as a number, whose lowest bit is the first cell. Numbers intersect faster than sets."""
    return int.from_bytes(np.packbits(cells, bitorder="little").tobytes(), "little")


def true_supports(context, min_support=0):
    """The intents are all intersections of rows."""
    intents, found = {2 ** len(context.attributes) - 1}, {}
    for row in set(map(as_bits, context.incidence)):
        intents |= {intent & row for intent in intents}
    columns, everyone = list(map(as_bits, context.incidence.T)), 2 ** len(context.objects) - 1
    for intent in intents:
        places = [place for place in range(len(columns)) if intent >> place & 1]
        support = reduce(and_, (columns[place] for place in places), everyone).bit_count()
        if support >= min_support:
            found[frozenset(context.attributes[place] for place in places)] = support
    return found


def supports(lattice):
    found = {frozenset(concept.intent): concept.support for concept in lattice}
    assert len(found) == len(lattice)
    return found


def concepts(lattice):
    return {(concept.extent, concept.intent) for concept in lattice}


def write_csv(path, context):
    lines = [",".join(["name", *context.attributes])]
    lines += [
        ",".join([name, *map(str, row.astype(int))])
        for name, row in zip(context.objects, context.incidence, strict=True)
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


KINDS = ("yes/no", "nominal", "ordinal", "interordinal", "ordinal:{}", "interordinal:{}")


def many_valued_table(rows, columns, seed=0, missing=0.0):
    """CSV, and the scales to read it with. A column is a kind from `KINDS` and its number of values."""
    generator, cells, scales = np.random.default_rng(seed), {}, {}
    for number, (kind, values) in enumerate(columns):
        words = [f"v{value}" if "{}" in kind else str(value) for value in range(2 if kind == "yes/no" else values)]
        drawn = generator.choice(words[:values], rows)
        drawn[1:][generator.random(rows - 1) < missing] = ""
        cells[f"c{number}"], scales[f"c{number}"] = drawn, kind.format(",".join(words))
    lines = [["id", *cells], *([f"o{row}", *(column[row] for column in cells.values())] for row in range(rows))]
    return "".join(",".join(line) + "\n" for line in lines).encode(), scales


def many_valued(rows, columns, seed=0, missing=0.0):
    text, scales = many_valued_table(rows, columns, seed, missing)
    return read(text, scale=scales)


def plain(context):
    """The same cells as a cross table, which knows nothing of columns."""
    return Context(context.objects, context.attributes, context.incidence)


@st.composite
def many_valued_contexts(draw, rows=(1, 40), columns=(1, 5)):
    kinds = st.lists(st.tuples(st.sampled_from(KINDS), st.integers(1, 5)), min_size=columns[0], max_size=columns[1])
    missing = draw(st.sampled_from([0, 0.2]))
    try:
        return many_valued(draw(st.integers(*rows)), draw(kinds), draw(st.integers(0, 10**6)), missing)
    except InputError as error:
        assume("no attribute at all" not in str(error))  # as with constant ordinal columns alone
        raise


def edges(lattice):
    return {
        (frozenset(lattice[upper].intent), frozenset(lattice[lower].intent)) for upper, lower in lattice.edges.tolist()
    }


def true_edges(intents):
    """An intent's lower neighbours are the minimal ones among its proper supersets."""
    by_size, found = sorted(intents, key=len), set()
    for upper in by_size:
        neighbours = []
        for lower in filter(upper.__lt__, by_size):
            if not any(map(lower.issuperset, neighbours)):
                neighbours.append(lower)
        found.update((upper, lower) for lower in neighbours)
    return found


def asking(format, target):
    """The question that a format cannot do without."""
    return {"target": target} if format.startswith("associations") else {}
