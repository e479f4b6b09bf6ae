"""Rewords a job's advice for the user of a study, who cannot pass a flag that the study forbids.

These messages arrive as finished text, many from a service or a stored job that never saw the study file. A reader
knows its study, and words its own advice (`Origin.option`).
"""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

from pfca.study.study import Study
from pfca_common.errors import PfcaError
from pfca_common.text.wording import literal

_WORDS = ("exhaustive", "bounded", "guided", "live", "attributes", "objects", "rows", "columns", "same", "common")
_ADVICE = re.compile(
    r"(?<!\w)'[^']*'"  # a quoted cell or name stays as it is
    r"|(?P<columns>with --(?:columns|drop|scale)(?:(?:,| or) --(?:drop|scale))*)"
    r"|--search bounded --max-premise (?P<bound>\d+)"
    r"|(?P<verb>pass )?(?<!\S)--(?P<flag>[a-z]++(?:-[a-z]+)*+)(?! contradicts)"
    rf"(?: (?:(?P<number>\d+(?:,\d{{3}})*|[KN])|(?P<word>{'|'.join(_WORDS)}))(?![\w'-]))?"
)


def in_keys(message: str, stated: Collection[str]) -> str:
    """The message, with the study's key in place of each flag that would contradict one of the `stated` keys."""

    def reworded(found: re.Match[str]) -> str:
        if found["columns"]:
            return "in the study's [columns]"
        if found["bound"] and {"search", "max_premise"}.intersection(stated):
            return f'search = "bounded" with max_premise = {found["bound"]} in the study'
        if (key := (found["flag"] or "").replace("-", "_")) not in stated:
            return found[0]
        value = found["number"] or (found["word"] and literal(found["word"]))
        return f"{'set ' if found['verb'] else ''}{key}{f' = {value}' if value else ''} in the study"

    return _ADVICE.sub(reworded, message)


@contextmanager
def advising(study: Study | None) -> Iterator[None]:
    """A block whose errors advise the study's keys in place of the flags that it forbids."""
    try:
        yield
    except PfcaError as error:
        if study:
            error.args = (in_keys(str(error), _stated(study)),)
        raise


def notifying(study: Study | None, notify: Callable[[str], None]) -> Callable[[str], None]:
    """`notify`, for notices that may advise a flag which the study forbids."""
    return (lambda notice: notify(in_keys(notice, _stated(study)))) if study else notify


def _stated(study: Study) -> set[str]:
    """The keys that a job's messages can speak of. Of the reading keys that is only `names`, for the ids."""
    bounds = {key for site in study.sites for key in ("max_rows", "max_distinct_rows") if getattr(site, key)}
    return {*study.stated, *bounds, *(study.layout.stated.keys() & {"names"})}
