"""Rounded and bounded lattices, and the rules for a target, straight from their definitions and with sets of names."""

import itertools
import math
import re
from fractions import Fraction

import pytest

from tests.tables import true_supports


def r(count, step):
    return step * ((count + step // 2) // step)


def least_support(given, objects):
    return math.ceil(Fraction(given[:-1]) * objects / 100) if isinstance(given, str) else given


def true_rounded(context, step, min_support=0):
    """The supports by intent, and the number of objects."""
    rows = [{name for name, cell in zip(context.attributes, row, strict=True) if cell} for row in context.incidence]
    objects, kept = r(len(rows), step), {}
    for intent, support in true_supports(context).items():
        further = (sum(intent | {name} <= row for row in rows) for name in set(context.attributes) - intent)
        if all(support - rest >= step for rest in further) and r(support, step) >= least_support(min_support, objects):
            kept[intent] = r(support, step)
    return kept, objects


def true_bounded(context, bound, min_support=0):
    """The supports of the closures of up to `bound` attributes, by intent."""
    rows = [{name for name, cell in zip(context.attributes, row, strict=True) if cell} for row in context.incidence]
    found, extents = {}, {tuple(range(len(rows)))}
    for _ in range(bound):
        extents |= {
            tuple(row for row in extent if name in rows[row]) for extent in extents for name in context.attributes
        }
    for extent in extents:
        if len(extent) >= least_support(min_support, len(rows)):
            found[frozenset(context.attributes).intersection(*(rows[row] for row in extent))] = len(extent)
    return found


def true_attribute_concepts(context, min_support=0):
    """The supports of the closures of single attributes, by intent."""
    rows = [{name for name, cell in zip(context.attributes, row, strict=True) if cell} for row in context.incidence]
    extents = ([row for row in rows if name in row] for name in context.attributes)
    return {
        frozenset(context.attributes).intersection(*extent): len(extent)
        for extent in extents
        if len(extent) >= least_support(min_support, len(rows))
    }


def true_bounded_rounded(context, bound, step, min_support=0):
    """As `true_rounded`, but only the intents of up to `bound` attributes that no other among them implies."""
    kept, objects = true_rounded(context, step, min_support)

    def size(intent):
        return sum(not any(implies(other, name) for other in intent - {name}) for name in intent)

    return {intent: support for intent, support in kept.items() if size(intent) <= bound}, objects


def column(name):
    return re.split("[<=>]", name)[0]


def implies(one, other):
    """By the scale alone. In test tables, a condition's value ends in its rank."""
    found = [re.fullmatch(r"(.*?)(>=?|<=)v?([\d.]+)", name) for name in (one, other)]
    if not all(found) or found[0].group(1, 2) != found[1].group(1, 2):
        return one == other
    return (float(found[0][3]) - float(found[1][3])) * (-1 if found[0][2] == "<=" else 1) >= 0


def katz(a, b, c, d):
    """The risk ratio and its interval."""
    if not (a + b and c + d):
        return None, None, None
    a, b, c, d = (cell + 0.5 * (a * c == 0) for cell in (a, b, c, d))
    ratio, width = a / (a + b) / (c / (c + d)), 1.96 * math.sqrt(max(0, 1 / a - 1 / (a + b) + 1 / c - 1 / (c + d)))
    return ratio, ratio * math.exp(-width), ratio * math.exp(width)


def shown_ratio(a, b, c, d, is_rounded=False):
    """As `katz`, without a point estimate that the added ½ would make up."""
    ratio, low, high = katz(a, b, c, d)
    if ratio is None or (a and c):
        return ratio, low, high
    is_made_up = is_rounded or a == c == 0 or (a == 0 and ratio >= 1) or (c == 0 and ratio <= 1)
    return None if is_made_up else ratio, low, high


def true_target_rules(supports, objects, attributes, target, longest, is_rounded=False):
    """By premise: support, confidence, and the risk ratio with its interval."""

    def count(*names):
        return max((support for intent, support in supports.items() if intent >= set(names)), default=0)

    others = [name for name in attributes if column(name) != column(target)]
    premises = [
        premise
        for size in range(longest + 1)
        for premise in itertools.combinations(others, size)
        if count(*premise, target) and not any(implies(*pair) for pair in itertools.permutations(premise, 2))
    ]
    confidences, rules = {each: Fraction(count(*each, target), count(*each)) for each in premises}, {}
    for premise in premises[1:]:
        general = (g for g in premises if g != premise and all(any(implies(a, b) for a in premise) for b in g))
        if all(confidences[premise] > confidences[each] for each in general):
            n, t, p, a = objects, count(target), count(*premise), count(*premise, target)
            figures = shown_ratio(*(max(0, cell) for cell in (a, p - a, t - a, n - p - t + a)), is_rounded)
            rules[premise] = a, a / p, *figures
    return rules


def assert_rules(rules, expected, is_rounded):
    """A rounded lattice has wider intervals than its counts would give, and no rate of 100%."""
    assert sorted(rule.premise for rule in rules) == sorted(expected)
    for rule in rules:
        support, confidence, ratio, low, high = expected[rule.premise]
        assert (rule.support, rule.risk_ratio) == (support, pytest.approx(ratio))
        assert rule.confidence < 1 if is_rounded and confidence == 1 else rule.confidence == pytest.approx(confidence)
        if is_rounded and low:
            assert rule.risk_ratio_low <= low * (1 + 1e-9)
            assert high <= rule.risk_ratio_high * (1 + 1e-9)
        else:
            assert (rule.risk_ratio_low, rule.risk_ratio_high) == pytest.approx((low, high))
