"""conexp-clj's JSON: `objects`, `attributes` and `incidence` pairs, or `attributes` and an `adjacency-list`.

Other JSON holds baskets: a list of lists, or a list for each object's name.
"""

import json
from typing import Any

import numpy as np

from pfca_common.errors import InputError
from pfca_common.text.wording import quoted
from pfca_tables.reading.formats import frames
from pfca_tables.reading.tables.screening import check_json_values
from pfca_tables.reading.tables.table import Origin, Table, context_table
from pfca_tables.scaling.cells import trimmed


def read(text: str, origin: Origin) -> Table:
    check_json_values(text, origin.limits, origin.label)
    try:
        document = json.loads(text)
        is_lists = isinstance(document, list) and document and all(isinstance(row, list) for row in document)
        if is_lists or (isinstance(document, dict) and origin.options.input_format in ("baskets", "pairs")):
            return frames.from_json(document, origin)
        objects, attributes, pairs = _parts(document, origin)
    except json.JSONDecodeError as error:
        raise origin.error(f"this is not valid JSON ({error.msg})", error.lineno) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise origin.error("this JSON is nested too deeply, or holds a number that is too long") from None
    origin.check_shape(len(objects), len(attributes))
    rows, columns = _positions(objects, "objects", origin), _positions(attributes, "attributes", origin)
    crosses = np.zeros((len(rows), len(columns)), dtype=bool)
    for pair in pairs:
        if not isinstance(pair, list) or len(pair) != 2:
            raise origin.error("every entry of 'incidence' must be a pair of an object and an attribute")
        row, column = _name(pair[0], origin), _name(pair[1], origin)
        if row not in rows or column not in columns:
            unknown, key = (row, "objects") if row not in rows else (column, "attributes")
            raise origin.error(f"{quoted(unknown)} has a cross, but is not listed under '{key}'")
        crosses[rows[row], columns[column]] = True
    return context_table(origin, list(map(trimmed, rows)), list(map(trimmed, columns)), crosses)


def _parts(document: Any, origin: Origin) -> tuple[list[Any], list[Any], list[Any]]:
    match document:
        case {"objects": list(objects), "attributes": list(attributes), "incidence": list(pairs)}:
            return objects, attributes, pairs
        case {"attributes": list(attributes), "adjacency-list": list(entries)}:
            objects, pairs = [], []
            for entry in entries:
                match entry:
                    case {"object": name, "attributes": list(intent)}:
                        objects.append(name)
                        pairs += [[name, attribute] for attribute in intent]
                    case _:
                        raise origin.error("every entry of 'adjacency-list' needs an 'object' and its 'attributes'")
            return objects, attributes, pairs
        case {"context": dict(context)}:
            return _parts(context, origin)
    raise origin.error(
        "this JSON is not a context, which has the lists 'objects', 'attributes' and 'incidence'; "
        f"for a list of items under each object's name, {origin.advice('input_format', 'baskets')}"
    )


def _positions(listed: list[Any], key: str, origin: Origin) -> dict[str, int]:
    positions: dict[str, int] = {}
    for index, value in enumerate(listed):
        name = _name(value, origin)
        if positions.setdefault(name, index) != index:
            raise origin.error(f"'{key}' lists {quoted(name)} twice, so its crosses are ambiguous; rename one")
    return positions


def _name(value: Any, origin: Origin) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, dict) or (isinstance(value, list) and any(isinstance(part, list | dict) for part in value)):
        raise origin.error("a name must be a string, a number or a flat list")
    return json.dumps(value, ensure_ascii=False)
