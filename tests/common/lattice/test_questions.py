"""Each question against brute force: whatever a result lacks, an answer is exact or there is a refusal."""

# ruff: noqa: B023 (each lambda is called at once)

import csv
import pickle
import random
from itertools import chain, combinations

import concepts
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfca
from pfca_common.context import Context, scales_of
from pfca_common.errors import InputError, LimitError
from pfca_common.lattice.lattice import Lattice
from pfca_common.lattice.mathematics import questions
from tests.common.lattice.plain_lattices import (
    closure,
    contexts,
    extent,
    mine,
    mine_scaled,
    pets,
    public_lattice,
    scaled_contexts,
    seeded,
    table,
    text,
)
from tests.public_data import public_file

CLINIC = Context(
    ["Ann", "Bo", "Cy", "Di"],
    ["fever", "cough", "fatigue", "rash"],
    [[1, 1, 1, 0], [1, 0, 0, 0], [0, 1, 1, 0], [0, 1, 0, 0]],
)
KINDS = ("whole", "bounded 1", "bounded 2", "rounded", "bounded and rounded", "attributes", "objects", "aoc")


def subsets(names, longest=None):
    return chain.from_iterable(combinations(names, size) for size in range(len(names) + 1)[: longest and longest + 1])


def generated(context, generating, **options):
    intents = [[name in intent for name in context.attributes] for intent in generating]
    supports = [len(extent(context, intent)) for intent in generating]
    options |= {"object_count": len(context.objects), "scales": scales_of(context)}
    return Lattice.build(context.attributes, intents, supports, **options)


def rows_of(context):
    return [frozenset(np.array(context.attributes, dtype=object)[row]) for row in context.incidence]


def result_of(context, kind, least, has_extents):
    own = context if has_extents or "rounded" in kind else None
    if kind.startswith("bounded"):
        bound = 1 if kind == "bounded 1" else 2
        closures = [closure(context, each) for each in subsets(context.attributes, bound)]
        lattice = generated(context, closures, table=own, job={"bound": bound})
    elif kind == "attributes":
        lattice = generated(
            context, [closure(context, [each]) for each in context.attributes], table=own, granular=kind
        )
    elif kind == "objects":
        lattice = generated(context, rows_of(context), table=own, granular=kind)
    else:
        lattice = mine_scaled(context, extents=has_extents)
    lattice = lattice.rounded(2) if "rounded" in kind else lattice.aoc() if kind == "aoc" else lattice
    return lattice.iceberg(least)


@st.composite
def cases(draw):
    context = draw(contexts(min_objects=1, min_attributes=1) | scaled_contexts().filter(lambda each: each.objects))
    kind, least = draw(st.sampled_from(KINDS)), draw(st.sampled_from([0, 0, 1, 2, 3]))
    return context, kind, result_of(context, kind, least, draw(st.booleans())), draw(st.randoms(use_true_random=True))


def some(context, choices):
    return tuple(choices.sample(context.attributes, choices.randint(0, min(4, len(context.attributes)))))


def answer(question):
    """None for a refusal, which must give a reason."""
    try:
        return question()
    except InputError as refusal:
        if "it has only the concepts" not in str(refusal) and "it is rounded" not in str(refusal):
            raise
        return None


def saved(lattice, folder):
    lattice.save(folder / "result.json")
    return pfca.load(folder / "result.json")


@settings(seeded, max_examples=250)
@given(cases(), st.booleans())
def test_a_lookup_and_an_implication_are_exact_or_refused(tmp_path_factory, case, is_saved):
    context, kind, lattice, choices = case
    lattice = saved(lattice, tmp_path_factory.getbasetemp()) if is_saved else lattice
    for premise, conclusion in ((some(context, choices), some(context, choices)) for _ in range(8)):
        having, closed = extent(context, premise), closure(context, premise)
        breaking = tuple(name for name in having if name not in extent(context, conclusion))
        concept = answer(lambda: lattice[premise])
        holds = answer(lambda: lattice.implies(premise, conclusion))
        found = answer(lambda: lattice.counterexamples(premise, conclusion))
        assert concept is None or set(concept.intent) == closed
        assert holds in (None, not breaking)
        assert found in (None, pfca.Counterexamples(len(breaking), breaking if lattice.table else None))
        is_counted = kind == "whole" or (kind.startswith("bounded ") and len(premise) <= lattice.bound)
        if is_counted and not lattice.round_to and len(having) >= lattice.min_support:
            assert (concept.support, holds) == (len(having), not breaking)
        if kind == "whole" and lattice.min_support <= 1:
            assert None not in (holds, found)
        if kind.startswith("bounded") and lattice.table and not lattice.min_support:
            assert None not in (holds, found)


@settings(seeded, max_examples=150)
@given(cases())
def test_order_meet_and_join_are_exact_or_refused(case):
    context, kind, lattice, choices = case
    for one, other in (choices.choices(lattice, k=2) for _ in range(6 if lattice else 0)):
        ours, theirs = (set(extent(context, each.intent)) for each in (one, other))
        assert (one <= other, one < other, one >= other, one > other) == (
            ours <= theirs,
            ours < theirs,
            ours >= theirs,
            ours > theirs,
        )
        assert one.above == tuple(each for each in lattice if set(each.intent) < set(one.intent))
        assert one.below == tuple(each for each in lattice if set(each.intent) > set(one.intent))
        assert lattice[one.intent] == one
        meet, join = answer(lambda: one & other), answer(lambda: one | other)
        assert meet is None or set(extent(context, meet.intent)) == ours & theirs
        assert join is None or set(join.intent) == set(one.intent) & set(other.intent)
        if kind == "whole":
            assert (meet is None, join is None) == (len(ours & theirs) < lattice.min_support, False)


@settings(seeded, max_examples=150)
@given(cases())
def test_generators_and_stability_are_exact_or_refused(case):
    context, kind, lattice, choices = case
    rows = dict(zip(context.objects, rows_of(context), strict=True))
    for concept in choices.sample(list(lattice), min(3, len(lattice))):
        intent, objects = set(concept.intent), extent(context, concept.intent)
        if len(intent) <= 7:
            generating = [each for each in subsets(concept.intent) if extent(context, each) == objects]
            minimal = tuple(each for each in generating if not any(set(less) < set(each) for less in generating))
            assert answer(lambda: concept.generators) in ((minimal,) if kind == "whole" else (minimal, None))
        kept = [set(context.attributes).intersection(*map(rows.get, each)) == intent for each in subsets(objects)]
        share = sum(kept) / len(kept)
        assert answer(lambda: concept.stability) in (share, None)
        if kind == "whole":
            low, high = concept.stability_bounds
            assert low <= share <= high
            assert low == high or lattice.min_support > 1


@seeded
@given(contexts(), st.booleans(), st.integers(0, 1))
def test_the_aoc_poset_has_the_concepts_of_objects_and_attributes(tmp_path_factory, context, has_extents, least):
    wanted = {*rows_of(context), *(closure(context, [name]) for name in context.attributes)}
    wanted = {intent for intent in wanted if len(extent(context, intent)) >= least}
    for aoc in (made := mine(context, least, has_extents).aoc(), saved(made, tmp_path_factory.getbasetemp())):
        intents = [frozenset(concept.intent) for concept in aoc]
        assert (set(intents), len(intents)) == (wanted, len(wanted))
        covers = {(a, b) for a in wanted for b in wanted if a < b and not any(a < c < b for c in wanted)}
        assert {(intents[upper], intents[lower]) for upper, lower in aoc.edges} == covers
        assert [each.extent for each in aoc] == [extent(context, each) if has_extents else None for each in intents]


@seeded
@given(contexts(), st.integers(0, 11))
def test_an_iceberg_is_what_a_job_with_that_support_gives(context, least):
    assert text(mine(context).iceberg(least), "json") == text(mine(context, least), "json")


@pytest.mark.parametrize("share", [0.5, "50%", "0.3", 0.26, 2, np.int64(2)])
def test_an_iceberg_takes_a_number_or_a_share(share):
    assert mine(CLINIC).iceberg(share).min_support == 2


@pytest.mark.parametrize("format", ["summary", "csv", "svg", "tikz", "graphml", "dot", "html"])
def test_an_aoc_poset_draws_and_says_what_it_is(format):
    study = {"study": {"title": "Coughs", "question": {"target": "cough"}, "left_out": ["'age' is missing"]}}
    shown = " ".join(text(mine(CLINIC, job=study).aoc(), format).split())
    assert "fatigue" in shown
    assert "The study leaves out" in shown
    assert format == "csv" or "Only the object and attribute concepts" in shown


def test_an_aoc_poset_is_saved_in_a_format_that_an_older_pfca_refuses_and_can_be_pickled():
    aoc = mine(CLINIC).aoc()
    assert text(aoc, "json").startswith('{"format": "pfca-result/4"')
    assert list(pickle.loads(pickle.dumps(aoc))) == list(aoc.aoc()) == list(aoc)


@pytest.mark.parametrize(
    ("question", "reason"),
    [
        (lambda: mine(CLINIC, 2)["fever", "cough"], r"\{'fever', 'cough'\} surely generates: .* support of at least 2"),
        (lambda: mine(CLINIC, 2).iceberg(1), "cannot give the iceberg down to a support of 1"),
        (lambda: mine(CLINIC, 2).aoc(), "cannot tell which concepts are those of objects"),
        (lambda: mine(CLINIC).rounded(2).aoc(), "is rounded to 2"),
        (lambda: mine(CLINIC).rounded(2).implies("fatigue", "cough"), "cannot tell whether"),
        (lambda: mine(CLINIC, 2)["fever"].stability, "has only the concept's stability_bounds"),
        (lambda: mine(CLINIC).iceberg(-1), "must be a number of objects or a share"),
        (lambda: mine(CLINIC)["fevr", "cough"], "there is no attribute 'fevr'; the nearest is 'fever'"),
        (lambda: mine(CLINIC)[0, 1], "there is no attribute '0'"),
        (lambda: CLINIC.intent(["Anne"]), "there is no object 'Anne'; the nearest is 'Ann'"),
        (lambda: mine(CLINIC)[0] & mine(pets())[0], "from different tables"),
    ],
)
def test_a_refusal_names_its_reason(question, reason):
    with pytest.raises(InputError, match=reason):
        question()


def test_names_and_positions_both_index():
    lattice = mine(CLINIC)
    assert lattice["fatigue"] == lattice[["fatigue", "cough"]] == lattice[np.array(["fatigue"])] == lattice[np.int64(3)]
    assert (lattice[()], lattice["rash"], lattice[np.array(0)]) == (lattice.top, lattice.bottom, lattice.top)
    assert lattice.implies(["fever", "cough"], "fatigue") is True
    assert lattice.iceberg(2)["fatigue"] < lattice["cough"]
    with pytest.raises(TypeError):
        lattice[0] < 3  # noqa: B015


def test_a_rounded_result_answers_what_the_scales_or_an_intent_settle():
    rounded = mine_scaled(pets()).rounded(2)
    assert rounded.implies("age>9", "age>2")
    assert rounded.implies(["legs=2", "legs=4"], "tame")
    assert not rounded.implies("age>2", "legs=2")


def test_stability_stays_exact_among_many_objects():
    lattice = mine(table(["XX."] * 3000 + ["X.X"] * 2 + ["X.."]))
    assert lattice["a0"].stability == 7 / 8  # one of the last three objects must be chosen


def test_too_many_generators_are_refused(monkeypatch):
    monkeypatch.setattr(questions, "MOST_GENERATORS", 3)
    with pytest.raises(LimitError, match="more than 3 minimal generators"):
        mine(table(["X...", ".X..", "..X.", "...X"])).bottom.generators  # noqa: B018


@seeded
@given(contexts(), st.randoms(use_true_random=True))
def test_a_context_derives_clarifies_and_reduces(context, choices):
    attributes = some(context, choices)
    assert context.extent(attributes) == extent(context, attributes)
    assert set(context.intent(extent(context, attributes))) == closure(context, attributes)

    whole, clarified, reduced = mine(context), context.clarify(), context.reduce()
    rows, columns = rows_of(context), [context.extent(name) for name in context.attributes]
    assert clarified.objects == tuple(name for i, name in enumerate(context.objects) if rows.index(rows[i]) == i)
    assert clarified.attributes == tuple(
        name for j, name in enumerate(context.attributes) if columns.index(columns[j]) == j
    )
    assert reduced.objects == tuple(g for g in clarified.objects if len(whole[context.intent(g)].lower_neighbours) == 1)
    assert reduced.attributes == tuple(m for m in clarified.attributes if len(whole[m].upper_neighbours) == 1)
    for smaller in (clarified, reduced):
        assert (len(mine(smaller)), len(mine(smaller).edges)) == (len(whole), len(whole.edges))


def test_the_public_contexts_agree_with_the_concepts_package():
    """Its own lattice is too slow to build for the large ones, so its derivation operators judge those."""
    with public_file("contexts/EXPECTED.tsv").open(encoding="utf-8") as listing:
        rows = [row for row in csv.DictReader(listing, delimiter="\t") if 1 < int(row["concepts"]) < 2000]
    choices = random.Random(0)
    for name in (row["file"] for row in rows):
        ours = public_lattice(name)
        number = {attribute: f"m{j}" for j, attribute in enumerate(ours.attributes)}
        context = concepts.Context([f"g{i}" for i in range(ours.object_count)], number.values(), ours.table.incidence)

        def theirs(attributes):
            return tuple(number[each] for each in attributes)

        for _ in range(10):
            given = some(ours, choices), some(ours, choices)
            one, other = (ours[each] for each in given)
            assert theirs(one.intent) == context.intension(context.extension(theirs(given[0])))
            both = context.extension(theirs(one.intent)), context.extension(theirs(other.intent))
            assert theirs((one | other).intent) == context.intension({*both[0], *both[1]})
            assert theirs((one & other).intent) == context.intension(set(both[0]) & set(both[1]))
            if len(ours) > 300:
                continue
            first, second = (context.lattice(theirs(each)) for each in given)
            assert (theirs((one & other).intent), theirs((one | other).intent)) == (
                (first & second).intent,
                (first | second).intent,
            )
            if len(one.intent) <= 8 and one.support:  # it gives an empty extent no generator but the intent
                generating = [set(each) for each in first.attributes()]
                minimal = [each for each in generating if not any(less < each for less in generating)]
                assert sorted(map(sorted, minimal)) == sorted(sorted(theirs(each)) for each in one.generators)
