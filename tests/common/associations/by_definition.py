"""A target's associations straight from their definitions, on rows that are dictionaries with None for missing."""

import itertools
from collections import defaultdict

from pfca_common.lattice.lattice import render
from tests.definitions import r

STUDY = """
target = "ill"
[columns]
age.cuts = [1, 2]
ward.categories = ["a", "b", "c"]
sex = { }
dose = { cuts = [0], unknown = "category" }
ill = { }
"""
VALUES = {"age": [1, 2, 3], "ward": ["a", "b", "c"], "sex": [0, 1], "dose": [0, 1], "ill": [0, 1]}
ATTRIBUTES = {
    "age>1": ("age", {2, 3}),
    "age>2": ("age", {3}),
    "ward=a": ("ward", {"a"}),
    "ward=b": ("ward", {"b"}),
    "ward=c": ("ward", {"c"}),
    "sex": ("sex", {1}),
    "dose>0": ("dose", {1}),
    "dose=unknown": ("dose", {None}),
}


def random_rows(generator, count, owners):
    """The target goes with an age and sex together, and with the site. Each owner has a row."""
    rows = []
    for number in range(count):
        row = {name: values[generator.integers(len(values))] for name, values in VALUES.items()}
        site = number if number < owners else int(generator.integers(owners))
        row["ill"] = int(generator.random() < 0.05 + 0.04 * site + 0.7 * (row["age"] > 1 and row["sex"]))
        row = {name: None if generator.random() < 0.1 else value for name, value in row.items()}
        rows.append(row | {"site": site, "id": f"p{number}"})
    return rows


def as_csv(rows, columns=tuple(VALUES)):
    lines = [
        ("id", *columns),
        *(["?" if row[name] is None else row[name] for name in ("id", *columns)] for row in rows),
    ]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


def has(row, names):
    return all(row[ATTRIBUTES[name][0]] in ATTRIBUTES[name][1] for name in names)


def is_known(row, names):
    return all(name.endswith("unknown") or row[ATTRIBUTES[name][0]] is not None for name in names)


def strata_tables(rows, exposure, among, strata):
    """Each stratum's [[a, b], [c, d]]."""
    tables = defaultdict(lambda: [[0, 0], [0, 0]])
    for row in rows:
        if row["ill"] is not None and is_known(row, exposure) and has(row, among):
            tables[tuple(row[name] for name in strata)][not has(row, exposure)][not row["ill"]] += 1
    return list(tables.values())


def comparisons(rows, premise, strata):
    """The whole premise's tables, and then those of each attribute among the rest."""
    parts = [([name], [other for other in premise if other != name]) for name in premise] * (len(premise) > 1)
    return [strata_tables(rows, exposure, among, strata) for exposure, among in [(premise, ()), *parts]]


def pooled(tables):
    return tuple(sum(table[side][outcome] for table in tables) for side in (0, 1) for outcome in (0, 1))


def premises_to_test(rows, longest, min_support, step=1):
    """Every column here has attributes that imply or exclude each other, so a premise has one of each at most."""
    return [
        premise
        for size in range(1, longest + 1)
        for premise in itertools.combinations(ATTRIBUTES, size)
        if len({ATTRIBUTES[name][0] for name in premise}) == size
        and r(sum(pooled(strata_tables(rows, premise, (), ()))[:2]), step) >= max(1, min_support)
    ]


def cells_of(association):
    return (
        association.exposed_cases,
        association.exposed_non_cases,
        association.other_cases,
        association.other_non_cases,
    )


def crude_of(association):
    return association.risk_ratio, association.risk_ratio_low, association.risk_ratio_high


def adjusted_of(association):
    return association.adjusted_ratio, association.adjusted_low, association.adjusted_high


def text(lattice, format="summary", **question):
    return "".join(render(lattice, format, **question))
