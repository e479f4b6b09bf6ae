"""Tables for tests, and their concepts by a method that shares nothing with pfca's."""

from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from pfca import Context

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


def true_supports(context, min_support=0):
    """The intents are all intersections of rows."""
    rows = [frozenset(np.array(context.attributes, dtype=object)[row]) for row in context.incidence]
    intents = {frozenset(context.attributes)}
    for row in set(rows):
        intents |= {intent & row for intent in intents}
    supports = {intent: sum(intent <= row for row in rows) for intent in intents}
    return {intent: support for intent, support in supports.items() if support >= min_support}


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
