"""Objects with their attributes after a colon: ConExp's `cat:furry;tame` and Colibri's `cat: furry tame ;`."""

import re
from collections.abc import Iterable

from pfca_common.text.wording import quoted
from pfca_tables.reading.tables.decoding import trimmed_lines
from pfca_tables.reading.tables.items import coded, item_table
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import trimmed

_COMMENT = re.compile(r"(?:^|\s)(?:#|%|--).*")


def read_oal(text: str, origin: Origin) -> Table:
    entries = []
    for number, line in enumerate(trimmed_lines(text), 1):
        name, colon, attributes = line.partition(":")
        if colon:
            entries.append((trimmed(name), map(trimmed, attributes.split(";"))))
        elif line:
            raise origin.error(f"{quoted(line)} has no colon; write each object as name:attribute;attribute", number)
    return _table(entries, origin)


def read_con(text: str, origin: Origin) -> Table:
    """An entry ends at its semicolon, and may run over several lines."""
    *parts, rest = "\n".join(_COMMENT.sub("", line) for line in trimmed_lines(text)).split(";")
    entries, line = [], 1
    for number, part in enumerate([*parts, rest]):
        name, colon, attributes = part.partition(":")
        if part.strip():
            if not colon or ":" in attributes or number == len(parts):
                start = line + part[: len(part) - len(part.lstrip())].count("\n")
                message = f"write each object as 'name: attribute attribute ;', not {quoted(part.strip())}"
                raise origin.error(message, start)
            entries.append((trimmed(name), attributes.split()))
        line += part.count("\n")
    return _table(entries, origin)


def _table(entries: Iterable[tuple[str, Iterable[str]]], origin: Origin) -> Table:
    """The table of the entries. An object that is listed twice has the attributes of both entries."""
    objects: dict[str, list[str]] = {}
    for name, attributes in entries:
        if name in objects and not any("listed again" in notice for notice in origin.notices):
            origin.notices.append(f"an object that is listed again, as {quoted(name)} is, has all those attributes")
        objects.setdefault(name, []).extend(attributes)
    return item_table(origin, list(objects), *coded(objects.values()))
