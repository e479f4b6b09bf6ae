"""The table of associations that comes with the public data."""

import csv
import functools
import io
import re
from collections import Counter

import pytest

from tests.common.associations.by_definition import adjusted_of, cells_of, crude_of, text
from tests.definitions import katz, r
from tests.inline import one_owners_answer
from tests.inline_joint import InlineJointJob
from tests.made_up_data import made_up_file
from tests.public_data import public_file
from tests.studies import study_file

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::pfca.Notice"), pytest.mark.slow]
SITES = {
    "heart": {name: f"processed.{name}.data" for name in ("cleveland", "hungarian", "switzerland", "va")},
    "indo": {name: f"indo-{name}.csv" for name in ("um", "iu", "uk", "case")},
}


def study_text(name, is_rounded=False):
    text = made_up_file(f"studies/{name}.toml").read_text()
    return text if is_rounded else re.sub(r"(?m)^round_to = .*", "", text)


@functools.cache
def by_sites(name, terms="", is_rounded=False):
    parts = {site: public_file(f"studies/{file}") for site, file in SITES[name].items()}
    study = study_file(f"{terms}\nsearch = 'live'\n{study_text(name, is_rounded)}")
    return InlineJointJob(None, parts, None, study=study).lattice()


def assert_row(lattice, exact, tested, hold, attribute, cells, crude, adjusted):
    """Which premises are tested depends on the study's rounding. The cells are those before it."""
    assert f"{tested:,} premises of up to {len(hold)} attributes were tested" in text(lattice)
    sizes = Counter(len(each.premise) for each in lattice.associations() if each.holds)
    assert tuple(sizes[size] for size in range(1, len(hold) + 1)) == hold
    [found] = [each for each in exact.associations() if each.premise == (attribute,)]
    assert cells_of(found) == cells
    assert crude_of(found) == pytest.approx(crude, abs=0.005)
    assert adjusted_of(found) == pytest.approx(adjusted or (None,) * 3, abs=0.005)


@pytest.mark.parametrize(
    ("name", "terms", "row"),
    [
        ("heart", "", (1084, (20, 16, 0), "vessels>0", (96, 32, 48, 133), (2.83, 2.18, 3.68), None)),
        (
            "heart",
            "stratify = ['site']",
            (1084, (18, 8, 0), "cholesterol=unknown", (163, 39, 346, 372), (1.67, 1.51, 1.85), (0.95, 0.78, 1.15)),
        ),
        (
            "heart",
            "stratify = ['site', 'sex']",
            (1084, (16, 4, 0), "pain=none", (392, 104, 117, 307), (2.86, 2.44, 3.36), (2.25, 1.95, 2.60)),
        ),
        ("indo", "", (583, (0, 0, 0), "rx=indomethacin", (27, 268, 52, 255), (0.54, 0.35, 0.84), (0.55, 0.36, 0.85))),
    ],
)
def test_the_studies_of_several_sites(name, terms, row):
    assert_row(by_sites(name, terms, is_rounded=True), by_sites(name, terms), *row)


@pytest.mark.parametrize(
    ("longest", "row"),
    [
        (3, (3675, (22, 40, 4), "earlier stays>2", (1799, 5015, 9515, 83014), (2.57, 2.46, 2.68), None)),
        (2, (545, (22, 42), "HbA1c=high", (1192, 10720, 481, 4441), (1.02, 0.93, 1.13), None)),
    ],
)
def test_readmission(longest, row):
    study = study_file(f"max_premise = {longest}\n{study_text('readmission')}")
    lattice = one_owners_answer(public_file("studies/readmission.csv.gz"), study)
    assert_row(lattice, lattice, *row)  # at this size, rounding changes no choice


@pytest.mark.parametrize(("name", "terms"), [("heart", "stratify = ['site']"), ("indo", "")])
def test_a_rounded_study_prints_no_exact_count_and_each_interval_contains_the_exact_one(name, terms):
    exact = {each.premise: each for each in by_sites(name, terms).associations()}
    lattice = by_sites(name, terms, is_rounded=True)
    rows = list(csv.DictReader(io.StringIO(text(lattice, "associations-csv"))))
    assert len(rows) == len(lattice.associations()) > 15
    for row, found in zip(rows, lattice.associations(), strict=True):
        whole = exact[tuple(row["premise"].split("; "))]
        assert (row["holds"] == "true") == whole.holds
        assert (
            float(row["risk_ratio_low"])
            <= whole.risk_ratio_low
            < whole.risk_ratio_high
            <= float(row["risk_ratio_high"])
        )
        for own, true in zip((found, *found.within), (whole, *whole.within), strict=True):
            assert cells_of(own) == tuple(r(cell, 5) for cell in cells_of(true))
            assert own.risk_ratio_low <= katz(*cells_of(true))[1] < katz(*cells_of(true))[2] <= own.risk_ratio_high
            if own.exposed_cases and own.other_cases and true.adjusted_ratio:
                assert own.adjusted_low <= true.adjusted_low < true.adjusted_high <= own.adjusted_high
    target = lattice.job["study"]["question"]["target"]
    exact_rules = {rule.premise: rule for rule in by_sites(name, terms).rules(target=target)}
    shared = [(rule, exact_rules[rule.premise]) for rule in lattice.rules(target=target) if rule.premise in exact_rules]
    assert len(shared) > 15
    for rule, true in shared:
        assert rule.risk_ratio_low <= true.risk_ratio_low < true.risk_ratio_high <= rule.risk_ratio_high
        assert (rule.support, rule.confidence < 1) == (r(true.support, 5), True)
    for format in ("summary", "associations", "rules"):
        assert not re.search(r"(?<!\d)(100|0)(\.0)?%", text(lattice, format))


@pytest.mark.parametrize(
    ("name", "terms", "attribute", "figures", "printed"),
    [
        ("heart", "stratify = ['site']", "pain=none", (2.38, 1.94, 2.93), "2.38 (1.93 to 2.93)"),
        ("heart", "stratify = ['site']", "cholesterol=unknown", (0.95, 0.76, 1.18), "0.95 (0.75 to 1.19)"),
        ("indo", "", "rx=indomethacin", (0.52, 0.26, 0.99), "0.52 (0.26 to 1.00)"),
    ],
)
def test_a_rounded_study_has_these_adjusted_ratios_and_prints_their_intervals_outward(
    name, terms, attribute, figures, printed
):
    lattice = by_sites(name, terms, is_rounded=True)
    [found] = [each for each in lattice.associations() if each.premise == (attribute,)]
    assert adjusted_of(found) == pytest.approx(figures, abs=0.005)
    assert re.search(rf"{re.escape(printed)} +\S+  {attribute}\n", text(lattice, "associations"))


def test_the_trial_shows_its_planned_comparison_although_nothing_holds():
    summary = text(by_sites("indo", "", is_rounded=True))
    assert "No association holds" in summary
    assert re.search(r"0\.52 \(0\.26 to 1\.00\) +1 +rx=indomethacin", summary)
