"""The sentences that tell a reader what a result holds and what it leaves out."""

from collections.abc import Mapping
from typing import Any

from pfca_common.lattice.outputs.figures import share
from pfca_common.lattice.result import Result
from pfca_common.options.job_caveats import job_caveats
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted, quoted

ALL_ATTRIBUTES = "all attributes"
"""What stands for an intent whose conditions contradict each other."""


def title(result: Result) -> list[str]:
    """The title of the result's study, if there is one."""
    return [printable(text)] if (text := result.purpose.title) else []


def headline(result: Result) -> str:
    concepts, edges = counted(len(result), "concept"), counted(len(result.edges), "edge")
    objects, attributes = counted(result.object_count, "object"), counted(len(result.attributes), "attribute")
    return f"{concepts} and {edges}, from {objects} and {attributes}"


def caveats(result: Result) -> list[str]:
    """How the result differs from a whole lattice with whole extents."""
    notes = []
    if result.granular:
        notes.append(f"Only the {result.granular.removesuffix('s').replace('s and', ' and')} concepts are included.")
    if result.min_support:
        notes.append(f"Only concepts with a support of at least {result.min_support:,} are included.")
    if result.partial == "rows":
        own = counted(len(result.objects), "object")
        notes.append(f"Extents are partial: they list only your {own}, while supports count every owner's.")
    if result.partial == "columns":
        notes.append("Extents are partial: a concept has one only where your own attributes determine it.")
    return notes + job_caveats(result.job) + most_changed(result.job)


def most_changed(job: Mapping[str, Any]) -> list[str]:
    """Names the attribute whose share changed most: with one owner, the plainest sign of what `--min-group` did."""
    match job.get("most_changed"):
        case {"attribute": str(name), "before": float(before), "after": float(after)} if (
            0 <= before <= 1 and 0 <= after <= 1
        ):
            return [f"The share of {quoted(name)} changed most: from {share(before)} of all objects to {share(after)}."]
    return []


def coverage(result: Result, kind: str) -> list[str]:
    """What a basis of this kind, "implication" or "rule", says nothing about."""
    least = counted(result.min_support, "object")
    notes = [f"It covers only the {kind}s that apply to at least {least}, the job's minimum support."]
    notes *= bool(result.min_support)
    if result.bound and kind == "implication":
        notes.append(f"Every true implication with a premise of up to {counted(result.bound, 'attribute')} follows.")
    return notes


def basis_coverage(result: Result, kind: str = "rule") -> list[str]:
    """What the Luxenburger basis says nothing about."""
    if not result.bound or result.round_to:
        return coverage(result, kind)
    longest = counted(result.bound, "attribute")
    return [*coverage(result, kind), f"A {kind} that concludes more than {longest} has no known lift, and is left out."]


def left_out(count: int, all_counted: bool) -> list[str]:
    """How many implications are not shown because the scales alone give them. There is no sentence for none."""
    some = f"{counted(count, 'implication')} that {'holds' if count == 1 else 'hold'} by the scales alone"
    if all_counted:
        return [f"Left out: {some}."] if count else []
    uncounted = "implications whose premise the scales rule out, which are too many to count"
    return [f"Left out: {some}, and the {uncounted}." if count else f"Left out: the {uncounted}."]
