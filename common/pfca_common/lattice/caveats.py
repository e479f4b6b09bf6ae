"""The sentences that tell a reader what a result holds and what it leaves out."""

from collections.abc import Mapping
from typing import Any

from pfca_common.lattice.result import Result
from pfca_common.text import printable
from pfca_common.wording import counted

ALL_ATTRIBUTES = "all attributes"
"""What stands for an intent whose conditions contradict each other."""


def headline(result: Result) -> str:
    concepts, edges = counted(len(result), "concept"), counted(len(result.edges), "edge")
    objects, attributes = counted(result.object_count, "object"), counted(len(result.attributes), "attribute")
    return f"{concepts} and {edges}, from {objects} and {attributes}"


def caveats(result: Result) -> list[str]:
    """How the result differs from a whole lattice with whole extents."""
    notes = []
    if result.granular:
        notes.append(f"Only the {result.granular.removesuffix('s')} concepts are included.")
    if result.min_support:
        notes.append(f"Only concepts with a support of at least {result.min_support:,} are included.")
    if result.partial == "rows":
        own = counted(len(result.objects), "object")
        notes.append(f"Extents are partial: they list only your {own}, while supports count every owner's.")
    if result.partial == "columns":
        notes.append("Extents are partial: a concept has one only where your own attributes determine it.")
    return notes + job_caveats(result.job)


def job_caveats(job: Mapping[str, Any]) -> list[str]:
    """What a reader must know about how a job ran. A loaded file's `job` can hold anything."""
    notes = []
    if job.get("verification") in ("bounds", "consistency"):
        notes.append("This joint job is not verified: a worker that lies with care can falsify its result unnoticed.")
    if unnamed := _names(job.get("matched_by_position")):
        notes.append(f"The rows of {unnamed} are matched by position, and not by an agreed column of ids.")
    if job.get("ids") == "common":
        notes.append("Only the objects that all owners have are included.")
    if absent := _names(job.get("absent_owners")):
        notes.append(f"The job was started with the tables of {_names(job.get('owners'))}, and without {absent}.")
    return notes


def _names(owners: object) -> str:
    return printable(", ".join(map(str, owners))) if isinstance(owners, list) else ""


def coverage(result: Result, kind: str) -> str:
    """What a basis of this kind, "implication" or "rule", says nothing about."""
    return (
        f"It covers only the {kind}s that apply to at least {counted(result.min_support, 'object')}, "
        "the job's minimum support."
    )


def left_out(count: int, all_counted: bool) -> list[str]:
    """How many implications are not shown because the scales alone give them. There is no sentence for none."""
    some = f"{counted(count, 'implication')} that {'holds' if count == 1 else 'hold'} by the scales alone"
    if all_counted:
        return [f"Left out: {some}."] if count else []
    uncounted = "implications whose premise the scales rule out, which are too many to count"
    return [f"Left out: {some}, and the {uncounted}." if count else f"Left out: the {uncounted}."]
