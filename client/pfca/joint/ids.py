"""The ids of a table split by columns: their checks, their keyed hashes, and what to say when two sets differ."""

import hmac
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from itertools import combinations

import numpy as np

from pfca.sources import Notify
from pfca_common.context import with_objects
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Ids
from pfca_common.jobs.terms import ID_HASH_BYTES
from pfca_common.text.wording import counted, listed
from pfca_tables.reading.reader import Reading
from pfca_tables.scaling.cells import unpadded

_EXAMPLES, _PLACES = 3, 10


def is_by_position(reading: Reading, id_column: str | None) -> bool:
    """Whether a table has no ids, or, with no column agreed on, only numbers that count its rows."""
    names = reading.context.objects
    numberings = (("o", 1), ("", 1), ("", 0)) if id_column is None and names else ()
    is_numbered = any(
        all(name == f"{mark}{row}" for row, name in enumerate(names, first)) for mark, first in numberings
    )
    return not reading.named or is_numbered


def identified(table: Reading, name: str, ids: Ids, notify: Notify) -> Reading:
    """The rows that can be matched with other owners'. With common ids, a row without an id is left out."""
    if not table.named:
        if ids == "common":
            raise InputError(f"{name} has no ids, which --ids common needs; --names picks their column")
        return table
    own = list(filter(None, table.ids))
    if len(set(own)) < len(own):
        raise InputError(f"{name}: some ids are repeated, so its rows cannot be matched with other owners'")
    if not (nameless := [index for index, each in enumerate(table.ids) if not each]):
        return table
    places = [table.place(index).rpartition(", ")[2] for index in nameless[:_PLACES]]
    rest = [f"and {len(nameless) - _PLACES:,} more"] * (len(nameless) > _PLACES)
    rows = f"{counted(len(nameless), 'row')} ({', '.join(places + rest)})"
    lack = f"{name}: the id is blank or a mark of a missing value in {rows}"
    if ids == "same":
        raise InputError(f"{lack}, which cannot be matched with other owners'; --ids common leaves such rows out")
    notify(f"{lack}, which cannot be joined")
    return replace(table, context=with_objects(table.context, np.array(list(map(bool, table.ids)))), ids=own)


def note_positions(table: Reading, name: str, id_column: str | None, notify: Notify) -> None:
    """Gives a notice if the rows are matched by position."""
    if is_by_position(table, id_column):
        notify(f"{name} has no ids{' but row numbers' if table.named else ''}, so its rows are matched by position")


def id_hashes(names: Sequence[str], id_key: bytes) -> list[bytes]:
    """The ids' keyed hashes. All owners get the same hash for an id, and the service lacks the key to retrace it."""
    return [hmac.digest(id_key, b"id:" + name.encode(), "sha256") for name in names]


def set_digest(hashes: Sequence[bytes], id_key: bytes) -> str:
    return hmac.digest(id_key, b"ids:" + b"".join(sorted(hashes)), "sha256").hex()


def padded_hashes(names: Sequence[str], owner: str, count: int, id_key: bytes, salt: str) -> list[bytes]:
    """The ids' hashes, followed by dummy hashes up to `count`, which look like the real ones.

    The dummy hashes follow from the owner's random `salt` and all its ids together, so that the owner can make them
    again after a restart. Anybody else would need the salt, the ids' key and a right guess of every id. Ids that were
    sent in format 2 have no salt.
    """
    hashes = id_hashes(names, id_key)
    key = hmac.digest(bytes.fromhex(salt), b"".join([id_key, *sorted(hashes)]), "sha256") if salt else id_key
    fill = (hmac.digest(key, f"fill:{owner}:{number}".encode(), "sha256") for number in range(len(names), count))
    return [each[:ID_HASH_BYTES] for each in (*hashes, *fill)]


def difference(ids: Collection[str], name: str, other_ids: Collection[str], other_name: str) -> str:
    """A few ids that only one of two tables has."""
    only = (name, sorted({*ids} - {*other_ids})), (other_name, sorted({*other_ids} - {*ids}))
    return ", and ".join(f"only {table} has {listed(own, _EXAMPLES)}" for table, own in only if own)


def near_misses(ids: Collection[str], other_ids: Collection[str]) -> str | None:
    """A sentence on ids that differ only in case, in leading zeros or in how a number is written, if there are any."""
    unmatched, others = {*ids} - {*other_ids}, {*other_ids} - {*ids}
    loosenings: dict[str, Callable[[str], object]] = {
        "case": str.casefold,
        "leading zeros": unpadded,
        "case and leading zeros": lambda id: unpadded(id).casefold(),
        "how they are written, and agree as numbers": _as_number,
    }
    for cause, loosened in loosenings.items():
        twins = {loosened(each): each for each in others}
        if pairs := sorted((each, twins[loosened(each)]) for each in unmatched if loosened(each) in twins):
            count = "1 id differs" if len(pairs) == 1 else f"{len(pairs):,} ids differ"
            return f"{count} only in {cause}, as {listed(pairs[0][:1])} and {listed(pairs[0][1:])} do"
    return None


def _as_number(text: str) -> Decimal | str:
    try:
        value = Decimal(text.replace(",", "."))
    except InvalidOperation:
        return text
    return value if value.is_finite() else text


def compare_ids(names: Sequence[str], tables: Sequence[Reading], ids: Ids, notify: Notify) -> None:
    """Checks that the tables' ids match. All tables are at hand here, so ids that will not match can be named."""
    first = common = set(tables[0].context.objects)
    for name, part in zip(names, tables, strict=True):
        note_positions(part, name, part.names_heading, notify)
        own = set(part.context.objects)
        near, common = near_misses(own, first), common & own
        detail = "; ".join(filter(None, [difference(own, name, first, names[0]), near]))
        if ids == "same" and own != first:
            advice = "" if near else "; --ids common joins the objects that all have"
            raise InputError(f"the ids of {name} differ from those of {names[0]}: {detail}{advice}")
        if ids == "common" and not common:
            raise InputError(f"no id is in every table: {detail}; check that --names picks the same ids in each")
        if near:
            notify(f"{name} and {names[0]}: {near}, so they are not joined")


def note_shared_ids(names: Sequence[str], tables: Sequence[Reading], notify: Notify) -> None:
    """Owners of rows should have different objects. Numbers that only count a table's rows tell nothing."""
    own = [set() if is_by_position(table, None) else set(table.ids) - {""} for table in tables]
    for (name, one), (other_name, other) in combinations(zip(names, own, strict=True), 2):
        if shared := len(one & other):
            notify(
                f"{counted(shared, 'id')} {'is' if shared == 1 else 'are'} in both {name} and {other_name}; "
                "each counts twice, which is right only if the sites give one id to different people"
            )
