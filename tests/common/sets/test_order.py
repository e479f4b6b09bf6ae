import csv

import concepts
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfca_common.lattice.lattice import Lattice
from tests.common.lattice.plain_lattices import contexts, mine, public_lattice, seeded
from tests.public_data import public_file


@seeded
@given(st.dictionaries(st.frozensets(st.integers(0, 5)), st.integers(0, 2), max_size=25))
def test_any_family_of_sets_is_sorted_and_joined_by_its_covers(supports):
    intents = [[j in members for j in range(6)] for members in supports]
    lattice = Lattice.build("abcdef", intents, list(supports.values()), object_count=2)

    sets = sorted(supports, key=lambda members: (-supports[members], sorted(members)))
    assert [set(np.flatnonzero(row)) for row in lattice.intents] == sets
    assert lattice.edges.tolist() == [
        [i, j]
        for i, upper in enumerate(sets)
        for j, lower in enumerate(sets)
        if upper < lower and not any(upper < between < lower for between in sets)
    ]


@seeded
@given(contexts(min_objects=1, min_attributes=1))
def test_extents_and_neighbours_agree_with_the_concepts_package(context):
    theirs = concepts.Context(context.objects, context.attributes, context.incidence.tolist()).lattice

    def described(concept, uppers, lowers):
        return concept.extent, {c.intent for c in uppers}, {c.intent for c in lowers}

    assert {c.intent: described(c, c.upper_neighbours, c.lower_neighbours) for c in mine(context)} == {
        c.intent: described(c, c.upper_neighbors, c.lower_neighbors) for c in theirs
    }


@pytest.mark.parametrize(
    "name",
    [
        "clj_par2red.cxt",
        "fcatools_seasoningplanner_de.cxt",
        "ng_jaeschke.cex",
        "concepts_bob-ross.cxt",
        "concepts_segments.cxt",
    ],
)
def test_public_contexts_have_their_published_number_of_edges(name):
    with public_file("contexts/EXPECTED.tsv").open(encoding="utf-8") as file:
        expected = next(row for row in csv.DictReader(file, delimiter="\t") if row["file"] == name)
    lattice = public_lattice(name)
    assert (len(lattice), len(lattice.edges)) == (int(expected["concepts"]), int(expected["edges"]))


def test_a_family_large_enough_to_be_searched_in_groups_gets_every_edge():
    intents = (np.arange(2**14)[:, None] >> np.arange(14) & 1).astype(bool)
    lattice = Lattice.build(map(str, range(14)), intents, 14 - intents.sum(axis=1), object_count=14)
    uppers, lowers = lattice.intents[lattice.edges.T]
    assert len(np.unique(lattice.edges, axis=0)) == len(lattice.edges) == 14 * 2**13
    assert (uppers <= lowers).all()
    assert ((uppers != lowers).sum(axis=1) == 1).all()
