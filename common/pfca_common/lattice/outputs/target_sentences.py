"""The answer for a target in sentences, which the summary, the lists and the plots share."""

from pfca_common.associations.ratios import SPARSE_BELOW
from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs.caveats import caveats
from pfca_common.lattice.outputs.figures import percent
from pfca_common.options.job_caveats import job_caveats
from pfca_common.options.question import SITE
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted

CAUTION = "The intervals are not corrected for the number of rules, and a rule shows no cause."
NO_CAUSE = (
    "The p-values are corrected for the number of premises that were tested, and the intervals are not. An association "
    "shows no cause, and every row counts as an independent object."
)
SPARSE = "~"
SPARSE_MEANS = (
    f"{SPARSE} marks a comparison in which chance would put fewer than {SPARSE_BELOW} objects in some cell. "
    "Its ratios and intervals can be far too sure."
)
COARSE_RATIOS = "An adjusted ratio is as coarse as the counts, and its interval contains the exact one."
EARLIER_TESTS = (
    "An earlier pfca made these figures, so run the job again. Where counts are small, a p-value can be far too small, "
    "and a ratio can be made up if a group has no cases. If few sizes of premise were tested, a p-value is too large."
)
EARLIER_ROUNDING = "Do not publish the adjusted ratios, whose digits can give the exact counts away."
POOLED = (
    "The sites are pooled, so a difference between sites can look like an effect. To compare within each site, run the "
    'job with --stratify site, or with stratify = ["site"] in its study.'
)


def percent_in(answer: Answer, cases: int, non_cases: int) -> str:
    """A rounded lattice can read 0 for a count of any size, since it merges concepts."""
    step = answer.result.round_to
    return "unknown" if step and not answer.counted and not cases * non_cases else percent(cases, non_cases, step)


def overall(answer: Answer) -> str:
    target, objects, step = printable(answer.target), counted(answer.objects, "object"), answer.result.round_to
    if answer.counted:
        unknown = answer.counted.missing[answer.counted.target]
        rest = f" Another {unknown:,} have no value for it, and are left out." * bool(unknown)
        share = percent_in(answer, answer.counted.cases, answer.counted.non_cases)
        return f"{target}: {answer.counted.cases:,} of {objects} have it, which is {share}.{rest}"
    if step and not answer.cases:
        return f"{target}: the rounded lattice does not show how many of the {objects} have it."
    if answer.cases is None:
        return f"{target}: too few of the {objects} have it to reach the minimum support."
    share = percent_in(answer, answer.cases, answer.objects - answer.cases)
    return f"{target}: {answer.cases:,} of {objects} have it, which is {share}."


def rule_scope(answer: Answer) -> str:
    threshold = answer.question.confidence_threshold
    least = "" if not threshold else ", to 100%" if threshold == 1 else f", to {100 * threshold:g}% or more"
    count, longest = len(answer.rules), counted(answer.question.longest_premise, "attribute")
    return (
        f"{counted(count, 'rule')} of up to {longest} {'raises' if count == 1 else 'raise'} that rate{least}, "
        "each beyond every more general rule."
    )


def verdict(answer: Answer) -> str:
    """How many premises were tested, and how many hold."""
    if not (found := answer.counted):
        return "No premise was tested."
    raising, lowering = (sum(each.sign == sign for each in found.premises) for sign in (1, -1))
    tested = f"{counted(found.tested, 'premise')} of up to {counted(found.max_premise, 'attribute')}"
    within = f", within the strata of {printable(', '.join(found.strata))}" * bool(found.strata)
    opening = f"{tested} {'was' if found.tested == 1 else 'were'} tested{within}."
    if not raising + lowering:
        return f"{opening} No association holds: none stands out from chance among so many."
    holding = f"{counted(raising + lowering, 'association')} {'holds' if raising + lowering == 1 else 'hold'}"
    return f"{opening} {holding}: {raising:,} with a higher risk, and {lowering:,} with a lower risk."


def answer_notes(answer: Answer, of_rules: bool = False) -> list[str]:
    """What every output of the associations, or of the rules, must say about its figures."""
    result, is_counted = answer.result, answer.has_counted_rules if of_rules else bool(answer.counted)
    notes = [] if is_counted else [_from_lattice(answer)]
    if is_counted and result.round_to:
        notes.append(
            "Each cell is rounded by itself, and each risk ratio's interval spans all tables that round alike."
        )
        notes.append(
            "The rules were chosen by exact counts, so a rounded rate may not show the rise."
            if of_rules
            else "The tests used exact counts, and a p-value is rounded up."
        )
        if answer.counted and answer.counted.is_coarse and not of_rules:
            notes[-1] = "The tests used exact counts, and a p-value is rounded up to 0.001, 0.01, 0.05 or 1."
            notes += [COARSE_RATIOS] if answer.strata else []
    if is_counted and answer.counted and not answer.counted.allows_for_skew:
        shows_counts = result.round_to and answer.strata and not answer.counted.is_coarse
        notes.append(f"{EARLIER_TESTS} {EARLIER_ROUNDING}" if shows_counts else EARLIER_TESTS)
    has_sites = is_counted and SITE in answer.strata
    if result.job.get("split") == "rows" and not has_sites:
        notes.append(POOLED)
    elif SITE in (result.purpose.question.stratify or ()) and is_counted and not has_sites:
        notes.append(
            f"The table has one owner and no column {SITE!r}, so any sites in it are pooled, and a difference between "
            "them can look like an effect. To compare within sites, give each its own table, or add that column."
        )
    elif result.job.get("split") == "rows" and of_rules:
        notes.append(
            "Rules pool the sites, so a difference between sites can look like an effect. "
            "The format 'associations' compares within each site."
        )
    return notes


def _from_lattice(answer: Answer) -> str:
    if answer.counted:
        cause = f"the job counted premises of only up to {counted(answer.counted.max_premise, 'attribute')}"
    elif answer.result.purpose.question.target == answer.target:
        cause = (
            "the job did not count the target's premises: they were too many, or its search or its release could not"
        )
    else:
        cause = "the job did not start with this target"
    merged = " Rounding merges concepts, so a rate can be far off, and the intervals allow for that."
    bounded = " The target takes up one attribute of the search's bound, and a premise has the rest."
    return (
        f"These figures are read off the lattice, since {cause}. The lattice takes a missing value for a no, and "
        f"nothing is tested, so any of them may be chance.{merged * bool(answer.result.round_to)}"
        f"{bounded * bool(answer.result.bound)}"
    )


def answer_caveats(answer: Answer) -> list[str]:
    """How the figures differ from those of a whole, exact table. Counted ones need none of the lattice's caveats."""
    if not answer.counted:
        return caveats(answer.result)
    least = answer.counted.min_support
    rounded = ", by the rounded count" * bool(answer.result.round_to)
    tested = [f"A premise was tested only if at least {least:,} objects have it{rounded}."] * (least > 1)
    return [*tested, *job_caveats(answer.result.job, of_lattice=False)]
