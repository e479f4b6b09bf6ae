"""`--min-group`: an object stays only if at least K objects share its row.

Hiding small supports would protect nothing, since their differences give small groups away. With the rows themselves
gone, whatever can be derived from the rest is about no objects, or about at least K.
"""

from pfca_common.context import Context, with_objects
from pfca_common.errors import InputError
from pfca_common.sets.arrays import equal_row_sums


def without_small_groups(context: Context, min_group: int | None) -> Context:
    if min_group is None:
        return context
    kept = equal_row_sums(context.incidence) >= min_group
    if not kept.any():
        raise InputError(nothing_remains(min_group))
    return with_objects(context, kept)


def most_changed(whole: Context, kept: Context) -> dict[str, str | float] | None:
    """The attribute whose share of the objects differs most between `whole` and `kept`, with both shares."""
    if len(kept.objects) == len(whole.objects):
        return None
    before, after = (each.incidence.mean(axis=0) for each in (whole, kept))
    place = int(abs(after - before).argmax())
    return {
        "attribute": whole.attributes[place],
        "before": float(f"{before[place]:.3g}"),
        "after": float(f"{after[place]:.3g}"),
    }


def nothing_remains(min_group: int) -> str:
    return (
        f"no object remains, since no {min_group:,} objects share a row (--min-group); "
        f"--round-to {min_group} keeps every object, and hides small counts instead"
    )
