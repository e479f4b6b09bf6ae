"""A target's associations straight from their definitions, on rows that are dictionaries with None for missing."""

import itertools
import math
from collections import Counter, defaultdict
from decimal import Decimal
from fractions import Fraction

from pfca_common.lattice.lattice import render
from tests.definitions import katz, r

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


def z_of(tables, has_w=True, slack=0):
    """The test's signed statistic. `slack` is taken off |R − S|, and added to V and W."""
    difference = v = w = Fraction(0)
    for (a, b), (c, d) in tables:
        n, exposed, cases = a + b + c + d, a + b, a + c
        if n > 1:
            term = Fraction(exposed * (n - exposed) * cases * (n - cases), n * n * (n - 1))
            k = Fraction((n - 2 * exposed) * (n - 2 * cases), n * (n - 2)) if n > 2 else 0
            difference, v, w = difference + a - Fraction(exposed * cases, n), v + term, w + term * k * k
    excess = abs(difference) - 0.5 - slack
    if excess <= 0:
        return 0
    v, w = v + slack, w + slack
    u = Decimal(math.sqrt(w / v if has_w else 1) * excess / v)  # floats would cancel near 0
    factor = (2 * ((1 + u) * (1 + u).ln() - u)).sqrt() / u if u > 1e-9 else 1
    return math.copysign(excess / math.sqrt(v) * float(factor), difference)


def p_of(scores):
    """The uncorrected p-value of a premise whose comparisons have these statistics."""
    if min(scores) <= 0 <= max(scores):
        return 1
    return math.erfc(min(map(abs, scores)) / math.sqrt(2))


def corrected(p_value, premise, tested):
    sizes = Counter(map(len, tested))
    return min(1, p_value * sizes[len(premise)] * len(sizes))


def level_of(p_value):
    """What a rounded result shows of a p-value."""
    return next(level for level in (0.001, 0.01, 0.05, 1) if p_value <= level)


def mantel_haenszel(tables):
    """The adjusted ratio, with the interval of Greenland and Robins."""
    above = below = spread = 0
    for (a, b), (c, d) in tables:
        if n := a + b + c + d:
            above, below = above + a * (c + d) / n, below + c * (a + b) / n
            spread += ((a + b) * (c + d) * (a + c) - a * c * n) / n**2
    if not (above and below):
        return None, None, None
    ratio, width = above / below, 1.96 * math.sqrt(spread / (above * below))
    return ratio, ratio * math.exp(-width), ratio * math.exp(width)


def widest_interval(cells, step):
    """Among all tables that round like these cells."""
    alike = ([n for n in range(max(0, cell - step), cell + step) if r(n, step) == r(cell, step)] for cell in cells)
    _, lows, highs = zip(*(each for table in itertools.product(*alike) if (each := katz(*table))[0]), strict=True)
    return min(lows), max(highs)


def rounded_adjusted(tables, step):
    """The adjusted ratio and its interval, as a rounded result shows them."""
    cells, (adjusted, _, adjusted_high) = pooled(tables), mantel_haenszel(tables)
    a, b, c, d = (r(cell, step) for cell in cells)
    if not (a and c and adjusted):
        return None, None, None
    g, (crude, _, crude_high) = max(0.01, math.log(1 + step / min(a, c)) / 2), katz(*cells)
    shift = round(math.log(adjusted / crude) / g)
    widening = round(max(0, math.log(adjusted_high / adjusted) - math.log(crude_high / crude)) / g)
    low, high = widest_interval(cells, step)
    return (
        katz(a, b, c, d)[0] * math.exp(g * shift),
        low * math.exp(g * (shift - widening - 1)),
        high * math.exp(g * (shift + widening + 1)),
    )


def site_table(a, b, c, d):
    """A table of the columns x and ill with these cells."""
    return b"x,ill\n" + b"1,1\n" * a + b"1,0\n" * b + b"0,1\n" * c + b"0,0\n" * d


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
