"""What a result keeps of the study file that it was made by: its title, its question, and whom it leaves out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import msgspec

from pfca_common.column_scale import ColumnScale
from pfca_common.errors import InputError
from pfca_common.options.question import Question
from pfca_common.text.wording import literal, quoted


@dataclass(frozen=True)
class Purpose:
    """A study's purpose, which stands under "study" in a result's `job`, and holds no count."""

    title: str | None = None
    question: Question = field(default_factory=Question)
    left_out: tuple[str, ...] = ()  # the reasons for which a row is left out

    @classmethod
    def of(cls, title: str | None, question: Question, scales: Iterable[ColumnScale]) -> Self:
        reasons = []
        for scale in scales:
            if coding := scale.coding:
                values = [*map(literal, coding.exclude), *["missing"] * coding.skips_unknown]
                reasons += [f"{quoted(scale.column)} is {' or '.join(values)}"] * bool(values)
        return cls(title, question, tuple(reasons))

    @classmethod
    def in_job(cls, job: Mapping[str, Any]) -> Self:
        """The purpose in a result's `job`, or an empty one, since a loaded file's `job` can hold anything."""
        try:
            return msgspec.convert(job["study"], cls)
        except (KeyError, msgspec.ValidationError, InputError):
            return cls()
