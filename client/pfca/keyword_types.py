"""The keywords of the declared options, for type checkers. `make format` writes this file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypedDict


class ReadKeywords(TypedDict, total=False):
    study: str | os.PathLike[str] | None
    input_format: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    sheet: str | int | None
    skip: int | str | None
    header: bool | None
    names: str | int | bool | None
    columns: str | int | Iterable[str | int] | None
    drop: str | int | Iterable[str | int] | None
    missing: str | int | Iterable[str | int] | None
    scale: Mapping[str, str | Sequence[float]] | str | Iterable[str] | None
    header_rows: int | str | None
    rows: int | str | None
    counts: str | int | None
    blank_is_no: str | int | Iterable[str | int] | None


class Keywords(ReadKeywords, total=False):
    direction: Literal["auto", "attributes", "objects"]
    search: Literal["auto", "exhaustive", "bounded", "guided", "live"]
    min_support: int | float | str
    extents: bool
    pad_rows: int | None
    granular: bool
    min_group: int | None
    round_to: int | None
    lattice: bool | None
    min_confidence: float | None
    target: str | None
    max_premise: int | None
    stratify: str | Sequence[str] | None
