"""The sentences that tell a reader what a result holds and what it leaves out."""

from collections.abc import Mapping
from typing import Any

from pfca_common.lattice.purpose import Purpose
from pfca_common.lattice.result import Result, round_to_of
from pfca_common.text import printable
from pfca_common.wording import counted, quoted

ALL_ATTRIBUTES = "all attributes"
"""What stands for an intent whose conditions contradict each other."""


def title(result: Result) -> list[str]:
    """That of the result's study, if it has one."""
    return [printable(text)] if (text := result.purpose.title) else []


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
    return notes + job_caveats(result.job) + most_changed(result.job)


def job_caveats(job: Mapping[str, Any]) -> list[str]:
    """What a reader must know about how a job ran. A loaded file's `job` can hold anything."""
    notes = figure_caveats(job)
    if job.get("min_group") and job.get("split") == "columns":
        notes.append("The key holder sees the rows that are left out, without names.")
    if isinstance(own := job.get("own_left_out"), dict):
        notes.append(own_left_out(own))
    if job.get("verification") in ("bounds", "consistency"):
        notes.append("This joint job is not verified: a worker that lies with care can falsify its result unnoticed.")
    if unnamed := _names(job.get("matched_by_position")):
        notes.append(f"The rows of {unnamed} are matched by position, and not by an agreed column of ids.")
    if job.get("ids") == "common":
        notes.append("Only the objects that all owners have are included.")
    if absent := _names(job.get("absent_owners")):
        notes.append(f"The job was started with the tables of {_names(job.get('owners'))}, and without {absent}.")
    if isinstance(withdrawals := job.get("withdrawals"), dict) and withdrawals:
        whose = [f"{owner} ({count} times)" if count != 1 else owner for owner, count in withdrawals.items()]
        notes.append(f"The coordinator withdrew what had been sent for {_names(whose)}.")
    return notes


def figure_caveats(job: Mapping[str, Any]) -> list[str]:
    """The one note that every output has if its figures are not exactly those of the whole table."""
    notes = _altered_counts(job)
    if reasons := Purpose.in_job(job).left_out:
        notes.append(printable(f"The study leaves out the rows where {', and those where '.join(reasons)}."))
    return [" ".join(notes)] if notes else []


def _altered_counts(job: Mapping[str, Any]) -> list[str]:
    if step := round_to_of(job):
        return [
            f"All counts are rounded to multiples of {step:,}, and concepts that differ by less are merged. "
            f"An implication may have fewer than {step:,} exceptions for each attribute that it concludes."
        ]
    if not isinstance(size := job.get("min_group"), int):
        return []
    count = f" ({left:,} in all)" if isinstance(left := job.get("left_out"), int) else ""
    return [
        f"Objects whose row fewer than {size:,} objects share are left out{count}, "
        "so an implication may have exceptions among them. That biases every rate, which --round-to does not."
    ]


def most_changed(job: Mapping[str, Any]) -> list[str]:
    """With one owner, the plainest sign of what `--min-group` did."""
    match job.get("most_changed"):
        case {"attribute": str(name), "before": float(before), "after": float(after)}:
            return [f"The share of {quoted(name)} changed most: from {before:.1%} of all objects to {after:.1%}."]
    return []


def own_left_out(own: Mapping[str, Any]) -> str:
    """What became of an owner's objects: of its `objects`, `least` to `most` were left out, and some are `listed`."""
    objects, listed, least, most = (
        count if isinstance(count := own.get(key), int) else 0 for key in ("objects", "listed", "least", "most")
    )
    count = f"{least:,}" if least == most else f"up to {most:,}"
    sentence = f"Of your {counted(objects, 'object')}, {count} {'was' if most == 1 else 'were'} left out."
    if listed < objects - least:
        sentence += f" The result does not show which, so only the {listed:,} that surely remain are listed."
    return sentence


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
