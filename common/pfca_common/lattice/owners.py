"""Joins one owner's table to the result of a joint job, after checking that it can be a part of the joint table."""

from dataclasses import replace

from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.lattice.extents import Extents, size
from pfca_common.lattice.result import Result
from pfca_common.wording import counted

_WAY_OUT = "give the table that you contributed, read with the same options"


def with_own_table(result: Result, own: Context) -> Result:
    split = result.job.get("split")
    if split not in ("rows", "columns"):
        raise InputError("only the result of a joint job can take an owner's extents")
    _check_shape(result, own, split)
    extents = Extents(own, result.attributes, result.object_count)
    for intent, support in zip(result.intents, result.supports.tolist(), strict=True):
        selected = size(extents.select(intent))
        # Fewer rows can only select fewer objects, and fewer columns only more.
        if (selected > support and extents.partial != "columns") or (selected < support and extents.partial != "rows"):
            raise InputError(f"the table's crosses contradict the result's supports; {_WAY_OUT}")
    return replace(result, table=own)


def _check_shape(result: Result, own: Context, split: str) -> None:
    if foreign := sorted(set(own.attributes) - set(result.attributes)):
        raise InputError(f"the result has no attribute {foreign[0]!r}; {_WAY_OUT}")
    if split == "rows" and (missing := sorted(set(result.attributes) - set(own.attributes))):
        raise InputError(f"the table lacks the attribute {missing[0]!r}; {_WAY_OUT}")
    count = len(own.objects)
    if count > result.object_count or (split == "columns" and count < result.object_count):
        raise InputError(
            f"the table has {counted(count, 'object')}, but the joint table has {result.object_count:,}; {_WAY_OUT}"
        )
