import pickle
import sys
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfca_common.errors import InputError
from pfca_common.lattice.lattice import Lattice, render
from pfca_common.lattice.outputs import FORMATS
from tests.common.lattice.plain_lattices import attribute_concepts, contexts, mine, seeded, table, text
from tests.tables import asking

SMALL = table(["X..", ".XX", "..X"])


def test_a_lattice_is_a_sequence_of_concepts_from_top_to_bottom():
    lattice = mine(SMALL)
    assert [(c.intent, c.extent, c.support) for c in lattice] == [
        ((), ("o0", "o1", "o2"), 3),
        (("a2",), ("o1", "o2"), 2),
        (("a0",), ("o0",), 1),
        (("a1", "a2"), ("o1",), 1),
        (("a0", "a1", "a2"), (), 0),
    ]
    assert (lattice.top, lattice.bottom) == (lattice[0], lattice[-1])
    assert lattice.top.lower_neighbours == lattice[1:3] == lattice.concepts[1:3]
    assert lattice.index(lattice.bottom) == 4
    with pytest.raises(IndexError):
        lattice[5]


def test_a_lattice_cannot_be_changed():
    lattice = mine(SMALL)
    with pytest.raises(AttributeError):
        lattice.min_support = 2
    with pytest.raises(ValueError, match="read-only"):
        lattice.supports[0] = 9


def test_the_constructor_takes_back_what_the_attributes_give():
    lattice = mine(SMALL, min_support=1, job={"search": "guided"})
    names = ["attributes", "intents", "supports", "edges", "object_count", "table", "min_support", "granular", "job"]
    assert text(Lattice(**{name: getattr(lattice, name) for name in names}), "json") == text(lattice, "json")


def test_without_a_table_no_object_is_known():
    lattice = mine(SMALL, extents=False)
    assert (lattice.objects, lattice.object_count, {c.extent for c in lattice}) == ((), 3, {None})


def test_top_and_bottom_are_none_where_the_result_lacks_them():
    assert mine(SMALL, min_support=2).bottom is None
    assert attribute_concepts(SMALL).top is None
    nothing = mine(SMALL, min_support=4)
    assert (list(nothing), nothing.top, nothing.bottom) == ([], None, None)


def test_attributes_with_one_concept_give_it_once():
    assert [c.intent for c in attribute_concepts(table(["XX.", "XXX"]))] == [("a0", "a1"), ("a0", "a1", "a2")]


@seeded
@given(contexts(), st.integers(0, 4))
def test_delta_stability_is_the_fewest_objects_whose_removal_changes_the_intent(context, min_support):
    rows = dict(zip(context.objects, context.incidence, strict=True))
    for concept, bare in zip(mine(context, min_support), mine(context, min_support, extents=False), strict=True):
        keeps_more = [
            len(kept)
            for size in range(concept.support)
            for kept in combinations(concept.extent, size)
            if sum(all(rows[name][j] for name in kept) for j in range(len(context.attributes))) > len(concept.intent)
        ]
        cut_off = min_support > 1 and keeps_more and max(keeps_more) < min_support
        assert bare.delta_stability == (None if cut_off else concept.support - max(keeps_more, default=0))


def test_to_pandas_has_a_row_for_each_concept():
    frame = mine(SMALL).to_pandas()
    assert len(frame) == 5
    assert frame.loc[1].to_dict() == {"intent": ("a2",), "extent": ("o1", "o2"), "support": 2, "delta_stability": 1}


def test_to_pandas_names_the_extra_when_pandas_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match=r"pfca\[pandas\]"):
        mine(SMALL).to_pandas()


def test_a_notebook_gets_the_diagram():
    assert mine(SMALL)._repr_svg_() == text(mine(SMALL), "svg")


def test_a_pickle_holds_nothing_that_was_only_cached():
    lattice = mine(SMALL)
    fresh = pickle.dumps(lattice)
    text(lattice, "html")
    assert pickle.dumps(lattice) == fresh
    assert pickle.loads(pickle.dumps(lattice[1])).extent == ("o1", "o2")


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_takes_the_smallest_results(format):
    shapes = [table([], 0), table([], 2), table(["", ""], 0), table(["X"]), table(["."])]
    for lattice in [*map(mine, shapes), mine(SMALL, min_support=4), mine(SMALL, extents=False)]:
        if lattice.attributes or not asking(format, "a0"):
            assert text(lattice, format, **asking(format, "a0")).endswith("\n")


@pytest.mark.parametrize(
    ("format", "options", "message"),
    [
        ("png", {}, "no format 'png'; choose one of summary, json"),
        ("implications", {}, "without --granular"),
        ("rules-csv", {}, "without --granular"),
        ("json", {"min_confidence": 80}, "from 0 to 1"),
        ("json", {"min_confidence": float("nan")}, "from 0 to 1"),
    ],
)
def test_a_request_that_cannot_be_met_fails_before_the_first_piece(format, options, message):
    with pytest.raises(InputError, match=message):
        render(attribute_concepts(SMALL), format, **options)
