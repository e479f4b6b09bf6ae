"""The sentences that tell a reader how a job's options changed its figures. A status and a result both carry them."""

from collections.abc import Mapping
from typing import Any

from pfca_common.options.purpose import Purpose
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted


def job_caveats(job: Mapping[str, Any], of_lattice: bool = True) -> list[str]:
    """What a reader must know about how a job ran. A loaded file's `job` can hold anything."""
    notes = figure_caveats(job, of_lattice)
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


def figure_caveats(job: Mapping[str, Any], of_lattice: bool = True) -> list[str]:
    """The one note that every output has if its figures are not exactly those of the whole table and lattice."""
    notes = _altered_counts(job, of_lattice and has_lattice(job))
    if not has_lattice(job):
        notes.insert(0, "The result has the associations alone, and no lattice.")
    elif bound := bound_of(job):
        notes.insert(0, f"The search was bounded: the result has only the concepts that {attributes_generate(bound)}.")
    if reasons := Purpose.in_job(job).left_out:
        notes.append(printable(f"The study leaves out the rows where {', and those where '.join(reasons)}."))
    return [" ".join(notes)] if notes else []


def _altered_counts(job: Mapping[str, Any], of_lattice: bool) -> list[str]:
    if (step := round_to_of(job)) and not of_lattice:
        return [f"All counts are rounded to multiples of {step:,}."]
    if step:
        merged = f"All counts are rounded to multiples of {step:,}, and concepts that differ by less are merged."
        if bound := bound_of(job):
            return [f"{merged} A concept whose intent then has more than {counted(bound, 'attribute')} is left out."]
        return [
            f"{merged} An implication may have fewer than {step:,} exceptions for each attribute that it concludes."
        ]
    if not isinstance(size := job.get("min_group"), int):
        return []
    count = f" ({left:,} in all)" if isinstance(left := job.get("left_out"), int) else ""
    return [
        f"Objects whose row fewer than {size:,} objects share are left out{count}, "
        "so an implication may have exceptions among them. That biases every rate, which --round-to does not."
    ]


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


def round_to_of(job: Mapping[str, Any]) -> int | None:
    """The job's `--round-to`, or None if it has no valid one. A loaded file's `job` can hold anything."""
    return step if isinstance(step := job.get("round_to"), int) and 1 < step <= 10**9 else None


def has_lattice(job: Mapping[str, Any]) -> bool:
    return job.get("lattice") is not False


def bound_of(job: Mapping[str, Any]) -> int | None:
    """The K of the job's bounded search, or None if it has no valid one."""
    return bound if isinstance(bound := job.get("bound"), int) and 1 <= bound <= 10**4 else None


def attributes_generate(bound: int) -> str:
    return "one attribute generates" if bound == 1 else f"up to {bound:,} attributes generate"
