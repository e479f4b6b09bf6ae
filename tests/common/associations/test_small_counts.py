"""The test, its correction and the rounded figures where counts are small, against the exact conditional test."""

import numpy as np
import pytest
from scipy.special import gammaln
from scipy.stats import fisher_exact

from pfca_common.associations.conditions import Condition
from pfca_common.associations.premises import Premises
from pfca_common.associations.ratios import SUMS, adjusted_ratio, p_values, stratum_terms, z_scores
from pfca_common.associations.record import Comparison
from pfca_common.associations.slots import from_slots, to_slots
from pfca_common.associations.tables import SizeTables, Tables
from tests.common.associations import by_definition as truth
from tests.common.associations.by_definition import adjusted_of, text
from tests.definitions import r
from tests.inline import one_owners_answer
from tests.inline_joint import InlineJointJob
from tests.studies import study_file

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
COLUMNS = "target = 'ill'\n[columns]\nx = {}\nill = {}"
LOG_FACTORIALS = gammaln(np.arange(1, 5000))


def random_tables(seed, count, strata):
    """Tables × strata × cells. Exposures and outcomes go from rare to nearly universal, and most have an effect."""
    draw = np.random.default_rng([seed, strata])

    def odds():
        return np.exp(draw.uniform(-5, 3, (count, 1)) + draw.normal(0, 0.7, (count, strata)))

    largest = np.exp(draw.uniform(np.log(8), np.log(4000 / strata**0.5), (count, 1)))
    sizes, exposure, risk = 1 + (largest * draw.random((count, strata))).astype(int), odds(), odds()
    exposed = draw.binomial(sizes, exposure / (1 + exposure))
    variance = (exposed * (sizes - exposed) / sizes * risk / (1 + risk) ** 2).sum(axis=1, keepdims=True)
    effect = np.exp(draw.choice([-1, 1], (count, 1)) * draw.uniform(2, 5.5, (count, 1)) / np.sqrt(variance + 0.5))
    a, c = (
        draw.binomial(exposed, risk * effect / (1 + risk * effect)),
        draw.binomial(sizes - exposed, risk / (1 + risk)),
    )
    return np.stack([a, exposed - a, c, sizes - exposed - c], axis=-1)


def exact_p(table):
    """Twice the tail of the exposed cases, which given each stratum's margins are a sum of hypergeometric counts."""
    chances, observed = np.ones(1), 0
    for a, b, c, d in table.tolist():
        shift = np.arange(-min(a, d), min(b, c) + 1)
        logs = -LOG_FACTORIALS[[a + shift, b - shift, c - shift, d + shift]].sum(axis=0)
        weights = np.exp(logs - logs.max())
        chances, observed = np.convolve(chances, weights / weights.sum()), observed + min(a, d)
    return 2 * min(chances[: observed + 1].sum(), chances[observed:].sum())


def sums_of(tables):
    return stratum_terms(tables).sum(axis=1)


def travelled(tables, sums=SUMS):
    """What the key holder gets, if each stratum is an owner's and each table a premise's."""
    premises = Premises(0, 1, (Condition(0, 0, 0, 0),), is_stratified=True)
    listed, missing = np.zeros((len(tables), 1), dtype=int), np.zeros(1, dtype=int)
    owners = np.split(tables, tables.shape[1], axis=1)
    own = (Tables(0, 0, 0, missing, [SizeTables(listed, cells, stratum_terms(cells))]) for cells in owners)
    total = sum(to_slots(premises, each, (), sums) for each in own)
    return from_slots(premises, [listed], total, sums, len(owners))[0]


def p_in_one_table(tables):
    return p_values(z_scores(sums_of(tables)[:, np.newaxis]))


def p_after_travel(tables, sums=SUMS):
    summed = travelled(tables, sums)
    return p_values(z_scores(summed.by_size[0].sums, summed.error))


def nested(table):
    return table.reshape(-1, 2, 2).tolist()


def of_sites(sites, terms=""):
    parts = {f"site{number}": truth.site_table(*cells) for number, cells in enumerate(sites)}
    study = study_file(f"stratify = ['site']\n{terms}\n{COLUMNS}")
    [found] = InlineJointJob("rows", parts, 1000, study=study).lattice().associations()
    return found


def of_one_table(cells, terms=""):
    return one_owners_answer(truth.site_table(*cells), study_file(f"{terms}\n{COLUMNS}"))


@pytest.mark.parametrize("strata", [1, 2, 4, 12, 64])
def test_a_small_p_value_is_never_below_the_exact_one(strata):
    tables = random_tables(0, 600 if strata < 64 else 250, strata)
    exact = np.array(list(map(exact_p, tables)))
    is_small = (exact >= 1e-7) & (exact <= 0.01)
    assert is_small.sum() > 100
    for found in (p_in_one_table(tables), p_after_travel(tables), p_after_travel(tables, sums=4)):
        assert tables[is_small & (found < exact)].tolist() == []
    assert np.median(p_in_one_table(tables)[is_small] / exact[is_small]) < 3  # or a p-value of 1 would pass


@pytest.mark.parametrize("strata", [1, 2, 7, 64])
def test_sums_that_travel_in_1024ths_never_lower_a_p_value(strata):
    tables = random_tables(1, 2000, strata)
    before, after = p_in_one_table(tables), p_after_travel(tables)
    assert tables[after < before * (1 - 1e-12)].tolist() == []
    assert np.median(after / before) < 1.1


@pytest.mark.parametrize("strata", [1, 3])
def test_the_statistic_is_that_of_the_definition_and_takes_v_where_no_w_was_sent(strata):
    tables = random_tables(2, 200, strata)
    assert z_scores(sums_of(tables)) == pytest.approx([truth.z_of(nested(each)) for each in tables], rel=1e-7)
    least, most = (
        np.array([truth.p_of([truth.z_of(nested(each), has_w=False, slack=slack)]) for each in tables])
        for slack in (0, strata / 50)
    )
    found = p_after_travel(tables, sums=4)
    assert ((least <= found) & (found <= most)).all()


def test_two_cases_among_5_against_17_among_810_are_no_surer_than_by_the_exact_test():
    exact = 2 * fisher_exact([[2, 3], [17, 793]], "greater").pvalue
    assert exact_p(np.array([[2, 3, 17, 793]])) == pytest.approx(exact)
    [alone] = of_one_table((2, 3, 17, 793)).associations()
    assert exact <= alone.p_value == pytest.approx(truth.p_of([truth.z_of([[[2, 3], [17, 793]]])]))
    assert alone.p_value <= of_sites([(2, 3, 17, 793), (0, 0, 1, 1)]).p_value < 1.05 * alone.p_value


@pytest.mark.parametrize("longest", [1, 3])
def test_one_planned_comparison_is_not_corrected(longest):
    lattice = of_one_table((30, 70, 17, 83), f"max_premise = {longest}")
    [found] = lattice.associations()
    assert 0.04 < found.p_value == pytest.approx(truth.p_of([truth.z_of([[[30, 70], [17, 83]]])]))
    assert (found.holds, "1 premise" in text(lattice)) == (True, True)


def test_a_size_at_which_no_premise_reaches_the_minimum_support_takes_no_share():
    table = b"x,y,ill\n" + b"1,0,1\n" * 30 + b"1,0,0\n" * 20 + b"0,1,1\n" * 10 + b"0,1,0\n" * 40 + b"1,1,1\n" * 2
    uncorrected = truth.p_of([truth.z_of([[[32, 20], [10, 40]]])])
    for least, factor in ((2, 2 * 2), (3, 2 * 1)):
        found = one_owners_answer(table, study_file(f"min_support = {least}\n{COLUMNS}\ny = {{}}")).associations()
        assert [each.p_value for each in found if each.premise == ("x",)] == [pytest.approx(factor * uncorrected)]


@pytest.mark.parametrize(
    "sites",
    [
        lambda cases: [(cases, 10 - cases, 21, 68), (0, 0, 12, 103)],
        lambda cases: [(cases - 2, 7 - cases, 21, 68), (2, 3, 12, 103)],
        lambda cases: [(cases, 10 - cases, 21, 68), (cases, 10 - cases, 12, 103)],
    ],
    ids=["at one site", "five at each", "ten at each"],
)
def test_4_5_or_6_cases_among_10_exposed_show_the_same_adjusted_ratio_when_rounded_to_5(sites):
    [shown] = {adjusted_of(of_sites(sites(cases), "round_to = 5")) for cases in (4, 5, 6)}
    for cases in (4, 5, 6):
        tables = nested(np.array(sites(cases)))
        assert shown == pytest.approx(truth.rounded_adjusted(tables, 5))
        assert shown[1] < truth.mantel_haenszel(tables)[1] < truth.mantel_haenszel(tables)[2] < shown[2]


@pytest.mark.parametrize(("strata", "step"), [(2, 2), (2, 5), (4, 3), (12, 10), (64, 5)])
def test_the_adjusted_interval_of_a_rounded_result_contains_the_exact_one(strata, step):
    tables, shown_ones = random_tables(3, 300, strata), 0
    for table, *both in zip(tables, sums_of(tables), travelled(tables).by_size[0].sums[:, 0], strict=True):
        cells, (ratio, low, high) = truth.pooled(nested(table)), truth.mantel_haenszel(nested(table))
        for sums in both:
            shown = Comparison(cells, adjusted_ratio(sums)).rounded(step).adjusted
            assert bool(shown) == bool(ratio and r(cells[0], step) and r(cells[2], step))
            assert not shown or shown.low <= low <= high <= shown.high
            shown_ones += bool(shown)
    assert shown_ones > 200


def test_a_premise_whose_exposed_cases_round_to_0_may_lower_the_risk_but_never_raises_it():
    def verdict(cells, terms=""):
        [found] = of_one_table(cells, terms).associations()
        return found.holds, found.direction, found.p_value

    assert verdict((4, 2, 17, 793))[:2] == (True, "raises")
    assert verdict((4, 2, 17, 793), "round_to = 10") == verdict((0, 6, 17, 793), "round_to = 10") == (False, None, 1)
    assert verdict((5, 1, 17, 793), "round_to = 10") == (True, "raises", 0.001)
    assert verdict((4, 96, 400, 400), "round_to = 10") == (True, "lowers", 0.001)


def test_a_longer_premise_whose_exposed_cases_round_to_0_is_not_listed():
    table = b"x,y,ill\n" + b"1,1,1\n" * 9 + b"1,1,0\n" * 2 + (b"1,0,0\n" + b"0,1,0\n" + b"0,0,0\n") * 200
    exact, rounded = (
        one_owners_answer(table, study_file(f"{terms}\n{COLUMNS}\ny = {{}}")) for terms in ("", "round_to = 20")
    )
    assert ("x", "y") in [each.premise for each in exact.associations() if each.holds]
    assert [each.premise for each in rounded.associations()] == [("x",), ("y",)]
    assert "No association holds" in text(rounded)
