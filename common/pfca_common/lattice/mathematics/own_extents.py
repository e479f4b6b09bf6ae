"""Joins one owner's table to the result of a joint job, after checking that it can be a part of the joint table."""

from dataclasses import replace

import numpy as np

from pfca_common.context import Context, with_objects
from pfca_common.disclosure.rounding import rounded
from pfca_common.errors import InputError
from pfca_common.lattice.extents import Extents, size
from pfca_common.lattice.mathematics.inversion import own_object_counts
from pfca_common.lattice.result import Result, require_concepts
from pfca_common.sets.arrays import Bools, equal_row_sums
from pfca_common.text.wording import counted

_WAY_OUT = "give the table that you contributed, read with the same options"


def with_own_table(result: Result, own: Context) -> Result:
    require_concepts(result.has_lattice, "extents")
    split = result.job.get("split")
    if split not in ("rows", "columns"):
        raise InputError("only the result of a joint job can take an owner's extents")
    _check_attributes(result, own, split)
    if not isinstance(min_group := result.job.get("min_group"), int):
        _check_fit(result, own, split)
        return replace(result, table=own)

    remaining, is_exact = _remaining(result, own, min_group, split)
    table, count = with_objects(own, remaining), len(own.objects)
    if split == "rows":
        _check_fit(result, table, split)
        least, most = count - len(table.objects) if is_exact else 0, count - len(table.objects)
    else:
        _check_fit(result, own, split, has_left_out=True)
        least = most = count - result.object_count
    left_out = {"objects": count, "listed": len(table.objects), "least": least, "most": most}
    return replace(result, table=table, job={**result.job, "own_left_out": left_out})


def _remaining(result: Result, own: Context, min_group: int, split: str) -> tuple[Bools, bool]:
    """Which of the owner's objects surely remain, and whether the result has all the concepts that tell."""
    if split == "columns" and len(own.objects) == result.object_count:
        return np.ones(len(own.objects), dtype=bool), True
    alike = equal_row_sums(own.incidence)
    if result.min_support > min_group or result.granular or result.bound:
        return (alike >= min_group) & (split == "rows"), False
    weights = own_object_counts(result)
    rows, weights = result.intents[weights > 0], weights[weights > 0]  # the joint table's distinct rows
    rows = rows[:, [result.attributes.index(name) for name in own.attributes]]
    kept = equal_row_sums(np.vstack([own.incidence, rows]), np.r_[np.zeros_like(alike), weights])[: len(alike)]
    # By rows, a group stays or goes as a whole. By columns, objects that look alike here may differ elsewhere.
    return kept > 0 if split == "rows" else kept == alike, True


def _check_attributes(result: Result, own: Context, split: str) -> None:
    if foreign := sorted(set(own.attributes) - set(result.attributes)):
        raise InputError(f"the result has no attribute {foreign[0]!r}; {_WAY_OUT}")
    if split == "rows" and (missing := sorted(set(result.attributes) - set(own.attributes))):
        raise InputError(f"the table lacks the attribute {missing[0]!r}; {_WAY_OUT}")


def _check_fit(result: Result, own: Context, split: str, has_left_out: bool = False) -> None:
    count, total, step = len(own.objects), result.object_count, result.round_to or 1
    if (rounded(count, step) > total and not has_left_out) or (rounded(count, step) < total and split == "columns"):
        raise InputError(f"the table has {counted(count, 'object')}, but the joint table has {total:,}; {_WAY_OUT}")
    # Fewer rows can only select fewer objects. Fewer columns, and rows that the result left out, only select more.
    extents = Extents(own, result.attributes, total, result.round_to)
    may_exceed = has_left_out or extents.partial == "columns"
    for intent, support in zip(result.intents, result.supports.tolist(), strict=True):
        selected = rounded(size(extents.select(intent)), step)
        if (selected > support and not may_exceed) or (selected < support and extents.partial != "rows"):
            raise InputError(f"the table's crosses contradict the result's supports; {_WAY_OUT}")
