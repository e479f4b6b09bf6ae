"""How the Python API takes a table and keyword options, and how it passes notices on."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from pfca_common import formats
from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.formats import ColumnScale, Reading, ReadOptions
from pfca_common.options import JobOptions
from pfca_common.settings import Settings

Notify = Callable[[str], None]


class Notice(UserWarning):
    """Something to know about a table or a job, such as a guess in reading it, or that the search is guided."""


def warn(notice: str) -> None:
    warnings.warn(notice, Notice, stacklevel=2)


def read(source: object, **options: Any) -> Context:
    """The context of a file, frame or array, as a job would see it. The options are the reading flags."""
    return read_table(source, reading_options(options), warn).context


def read_table(
    source: object, options: ReadOptions, notify: Notify, scales: Sequence[ColumnScale] | None = None
) -> Reading:
    reading = formats.read(source, options, limits=Settings.from_environment().limits, scales=scales)
    for notice in reading.notices:
        notify(notice)
    return reading


def reading_options(options: dict[str, Any]) -> ReadOptions:
    if unknown := options.keys() - {option.name for option in fields(ReadOptions)}:
        raise InputError(f"there is no option {min(unknown)!r}")
    return ReadOptions(**options)


def split_options(options: dict[str, Any]) -> tuple[JobOptions, ReadOptions]:
    job = {option.name for option in fields(JobOptions)}
    reading = reading_options({name: value for name, value in options.items() if name not in job})
    return JobOptions(**{name: value for name, value in options.items() if name in job}), reading


def name_of(source: object) -> str:
    name = Path(source).name if isinstance(source, str | os.PathLike) else type(source).__name__
    return name.encode(errors="replace").decode()
