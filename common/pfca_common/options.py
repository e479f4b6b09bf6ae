"""What a user asks of a job. The same fields are flags, query parameters and keyword arguments."""

import math
import operator
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, get_args

from pfca_common.errors import InputError

Direction = Literal["attributes", "objects"]
DirectionChoice = Literal["auto", "attributes", "objects"]
SearchChoice = Literal["auto", "exhaustive", "guided"]


@dataclass(frozen=True)
class JobOptions:
    direction: DirectionChoice = "auto"
    search: SearchChoice = "auto"
    min_support: str = "0"
    extents: bool = True
    pad_rows: int | None = None
    granular: bool = False

    def __post_init__(self) -> None:
        for flag, choices in (("direction", get_args(DirectionChoice)), ("search", get_args(SearchChoice))):
            if getattr(self, flag) not in choices:
                raise InputError(f"--{flag} is {getattr(self, flag)!r}, but must be one of {', '.join(choices)}")
        for flag in ("extents", "granular"):
            if not isinstance(getattr(self, flag), bool):
                raise InputError(f"{flag} is {getattr(self, flag)!r}, but must be True or False")
        support = str(self.min_support).strip()
        object.__setattr__(self, "min_support", support)
        if not re.fullmatch(r"[0-9]{1,12}|([0-9]{0,2}(\.[0-9]{1,12})|[0-9]{1,2}|100(\.0+)?)%", support):
            raise InputError(f"--min-support is {support!r}, but must be a number of objects or a share such as 5%")
        if self.pad_rows is not None:
            if not hasattr(self.pad_rows, "__index__") or self.pad_rows < 1:
                raise InputError(f"--pad-rows is {self.pad_rows!r}, but must be a positive whole number")
            object.__setattr__(self, "pad_rows", operator.index(self.pad_rows))
        if self.granular and self.search != "auto":
            raise InputError("--granular compares pairs and makes no search; leave out --search")

    def support_threshold(self, objects: int) -> int:
        """The least support of a wanted concept, in a table with this many objects."""
        if self.min_support.endswith("%"):
            return math.ceil(Fraction(self.min_support[:-1]) * objects / 100)
        return int(self.min_support)
