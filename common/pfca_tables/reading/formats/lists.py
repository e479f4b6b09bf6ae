"""Text that `--input-format` calls baskets or pairs: JSON, a bracketed list to a line, or delimited cells."""

import re

from pfca_tables.reading.formats import conexp_json, delimited
from pfca_tables.reading.tables.baskets import baskets_from
from pfca_tables.reading.tables.decoding import trimmed_lines
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.lists import are_bracketed, as_lists

JSON = re.compile(r'\s*(\[\s*\[|\{\s*"[^"]*"\s*:)')


def read(text: str, origin: Origin) -> Table:
    if JSON.match(text):
        return conexp_json.read(text, origin)
    if origin.options.input_format != "pairs" and text.lstrip()[:1] in "[{":
        lines = list(filter(None, trimmed_lines(text)))
        if are_bracketed(lines):
            return baskets_from(as_lists(lines), origin)
    return delimited.read(text, origin)
