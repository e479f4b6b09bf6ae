"""The keywords of `JobOptions`, for type checkers. `make format` writes this file."""

from typing import Literal, TypedDict


class JobKeywords(TypedDict, total=False):
    direction: Literal["auto", "attributes", "objects"]
    search: Literal["auto", "exhaustive", "guided", "live"]
    min_support: int | float | str
    extents: bool
    pad_rows: int | None
    granular: bool
    min_group: int | None
    round_to: int | None
