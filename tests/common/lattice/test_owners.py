import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.lattice.lattice import load
from tests.common.lattice.plain_lattices import contexts, extent, mine, seeded, table, text

WHOLE = table(["X..", ".XX", "..X"])


def part(context, rows=slice(None), columns=slice(None)):
    return Context(context.objects[rows], context.attributes[columns], context.incidence[rows, columns])


def joint(context, split, min_support=0):
    return mine(context, min_support, extents=False, job={"split": split})


def reloaded(lattice, folder):
    lattice.save(folder / "joint.json")
    loaded = load(folder / "joint.json")
    assert all(text(loaded, format) == text(lattice, format) for format in ("json", "csv", "svg"))
    return loaded


@settings(seeded, max_examples=50)
@given(contexts(), st.integers(0, 2))
def test_an_owner_of_rows_sees_its_own_objects_in_each_extent(tmp_path_factory, context, min_support):
    own = part(context, rows=slice(1, None, 2), columns=slice(None, None, -1))
    lattice = reloaded(joint(context, "rows", min_support).with_extents(own), tmp_path_factory.getbasetemp())
    assert [c.extent for c in lattice] == [extent(own, c.intent) for c in lattice]


@settings(seeded, max_examples=50)
@given(contexts(), st.integers(0, 2))
def test_an_owner_of_columns_sees_the_extents_that_they_determine(tmp_path_factory, context, min_support):
    own = part(context, columns=slice(None, None, -2))
    lattice = reloaded(joint(context, "columns", min_support).with_extents(own), tmp_path_factory.getbasetemp())
    for concept in lattice:
        true = extent(context, concept.intent)
        determined = extent(own, set(concept.intent) & set(own.attributes)) == true
        assert concept.extent == (true if determined else None)


@pytest.mark.parametrize("split", ["rows", "columns"])
@pytest.mark.parametrize("format", ["summary", "json", "csv", "dot", "svg", "html"])
def test_every_format_says_that_extents_are_partial(split, format):
    lattice = joint(WHOLE, split).with_extents(part(WHOLE, **{split: slice(2)}))
    words = {"json": f'"extents": "own {split}"', "csv": "partial_extent"}.get(format, "Extents are partial")
    assert words in text(lattice, format)


@pytest.mark.parametrize(
    ("split", "own", "message"),
    [
        (None, WHOLE, "only the result of a joint job"),
        ("rows", table(["X."]), "lacks the attribute 'a2'"),
        ("rows", table(["X..."]), "no attribute 'a3'"),
        ("rows", table(["X.."] * 4), "has 4 objects, but the joint table has 3"),
        ("rows", table(["XXX"]), "contradict"),
        ("columns", table(["X"]), "has 1 object, but the joint table has 3"),
        ("columns", table(["."] * 3), "contradict"),
    ],
)
def test_a_table_that_cannot_be_part_of_the_joint_one_is_refused(split, own, message):
    with pytest.raises(InputError, match=message):
        joint(WHOLE, split).with_extents(own)
