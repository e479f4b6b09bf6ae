"""Every search and split gives the lattice of a brute force, with or without rounding and small groups.

Each case runs once through the servers, and on further random tables without them. Both use real encryption.
"""

import random
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pfca
from pfca_common.context import scales_of
from pfca_common.servers.store_records import ROWS
from tests.definitions import least_support, true_attribute_concepts, true_bounded, true_bounded_rounded, true_rounded
from tests.inline import InlineJob
from tests.inline_joint import InlineJointJob
from tests.owners import contribute_together, split, split_file, with_rows
from tests.patients import SCALES, csv_of, owners_of, remaining
from tests.tables import (
    KINDS,
    edges,
    many_valued_table,
    random_context,
    supports,
    true_edges,
    true_supports,
)

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")


@dataclass
class Table:
    """A job's input and options, and the context whose lattice must come out."""

    counted: pfca.Context
    parts: dict  # by owner; one owner's table is named "whole"
    options: dict = field(default_factory=dict)
    lines: list | None = None  # of a table with small groups, before they are left out


def min_support(chance, search):
    return chance.choice([0, 1, 3, "10%", "40%", 1000] if search in ("bounded", "live") else [0, 2])


def columns(chance, fewest, most, values):
    return [(chance.choice(KINDS), chance.randint(2, values)) for _ in range(chance.randint(fewest, most))]


def crosses(chance, join, search):
    shape, seed = (chance.randint(4, 20), chance.randint(4, 7)), chance.randrange(10**6)
    context = random_context(*shape, seed, chance.choice([0.3, 0.5, 0.8]))
    options = {"max_rows": shape[0], "min_support": min_support(chance, search)}
    return Table(context, split(context, join, chance.randint(2, 4), seed), options)


def many_values(chance, join, search):
    rows, fewest, owners = (40, 2, 6) if search == "live" else (30, 3, 3)
    text, scales = many_valued_table(rows, columns(chance, fewest, 5, 4), seed := chance.randrange(100), missing=0.15)
    options = {"max_rows": rows, "scale": scales, "min_support": min_support(chance, search) if search == "live" else 0}
    return Table(pfca.read(text, scale=scales), split_file(text, join, chance.randint(2, owners), seed), options)


def baskets(chance, join, search):
    items = chance.choice([8, 40, 300]) if search == "live" else chance.choice([8, 30] if join else [6, 9])
    owners, reading = chance.randint(2, 6), {"input_format": "baskets"}
    lines = [
        ",".join(f"item {chance.randrange(items)}" for _ in range(chance.randint(1, 5))) + "\n" for _ in range(150)
    ]
    whole, options = pfca.read("".join(lines).encode(), **reading), {"min_support": min_support(chance, search)}
    if join is None:
        return Table(whole, {"whole": whole}, options)
    parts = {f"owner{n}": "".join(lines[n::owners]).encode() for n in range(owners)}
    return Table(whole, parts, {"max_rows": 150, **options, **reading})


def common_ids(chance, join, search):
    text, scales = many_valued_table(30, columns(chance, 3, 4, 3), seed := chance.randrange(100), missing=0.15)
    # Both sides must be scaled alike, although they hold other rows.
    scales = {
        scale.column: f"{scale.kind}:{','.join(map(str, scale.categories or scale.cuts))}"
        for scale in scales_of(pfca.read(text, scale=scales))
    }
    parts, lacking = split_file(text, join, chance.randint(2, 3), seed), set()
    for owner, own in parts.items():
        lacks = {f"o{row}" for row in chance.sample(range(30), chance.randint(0, 9))}
        parts[owner], lacking = with_rows(own, lambda name, lacks=lacks: name not in lacks), lacking | lacks
    bounds = {owner: 30 + 100 * place for place, owner in enumerate(parts)}
    joined = pfca.read(with_rows(text, lambda name: name not in lacking), scale=scales)
    return Table(joined, parts, {"max_rows": bounds, "scale": scales, "ids": "common"})


def rounding(chance, join, search):
    text, scales = many_valued_table(67, columns(chance, 3, 3, 3), seed := chance.randrange(100), missing=0.1)
    options = {"round_to": chance.choice([2, 3, 5]), "min_support": chance.choice(["12%", 0, 7])}
    whole = pfca.read(text, scale=scales)
    if join is None:
        return Table(whole, {"whole": whole}, options)
    return Table(whole, split_file(text, join, 2, seed), {"max_rows": 99, "scale": scales, **options})


def small_groups(chance, join, search):
    """For a least size K, the groups have K − 1 lines, K lines, and other sizes. A group's lines are together."""
    size = chance.choice([2, 3, 5, 8])
    every_row = [(a, b, c, d) for a in ("A", "B", "O", "") for b in ("30", "50", "70") for c in "01" for d in "01"]
    rows = chance.sample(every_row, chance.randint(4, 12))
    counts = [size - 1, size, *(chance.randint(1, size + 2) for _ in rows[2:])]
    lines = [(f"p{n}", *row) for n, row in enumerate(Counter(dict(zip(rows, counts, strict=True))).elements())]
    kept = pfca.read(csv_of(remaining(lines, size)), scale=SCALES)
    if join is None:
        return Table(kept, {"whole": pfca.read(csv_of(lines), scale=SCALES)}, {"min_group": size}, lines)
    return Table(kept, owners_of(lines, join), {"max_rows": 200, "scale": SCALES, "min_group": size}, lines)


class Case(NamedTuple):
    make: Callable[..., Table]
    join: str | None
    search: str
    examples: int  # without servers
    bound: int | None = None

    def __str__(self):
        return f"{self.make.__name__}-{self.join or 'one_owner'}-{self.search}{self.bound or ''}"

    def table(self, chance):
        table = self.make(chance, self.join, self.search)
        table.options |= {"granular": True} if self.search == "granular" else {"search": self.search}
        table.options |= {"max_premise": self.bound} if self.bound else {}
        return table


CASES = [
    Case(crosses, "rows", "exhaustive", 2),
    Case(crosses, "rows", "guided", 2),
    Case(crosses, "columns", "exhaustive", 2),
    Case(crosses, "columns", "guided", 2),
    Case(many_values, "rows", "auto", 4),
    Case(many_values, "rows", "live", 5),
    Case(many_values, "columns", "auto", 4),
    Case(baskets, "rows", "live", 4),
    Case(common_ids, "columns", "exhaustive", 3),
    Case(common_ids, "columns", "guided", 3),
    Case(rounding, None, "exhaustive", 2),
    Case(rounding, None, "guided", 2),
    Case(rounding, "rows", "exhaustive", 1),
    Case(rounding, "rows", "live", 1),
    Case(rounding, "rows", "guided", 1),
    Case(rounding, "columns", "exhaustive", 1),
    Case(rounding, "columns", "guided", 1),
    Case(baskets, None, "bounded", 1, bound=2),
    Case(baskets, "rows", "bounded", 2, bound=1),
    Case(crosses, "columns", "bounded", 1, bound=1),
    Case(crosses, "columns", "bounded", 1, bound=4),
    Case(many_values, "rows", "bounded", 2, bound=4),
    Case(common_ids, "columns", "bounded", 1, bound=3),
    Case(rounding, None, "bounded", 1, bound=1),
    Case(rounding, "rows", "bounded", 2, bound=2),
    Case(rounding, "columns", "bounded", 1, bound=2),
    Case(small_groups, None, "auto", 2),
    Case(small_groups, None, "guided", 2),
    Case(small_groups, None, "granular", 2),
    Case(small_groups, "rows", "auto", 4),
    Case(small_groups, "columns", "auto", 4),
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_job_through_the_servers_gives_the_lattice_of_a_brute_force(cluster, tmp_path, case):
    table = case.table(random.Random(str(case)))
    if case.join is None:
        with cluster.workers_paused():
            job = cluster.client.submit(table.parts["whole"], **table.options)
            weights = cluster.store.get(ROWS, job.id).weights.array()
        check_one_owner(table, job.result(60), weights)
        return
    invitations = cluster.client.open_joint(case.join, table.parts, **table.options)
    reading = {"input_format": "baskets"} if case.make is baskets else {}
    job = contribute_together(table.parts, invitations, **reading)
    check_joint(case, table, job.result(60), job.status().overlap)
    check_own_objects(case, table, lambda: invitations["owner0"].result(table.parts["owner0"]), tmp_path)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_random_tables_give_the_lattice_of_a_brute_force_without_servers(tmp_path, case):
    @settings(max_examples=case.examples, phases=[Phase.generate])  # a smaller seed gives no simpler table
    @given(st.integers(0, 10**6))
    def check(seed):
        table = case.table(random.Random(f"{case} {seed}"))
        if case.join is None:
            job = InlineJob.submitted(table.parts["whole"], **table.options)
            check_one_owner(table, job.result(), job.weights)
            return
        job = InlineJointJob(case.join, table.parts, **table.options)
        lattice = job.lattice()
        check_joint(case, table, lattice, job.roster.overlap)
        check_own_objects(case, table, lambda: job.with_extents(lattice, "owner0"), tmp_path)

    check()


def check_concepts(table, lattice):
    context, least = table.counted, table.options.get("min_support", 0)
    bound = table.options.get("max_premise")
    assert lattice.bound == bound
    if step := table.options.get("round_to"):
        expected, objects = (
            true_bounded_rounded(context, bound, step, least) if bound else true_rounded(context, step, least)
        )
        assert lattice.objects == ()
    elif table.options.get("granular"):
        expected, objects = true_attribute_concepts(context, least), len(context.objects)
        assert expected
    else:
        objects = len(context.objects)
        expected = (
            true_bounded(context, bound, least) if bound else true_supports(context, least_support(least, objects))
        )
    assert lattice.object_count == objects
    assert supports(lattice) == expected
    assert edges(lattice) == true_edges(expected)


def check_one_owner(table, lattice, weights):
    """The `weights` are those of the rows that are encrypted."""
    check_concepts(table, lattice)
    if size := table.options.get("min_group"):
        kept = remaining(table.lines, size)
        assert weights.min() >= size
        assert lattice.objects == tuple(line[0] for line in kept)
        assert lattice.job["left_out"] == len(table.lines) - len(kept)


def check_joint(case, table, lattice, overlap):
    check_concepts(table, lattice)
    assert lattice.objects == ()
    verified = {"rows": "no workers", "columns": "fingerprint"}[case.join]
    assert lattice.job["verification"] == ("bounds" if case.search == "guided" else verified)
    assert overlap == (len(table.counted.objects) if case.make is common_ids else None)


def check_own_objects(case, table, own_result, folder):
    """Rounding and small groups change which extents the first owner can add, so those are checked here too."""
    if case.make is rounding:
        own_result().save(folder / "own.json")
        check_rounded_extents(table, pfca.load(folder / "own.json"))
    elif case.make is small_groups:
        lattice = checked_extents_without_small_groups(table, case.join, own_result)
        lattice.save(folder / "own.json")
        assert [each.extent for each in pfca.load(folder / "own.json")] == [each.extent for each in lattice]


def true_extent(context, concept):
    has = context.incidence[:, [context.attributes.index(name) for name in concept.intent]].all(axis=1)
    return set(np.array(context.objects)[has])


def check_rounded_extents(table, lattice):
    assert sorted(lattice.objects) == sorted(re.findall(r"^o\d+", table.parts["owner0"].decode(), re.MULTILINE))
    for concept in lattice:
        if set(concept.intent) <= set(lattice.table.attributes):
            assert set(concept.extent) == true_extent(table.counted, concept) & set(lattice.objects)
        else:
            assert concept.extent is None


def checked_extents_without_small_groups(table, join, own_result):
    lines = table.lines
    kept, own = (
        {line[0] for line in remaining(lines, table.options["min_group"])},
        lines[::3] if join == "rows" else lines,
    )
    with pytest.warns(pfca.Notice, match=f"Of your {len(own)} objects, {sum(line[0] not in kept for line in own)} w"):
        lattice = own_result()
    # An owner of columns is sure of an object only if all that look alike in its own columns remain.
    unsure = {line[1::2] for line in lines if line[0] not in kept and join == "columns"}
    assert set(lattice.objects) == {line[0] for line in own if line[0] in kept and line[1::2] not in unsure}
    for concept in lattice:
        extent = true_extent(table.counted, concept)
        assert concept.extent is None or set(concept.extent) == (
            extent & set(lattice.objects) if join == "rows" else extent
        )
    return lattice
