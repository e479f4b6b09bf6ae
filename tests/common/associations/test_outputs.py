"""What the outputs of a target's answer say, and what they must not say."""

import csv
import io
import json
import math
import pickle
import re

import numpy as np
import pytest

import pfca
from pfca_common.lattice.outputs.ratio_table import NO_RATIO
from pfca_common.lattice.outputs.target_sentences import POOLED, SPARSE_MEANS
from tests.common.associations import by_definition as truth
from tests.common.associations.by_definition import adjusted_of, cells_of, crude_of, text
from tests.definitions import katz
from tests.inline import InlineJob, one_owners_answer
from tests.inline_joint import InlineJointJob
from tests.studies import study_file

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
ROWS = truth.random_rows(np.random.default_rng(5), 600, 2)
PARTS = {f"site{n}": truth.as_csv([row for row in ROWS if row["site"] == n]) for n in range(2)}
FORMATS = ("summary", "associations", "associations-csv", "associations-html", "svg", "html", "rules", "rules-csv")


def joint(terms, study=truth.STUDY):
    return InlineJointJob("rows", PARTS, 400, study=study_file(f"{terms}\n{study}")).lattice()


def of_cells(cells, terms="", x="x"):
    """The answer for a table with these exposed cases, exposed non-cases, other cases and other non-cases."""
    lines = (line * count for line, count in zip(("1,1,a\n", "1,0,a\n", "0,1,a\n", "0,0,a\n"), cells, strict=True))
    study = f"{terms}\ntarget = 'ill'\n[columns]\n'{x}'.from = ['x']\nill = {{}}\nward.categories = ['a', 'b']"
    return one_owners_answer(("x,ill,ward\n" + "".join(lines)).encode(), study_file(study))


def single(lattice):
    return next(each for each in lattice.associations() if each.premise == ("x",))


@pytest.fixture(scope="module")
def pooled():
    return joint("")


@pytest.fixture(scope="module")
def stratified():
    return joint("stratify = ['site']\nround_to = 5")


@pytest.mark.parametrize("format", FORMATS)
def test_every_output_of_a_pooled_answer_warns_of_the_sites(pooled, stratified, format):
    assert "--stratify" in text(pooled, format)
    assert "sites are pooled" in " ".join(text(pooled, format).split())
    assert "--stratify" not in text(stratified, format)


def test_the_data_frame_has_the_rows_of_the_csv_and_its_warning(pooled):
    rows, frame = list(csv.DictReader(io.StringIO(text(pooled, "associations-csv")))), pooled.associations_to_pandas()
    assert [tuple(row["premise"].split("; ")) for row in rows] == frame.premise.tolist()
    for name in ("exposed_cases", "exposed_non_cases", "other_cases", "other_non_cases", "risk_ratio_low", "p_value"):
        assert [float(row[name]) for row in rows] == pytest.approx(frame[name].tolist(), rel=1e-3, abs=1e-4)
    assert [row["holds"] == "true" for row in rows] == frame.holds.tolist()
    assert POOLED in frame.attrs["note"]
    assert POOLED in rows[0]["note"]


def test_the_summary_leads_with_what_holds_and_shows_what_each_attribute_adds(stratified):
    summary = text(stratified)
    parts = [
        "were tested, within the strata of site",
        "with a higher risk\n",
        "sex among age>1",
        "All single attributes",
    ]
    assert (places := list(map(summary.index, parts))) == sorted(places)


def test_a_result_describes_its_study():
    study = truth.STUDY.replace("ill = { }", "ill = { unknown = 'skip' }").replace(
        "age.cuts", "age.unit = 'y'\nage.cuts"
    )
    shown = " ".join(text(joint("round_to = 10", study), "associations").split())
    left_out = sum(row["ill"] is None for row in ROWS)
    missing = sum(row["age"] is None and row["ill"] is not None for row in ROWS)
    for fact in ("site0, site1", f"{truth.r(left_out, 10)} rows where", f"{truth.r(missing, 10)} of age", "2 y"):
        assert fact in shown


def test_a_saved_and_a_pickled_result_give_the_same_answer(stratified, tmp_path):
    stratified.save(path := tmp_path / "result.json")
    for copy in (pfca.load(path), pickle.loads(pickle.dumps(stratified))):
        assert copy.associations() == stratified.associations()
        assert copy.rules(target="ill") == stratified.rules(target="ill")


@pytest.mark.parametrize(
    "damage",
    [
        lambda found: found.update(target=99),
        lambda found: found.update(cases=7),
        lambda found: found.update(cases="many"),
        lambda found: found["premises"][0].update(items=[99]),
        lambda found: found["premises"][0].update(p_value=2),
    ],
)
def test_a_damaged_answer_is_refused(stratified, tmp_path, damage):
    damage((saved := json.loads(text(stratified, "json")))["associations"])
    (path := tmp_path / "result.json").write_text(json.dumps(saved))
    with pytest.raises(pfca.InputError, match="associations"):
        pfca.load(path)


def test_rounding_a_saved_result_rounds_its_answer(pooled):
    cells = [
        cell for each in pooled.rounded(10).associations() for part in (each, *each.within) for cell in cells_of(part)
    ]
    assert cells
    assert not any(cell % 10 for cell in cells)


def test_another_target_is_read_off_the_lattice_and_says_so(stratified):
    assert {each.holds for each in stratified.associations("sex")} == {None}
    for format in FORMATS:
        assert "read off the lattice" in " ".join(text(stratified, format, target="sex").split())


def test_within_one_stratum_the_adjusted_ratio_does_not_undo_the_rounding():
    alike = [of_cells(cells, "round_to = 5\nstratify = ['ward']") for cells in ((21, 9, 14, 31), (19, 11, 16, 29))]
    one, other = (next(each for each in lattice.associations() if each.premise == ("x",)) for lattice in alike)
    (ratio, low, high), step = crude_of(one), math.sqrt(1 + 5 / 15)
    assert adjusted_of(one) == adjusted_of(other) == pytest.approx((ratio, low / step, high * step))


@pytest.mark.parametrize(
    ("cells", "is_sparse"), [((1, 0, 9, 990), True), ((0, 10, 0, 900), True), ((9, 9, 9, 9), False)]
)
def test_a_comparison_of_few_objects_is_marked(cells, is_sparse):
    lattice = of_cells(cells)
    [line] = {line for line in text(lattice).splitlines() if line.endswith(" x")}
    assert ("~" in line) == is_sparse
    assert [each.is_sparse for each in lattice.associations() if each.premise == ("x",)] == [is_sparse]
    assert not is_sparse or SPARSE_MEANS in " ".join(text(lattice).split())


@pytest.mark.parametrize(
    ("cells", "terms", "shown"),
    [
        ((40, 0, 10, 50), "", "40 of 40 (100.0%)"),
        ((4000, 1, 10, 50), "", "4,000 of 4,001 (99.9%)"),
        ((40, 2, 10, 50), "round_to = 5", "40 of 40 (at least 95%)"),
        ((2, 40, 10, 50), "round_to = 5", "0 of 40 (at most 5.0%)"),
    ],
)
def test_no_rate_is_all_or_none_unless_it_is(cells, terms, shown):
    assert shown in text(of_cells(cells, terms))


@pytest.mark.parametrize(
    ("cells", "step", "estimate"),
    [
        ((2, 40, 10, 200), 5, None),  # a rounds to 0, and the true ratio is 1
        ((10, 200, 2, 40), 5, None),  # c rounds to 0
        ((0, 40, 0, 200), None, None),
        ((0, 5, 17, 793), None, None),  # the ½ would give 3.86, although no exposed object is a case
        ((17, 793, 0, 5), None, None),
        ((0, 40, 10, 50), None, 0.5 / 41 / (10.5 / 61)),
        ((10, 50, 0, 40), None, 10.5 / 61 / (0.5 / 41)),
    ],
)
def test_no_output_has_a_point_estimate_that_the_added_half_made_up_and_each_has_the_interval(cells, step, estimate):
    lattice = of_cells(cells, f"round_to = {step}" if step else "")
    low, high = truth.widest_interval(cells, step) if step else katz(*cells)[1:]
    assert crude_of(single(lattice)) == pytest.approx((estimate, low, high))

    columns = ["risk_ratio", "risk_ratio_low", "risk_ratio_high"]
    [row] = [row for row in csv.DictReader(io.StringIO(text(lattice, "associations-csv"))) if row["premise"] == "x"]
    assert [float(row[name]) if row[name] else None for name in columns] == pytest.approx([estimate, low, high])
    frame = lattice.associations_to_pandas()
    [figures] = frame[frame.premise == ("x",)][columns].to_numpy()
    assert figures == pytest.approx([estimate or math.nan, low, high], nan_ok=True)

    ends = (math.floor(100 * low) / 100, math.ceil(100 * high) / 100) if step else (low, high)
    printed = (f"{estimate:.2f}" if estimate else "-") + " ({:.2f} to {:.2f})".format(*ends)
    for format in ("summary", "associations", "svg", "associations-html"):
        written = text(lattice, format).replace("&nbsp;", " ").replace("–", "-")
        words = " ".join(re.sub("<[^>]*>", " ", written).split())
        assert printed in words
        assert NO_RATIO in words or estimate
        if format in ("svg", "associations-html"):
            assert ('class="interval"' in written, 'class="marker"' in written) == (True, bool(estimate))


def test_a_rule_of_a_rounded_job_has_no_point_estimate_if_the_other_cases_round_to_0():
    lattice = of_cells((30, 20, 2, 80), "round_to = 5")
    [rule] = lattice.rules(target="ill")
    assert crude_of(rule) == pytest.approx((None, *truth.widest_interval((30, 20, 2, 80), 5)))
    assert re.search(r"60%  - \(\S+ to \S+\) +x\n", text(lattice, "rules"))
    assert next(csv.DictReader(io.StringIO(text(lattice, "rules-csv"))))["risk_ratio"] == ""


def test_one_table_without_a_column_of_sites_says_that_it_pools_them():
    assert "no column 'site'" in " ".join(text(of_cells((9, 9, 9, 9), "stratify = ['site']")).split())


def test_a_name_stays_text_in_the_csv_and_the_report():
    lattice = of_cells((40, 5, 10, 50), x="=<b>1")
    assert "\n'=<b>1," in text(lattice, "associations-csv").replace('"', "")
    assert "<b>1" not in text(lattice, "svg") + text(lattice, "html")


def test_a_rare_target_is_not_said_to_be_too_rare():
    cells = np.column_stack([np.arange(346) < 27, *(np.arange(346) % 9 == each for each in range(9))])
    context = pfca.Context(map(str, range(346)), ["t", *"abcdefghi"], cells)
    from_lattice = text(InlineJob(context, min_support=4, round_to=10).result(), target="t")
    assert "too few" not in from_lattice
    assert "ill: 30 of 350 objects have it" in text(of_cells((7, 100, 20, 219), "min_support = 4\nround_to = 10"))
