"""Rewords advice for the user of a study, who cannot pass a flag that the study forbids, and must change its key.

Messages are written once, with flags, and many come from a service that never sees the study file.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from pfca_common.errors import PfcaError
from pfca_common.options.read_options import DELIMITERS, FORMATS, ITEM_KEY, NO_NAMES
from pfca_common.text.wording import literal

_WORDS = (
    *(*FORMATS, *filter(str.isalpha, DELIMITERS), NO_NAMES, "point", r"(?:utf-|cp)\d+", "gbk"),
    *("exhaustive", "bounded", "guided", "live", "attributes", "objects", "rows", "columns", "same", "common"),
)
_ADVICE = re.compile(
    r"(?<!\w)'[^']*'"  # a quoted cell or name stays as it is
    r"|(?P<columns>with --(?:columns|drop|scale)(?:(?:,| or) --(?:drop|scale))*)"
    r"|--search bounded --max-premise (?P<bound>\d+)"
    r"|(?P<verb>pass )?(?<!\S)--(?P<no>no-)?(?P<flag>[a-z]++(?:-[a-z]+)*+)(?! contradicts)"
    rf"(?: (?:(?P<number>\d+(?:,\d{{3}})*|[KN])|(?P<word>{'|'.join(_WORDS)}))(?![\w'-]))?"
)
_ADDING = ("missing", "drop")  # these flags add to the study's keys
_SWITCHES = ("header", "extents")


def in_keys(message: str, stated: Collection[str]) -> str:
    """The message, with the study's key in place of each flag that would contradict one of the `stated` keys."""

    def reworded(found: re.Match[str]) -> str:
        if found["columns"]:
            return "in the study's [columns]"
        if found["bound"] and {"search", "max_premise"}.intersection(stated):
            return f'search = "bounded" with max_premise = {found["bound"]} in the study'
        key = (found["flag"] or "").replace("-", "_")
        key = ITEM_KEY if key == "columns" and not message.endswith("leave out --columns") else key
        if key not in stated or key in _ADDING:
            return found[0]
        value = found["number"] or (found["word"] and literal(found["word"]))
        value = literal(not found["no"]) if key in _SWITCHES else value
        return f"{'set ' * bool(found['verb'])}{key}{f' = {value}' * bool(value)} in the study"

    return _ADVICE.sub(reworded, message)


@contextmanager
def errors_in_keys(stated: Collection[str] | None) -> Iterator[None]:
    """Rewords the errors of a block by `in_keys`. Without a study, `stated` is None."""
    try:
        yield
    except PfcaError as error:
        if stated is not None:
            error.args = (in_keys(str(error), stated),)
        raise
