"""How the Python API takes a table, and how it passes notices on."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Unpack

from pfca.keywords import ReadKeywords, Request, documents_keywords, requested
from pfca.study.study import Study
from pfca_common.column_scale import ColumnScale
from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_tables.reading import reader
from pfca_tables.reading.reader import Reading

Notify = Callable[[str], None]


class Notice(UserWarning):
    """Something to know about a table or a job, such as a guess in reading it, or that the search is guided."""


def warn(notice: str) -> None:
    warnings.warn(notice, Notice, stacklevel=2)


@documents_keywords
def read(source: object, **options: Unpack[ReadKeywords]) -> Context:
    """The context of a file, frame or array, as a job would see it."""
    _, reading, study, _ = requested(options, ReadKeywords)
    return read_whole(source, reading, study, warn).context


def read_whole(source: object, options: ReadOptions, study: Study | None, notify: Notify) -> Reading:
    """A table that has all columns of the study, if there is one."""
    limits = Settings.from_environment().limits
    if study is None:
        return with_notices(reader.read(source, options, limits), notify)
    return with_notices(reader.read_by_study(source, study.scales, study.layout, options, limits), notify)


def read_for_job(source: object, request: Request, notify: Notify) -> Reading:
    """One owner's whole table, checked against the job's question."""
    table = read_whole(source, request.reading, request.study, notify)
    table.check_target(request.asked.target)
    note_strata([source], table.scales, request, notify)
    return table


def note_strata(sources: Iterable[object], scales: Iterable[ColumnScale], request: Request, notify: Notify) -> None:
    """A study states its cuts, and a context has those that `read` was given or has shown."""
    if request.study is None and not all(isinstance(source, Context) for source in sources):
        for notice in request.asked.strata_notices(scales, request.reading):
            notify(notice)


def with_notices(reading: Reading, notify: Notify) -> Reading:
    for notice in reading.notices:
        notify(notice)
    return reading


def require_rows(table: Reading, source: object, owner: str) -> None:
    """A failed export must not pass for a site without patients. An empty `Context` is no export."""
    if not (table.report.rows if table.report else table.context.objects) and not isinstance(source, Context):
        raise InputError(
            f"{name_of(source)}, the table of {owner}, has no rows; export it again, or leave that owner out of the job"
        )


def name_of(source: object) -> str:
    name = Path(source).name if isinstance(source, str | os.PathLike) else type(source).__name__
    return name.encode(errors="replace").decode()
