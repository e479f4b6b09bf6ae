"""The keywords of `JobOptions` and `Question`, for type checkers. `make format` writes this file."""

from collections.abc import Sequence
from typing import Literal, TypedDict


class JobKeywords(TypedDict, total=False):
    direction: Literal["auto", "attributes", "objects"]
    search: Literal["auto", "exhaustive", "bounded", "guided", "live"]
    min_support: int | float | str
    extents: bool
    pad_rows: int | None
    granular: bool
    min_group: int | None
    round_to: int | None
    min_confidence: float | None
    target: str | None
    max_premise: int | None
    stratify: str | Sequence[str] | None
