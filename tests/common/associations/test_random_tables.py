"""Random tables with missing values, split among owners, against brute force and statsmodels."""

import itertools
import math
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pfca_common.associations.ratios import risk_ratio
from pfca_common.disclosure.rounding import possible_counts
from tests.common.associations import by_definition as truth
from tests.common.associations.by_definition import adjusted_of, cells_of, crude_of, text
from tests.definitions import katz, r, shown_ratio
from tests.inline import one_owners_answer
from tests.inline_joint import InlineJointJob
from tests.studies import study_file

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")


def counted(rows, owners, terms=""):
    if owners == 1:
        return one_owners_answer(truth.as_csv(rows), study_file(terms + truth.STUDY))
    parts = {f"site{n}": truth.as_csv([row for row in rows if row["site"] == n]) for n in range(owners)}
    return InlineJointJob("rows", parts, 400, study=study_file(terms + truth.STUDY)).lattice()


def by_statsmodels(tables):
    """The adjusted ratio, and the p-value of the test that knows no skew."""
    from statsmodels.stats.contingency_tables import StratifiedTable

    tables = [table for table in tables if np.sum(table) > 1]
    if not tables:
        return math.nan, 1
    with warnings.catch_warnings(action="ignore"):
        theirs = StratifiedTable(np.stack(tables, axis=2))
        statistic = theirs.test_null_odds(correction=True).statistic  # its own p-value has few digits far out
        return theirs.riskratio_pooled, math.erfc(math.sqrt(statistic / 2))


def assert_as_defined(lattice, rows, strata, min_support, longest=3, owners=0):
    """`owners` have sent their sums in 1024ths, which may raise a p-value a little."""
    tested, found = (
        truth.premises_to_test(rows, longest, min_support),
        {each.premise: each for each in lattice.associations()},
    )
    assert set(found) <= set(tested)
    assert f"{len(tested)} premise" in text(lattice)
    for premise in tested:
        tables = truth.comparisons(rows, premise, strata)
        scores = list(map(truth.z_of, tables))
        least, most = (
            truth.corrected(truth.p_of([truth.z_of(each, slack=slack) for each in tables]), premise, tested)
            for slack in (0, owners / 200)
        )
        if premise not in found:
            assert len(premise) > 1
            assert most > 0.05
            continue
        whole, (ratios, symmetric) = found[premise], zip(*map(by_statsmodels, tables), strict=True)
        if "ward" in strata and premise[0].startswith("ward="):
            assert (whole.p_value, whole.holds, least) == (None, None, 1)
        else:
            assert least * (1 - 1e-6) <= whole.p_value <= most * (1 + 1e-6)
            assert whole.p_value == 1 or whole.p_value >= truth.corrected(max(symmetric), premise, tested) * (1 - 1e-6)
            assert whole.holds == (whole.p_value <= 0.05)
        assert whole.holds or len(premise) == 1
        assert whole.direction == (("raises" if scores[0] > 0 else "lowers") if whole.holds else None)
        for each, own, ratio in zip((whole, *whole.within), tables, ratios, strict=True):
            assert cells_of(each) == truth.pooled(own)
            assert crude_of(each) == pytest.approx(shown_ratio(*cells_of(each)))
            assert each.adjusted_ratio == (pytest.approx(ratio, rel=0.02) if strata and 0 < ratio < math.inf else None)


@settings(max_examples=12)
@given(
    owners=st.integers(1, 6),
    height=st.integers(6, 300),
    strata=st.sampled_from([(), ("site",), ("site", "ward")]),
    min_support=st.sampled_from([0, 8]),
    search=st.sampled_from(["exhaustive", "bounded", "live"]),
)
@example(owners=1, height=300, strata=("site", "ward"), min_support=0, search="exhaustive")
@example(owners=6, height=390, strata=("site",), min_support=8, search="live")
@example(owners=3, height=200, strata=("site",), min_support=0, search="bounded")
def test_owners_of_rows_get_the_answer_of_the_definitions(owners, height, strata, min_support, search):
    rows = truth.random_rows(np.random.default_rng(height), height, owners)
    terms = f"min_support = {min_support}\nmax_premise = 3\n" + f"stratify = {list(strata)}\n" * bool(strata)
    lattice = counted(rows, owners, terms + f"search = '{search}'\n" * (owners > 1))
    assert_as_defined(lattice, rows, strata[owners == 1 :], min_support, owners=owners if strata and owners > 1 else 0)
    assert height < 390 or any(each.within for each in lattice.associations())


@pytest.mark.parametrize(
    ("ids", "search", "longest"),
    [("same", "exhaustive", 3), ("common", "exhaustive", 3), ("same", "bounded", 1), ("common", "bounded", 2)],
)
def test_owners_of_columns_tell_a_missing_value_from_a_no(ids, search, longest):
    rows, shares = (
        truth.random_rows(np.random.default_rng(1), 250, 1),
        {"a": ["age", "ward"], "b": ["sex", "dose", "ill"]},
    )
    owners = "".join(f"[owners.{name}]\ncolumns = {columns}\n" for name, columns in shares.items())
    terms = f"join = 'columns'\nnames = 'id'\nids = '{ids}'\nsearch = '{search}'\nmax_premise = {longest}"
    study = study_file(f"{terms}\n{truth.STUDY}{owners}")
    others = rows[20 * (ids == "common") :]
    parts = {"a": truth.as_csv(rows, shares["a"]), "b": truth.as_csv(others[::-1], shares["b"])}
    assert_as_defined(InlineJointJob("columns", parts, 250, study=study).lattice(), others, (), 0, longest)


@settings(max_examples=25)
@given(height=st.integers(20, 300), step=st.integers(2, 10))
def test_a_rounded_answer_has_the_coarse_figures_of_the_definitions(height, step):
    rows = truth.random_rows(np.random.default_rng(height), height, 1)
    lattice = counted(rows, 1, f"round_to = {step}\nstratify = ['ward']\n")
    tested = truth.premises_to_test(rows, 3, 0, step)
    assert {each.premise for each in lattice.associations() if not each.within} == {
        premise for premise in tested if len(premise) == 1
    }
    for whole in lattice.associations():
        comparisons = truth.comparisons(rows, whole.premise, ("ward",))
        scores = list(map(truth.z_of, comparisons))
        p_value = truth.corrected(truth.p_of(scores), whole.premise, tested)
        shown = 1 if scores[0] > 0 and not whole.exposed_cases else truth.level_of(p_value)
        makes_strata = whole.premise[0].startswith("ward=")
        assert (whole.p_value, whole.holds) == ((None, None) if makes_strata else (shown, shown < 1))
        for each, tables in zip((whole, *whole.within), comparisons, strict=True):
            exact = truth.pooled(tables)
            assert cells_of(each) == tuple(r(cell, step) for cell in exact)
            assert each.risk_ratio == pytest.approx(shown_ratio(*cells_of(each), is_rounded=True)[0])
            if katz(*cells_of(each))[0]:
                assert each.risk_ratio_low <= katz(*exact)[1] * (1 + 1e-9)
                assert each.risk_ratio_high >= katz(*exact)[2] * (1 - 1e-9)
            assert adjusted_of(each) == pytest.approx(truth.rounded_adjusted(tables, step))


@given(step=st.integers(2, 7), multiples=st.tuples(*[st.sampled_from([0, 1, 2, 3, 40])] * 4))
@settings(max_examples=40)
def test_the_interval_is_the_widest_among_all_tables_that_round_alike(step, multiples):
    cells = [step * each for each in multiples]
    ranges = [possible_counts(cell, step) for cell in cells]
    alike = [katz(*table) for table in itertools.product(*(range(low, high + 1) for low, high in ranges))]
    if katz(*cells)[0] is None:
        assert risk_ratio(cells, ranges) is None
        return
    _, lows, highs = zip(*(each for each in alike if each[0]), strict=True)
    assert risk_ratio(cells, ranges) == pytest.approx((katz(*cells)[0], min(lows), max(highs)))
