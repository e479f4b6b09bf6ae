"""How the Python API takes a table, and how it passes notices on."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Unpack

from pfca.keywords import ReadKeywords, documents_keywords, reading_options
from pfca_common.column_scale import ColumnScale
from pfca_common.context import Context
from pfca_common.reading.options import ReadOptions
from pfca_common.reading.reader import Reading
from pfca_common.reading.reader import read as read_source
from pfca_common.settings import Settings

Notify = Callable[[str], None]


class Notice(UserWarning):
    """Something to know about a table or a job, such as a guess in reading it, or that the search is guided."""


def warn(notice: str) -> None:
    warnings.warn(notice, Notice, stacklevel=2)


@documents_keywords
def read(source: object, **options: Unpack[ReadKeywords]) -> Context:
    """The context of a file, frame or array, as a job would see it."""
    return read_table(source, reading_options(options), warn).context


def read_table(
    source: object,
    options: ReadOptions,
    notify: Notify,
    scales: Sequence[ColumnScale] | None = None,
    id_column: str | None = None,
    is_owner: bool = False,
) -> Reading:
    limits = Settings.from_environment().limits
    reading = read_source(source, options, limits=limits, scales=scales, id_column=id_column, is_owner=is_owner)
    for notice in reading.notices:
        notify(notice)
    return reading


def name_of(source: object) -> str:
    name = Path(source).name if isinstance(source, str | os.PathLike) else type(source).__name__
    return name.encode(errors="replace").decode()
