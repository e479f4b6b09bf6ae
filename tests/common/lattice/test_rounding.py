import itertools
import json
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfca
from pfca_common.lattice.lattice import lattice_of
from pfca_common.lattice.mathematics.strong_closure import rounded_result
from pfca_common.lattice.outputs import FORMATS
from pfca_common.options.job_options import JobOptions
from tests.client.command import pfca as command
from tests.common.lattice.plain_lattices import attribute_concepts, mine, mine_scaled, text
from tests.definitions import true_rounded
from tests.tables import asking, contexts, edges, many_valued_contexts, random_context, supports, true_edges

TABLES = contexts(rows=(0, 60), columns=(0, 6)) | many_valued_contexts(rows=(1, 80), columns=(1, 3))
STEPS = st.sampled_from([2, 3, 5, 10])


@settings(max_examples=150)
@given(TABLES, STEPS, st.sampled_from([0, 1, 4, 11, "10%", "33%", "100%"]))
def test_counting_down_to_the_threshold_gives_the_definitions_lattice_which_loads_again(
    tmp_path_factory, context, step, least
):
    options, objects = JobOptions(round_to=step, min_support=least), len(context.objects)
    exact = mine_scaled(context, options.counting_threshold(objects))
    lattice = lattice_of(rounded_result(exact._result, step, options.support_threshold(objects)))
    assert (supports(lattice), lattice.object_count) == true_rounded(context, step, least)
    assert edges(lattice) == true_edges(supports(lattice))
    assert all(concept.delta_stability % step == 0 for concept in lattice if concept.delta_stability)
    lattice.save(path := tmp_path_factory.getbasetemp() / "rounded.json")
    again = pfca.load(path)
    assert (supports(again), edges(again), again.round_to) == (supports(lattice), edges(lattice), step)


@settings(max_examples=60)
@given(contexts(rows=(5, 80), columns=(1, 6)), STEPS)
def test_the_bases_of_a_rounded_lattice_are_those_of_its_intents(context, step):
    lattice = mine(context).rounded(step)
    counts, basis = supports(lattice), lattice.implications()

    def closed(names, implications):
        while (more := names.union(*(each.conclusion for each in implications if names >= set(each.premise)))) != names:
            names = more
        return names

    subsets = (frozenset(each) for size in range(7) for each in itertools.combinations(context.attributes, size))
    assert {closed(each, basis) for each in subsets} == counts.keys()
    for each in basis:
        premise = frozenset(each.premise)
        assert not closed(premise, [other for other in basis if other != each]) >= set(each.conclusion)
        assert each.support == counts[premise.union(each.conclusion)]
        having = [
            context.incidence[:, [context.attributes.index(a) for a in names]].all(axis=1).sum()
            for names in (premise, premise.union(each.conclusion))
        ]
        assert having[0] - having[1] <= (step - 1) * len(each.conclusion)
    assert {(frozenset(rule.premise), rule.support, rule.confidence) for rule in lattice.rules(0)} == {
        (upper, counts[lower], counts[lower] / counts[upper]) for upper, lower in true_edges(counts) if counts[lower]
    }


@settings(max_examples=100)
@given(TABLES, STEPS, st.integers(0, 12))
def test_a_saved_result_is_rounded_at_the_lowest_least_support_that_it_settles(context, step, least):
    lattice = mine_scaled(context, least).rounded(step)
    assert supports(lattice) == true_rounded(context, step, lattice.min_support)[0]
    lower = JobOptions(round_to=step, min_support=max(0, lattice.min_support - step))
    assert lattice.min_support == least or lower.counting_threshold(0) < least


def test_show_rounds_a_saved_result_and_says_if_its_least_support_is_too_high(tmp_path):
    context, job = random_context(97, 4), {"counts": 97, "exposure": "97 objects", "search": "guided"}
    mine(context, 10, job=job).save(tmp_path / "exact.json")
    shown = command("show", tmp_path / "exact.json", "--round-to", 5, "-o", "-")
    assert "minimum support of 10 is too high for --round-to 5" in shown.stderr
    assert "so the rounded one's is 20" in shown.stderr
    saved = json.loads(shown.stdout)
    assert (saved["format"], saved["object_count"], saved["objects"]) == ("pfca-result/2", 95, [])
    assert saved["job"] == {"search": "guided", "round_to": 5}


@pytest.mark.parametrize("format", FORMATS)
def test_every_output_says_that_it_is_rounded(format):
    lattice = mine(random_context(97, 4)).rounded(10)
    written = " ".join(text(lattice, format, **asking(format, "a0")).replace("</text>", " ").split())
    assert "rounded to multiples of 10" in written
    # A picture's lines may break anywhere, and the associations have no implication.
    assert "fewer than 10 exceptions" in written or format in ("svg", "associations-csv")


def test_python_objects_say_so_too():
    lattice = pickle.loads(pickle.dumps(mine(random_context(97, 4)).rounded(10)))
    assert repr(lattice).endswith("from 100 objects and 4 attributes, rounded to 10>")
    for frame in (lattice.to_pandas(), lattice.rules_to_pandas(), lattice.implications_to_pandas()):
        assert "rounded to multiples of 10" in frame.attrs["note"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda table: JobOptions(round_to=5, min_group=5), "--min-group leaves some out"),
        (lambda table: JobOptions(round_to=5, granular=True), "--granular gives only some"),
        (lambda table: JobOptions(round_to=1), "whole number from 2"),
        (lambda table: mine(table, job={"min_group": 3}).rounded(5), "--min-group leaves some out"),
        (lambda table: attribute_concepts(table).rounded(5), "--granular gives only some"),
        (lambda table: mine(table).rounded(5).rounded(10), "rounded to 5 already"),
    ],
)
def test_rounding_is_refused_where_it_has_no_meaning(make, cause):
    with pytest.raises(pfca.InputError, match=cause):
        make(random_context(30, 3))


def test_a_file_that_only_claims_to_be_rounded_is_refused(tmp_path):
    mine(random_context(97, 4), extents=False, job={"round_to": 10}).save(tmp_path / "claim.json")
    with pytest.raises(pfca.InputError, match="says that it is rounded, but a count is not"):
        pfca.load(tmp_path / "claim.json")
