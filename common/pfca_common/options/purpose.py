"""What a result says about its study: the title, the question, the meaning of each column, and who is left out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import msgspec

from pfca_common.column_scale import Coding, ColumnScale
from pfca_common.errors import InputError
from pfca_common.options.question import Question
from pfca_common.text.wording import literal, quoted

# The words for what is below a cut and above it: first for a plain cut, then for an inclusive one.
_NUMBER_WORDS = ("at most", "under"), ("over", "at least")
_DATE_WORDS = ("on or before", "before"), ("after", "on or after")


@dataclass(frozen=True)
class ColumnMeaning:
    """A column's unit and description, and what each of its attributes means."""

    name: str
    unit: str | None
    attributes: dict[str, str]
    description: str | None = None

    @classmethod
    def of(cls, scale: ColumnScale) -> Self:
        meanings = [*_meanings(scale, coding := scale.coding or Coding()), *["no value is recorded"] * scale.unknown]
        return cls(scale.column, coding.unit, dict(zip(scale.attributes, meanings, strict=True)), coding.description)


@dataclass(frozen=True)
class Purpose:
    """A purpose stands under "study" in a result's `job`, and holds no count."""

    title: str | None = None
    question: Question = field(default_factory=Question)
    left_out: tuple[str, ...] = ()  # the reasons for which a row is left out: one for each column that `leaves_out`
    columns: tuple[ColumnMeaning, ...] = ()
    description: str | None = None

    @classmethod
    def of(
        cls, title: str | None, question: Question, scales: Iterable[ColumnScale], description: str | None = None
    ) -> Self:
        scales, reasons = list(scales), []
        for scale in filter(leaves_out, scales):
            assert scale.coding
            values = [*map(literal, scale.coding.exclude), *["missing"] * scale.coding.skips_unknown]
            reasons.append(f"{quoted(scale.column)} is {' or '.join(values)}")
        return cls(title, question, tuple(reasons), tuple(map(ColumnMeaning.of, scales)), description)

    @classmethod
    def in_job(cls, job: Mapping[str, Any]) -> Self:
        """The purpose in a result's `job`, which can hold anything if it was loaded from a file."""
        try:
            return msgspec.convert(job["study"], cls)
        except (KeyError, msgspec.ValidationError, InputError):
            return cls()


def leaves_out(scale: ColumnScale) -> bool:
    """Whether some value of the column leaves its row out."""
    return bool(scale.coding and (scale.coding.exclude or scale.coding.skips_unknown))


def _meanings(scale: ColumnScale, coding: Coding) -> Iterator[str]:
    """What each attribute of a value means, as the rest of a sentence about the column."""
    recorded = [
        _recorded(name, spellings, coding) for name, spellings in zip(scale.outcomes, coding.spellings, strict=False)
    ]
    recorded = recorded or list(scale.outcomes)
    if scale.kind == "yes/no":
        yield recorded[1]
    elif scale.kind in ("nominal", "list"):
        yield from recorded
    elif scale.categories:
        yield from (", or ".join(recorded[:stop]) for stop in range(1, len(recorded)) if scale.kind == "interordinal")
        yield from (", or ".join(recorded[start:]) for start in range(1, len(recorded)))
    else:
        cuts = [
            (cut.startswith(">="), cut.lstrip(">=") + f" {coding.unit}" * bool(coding.unit)) for cut in scale.cut_texts
        ]
        below, above = _DATE_WORDS if scale.dates else _NUMBER_WORDS
        yield from (f"{below[is_inclusive]} {cut}" for is_inclusive, cut in cuts if scale.kind == "interordinal")
        yield from (f"{above[is_inclusive]} {cut}" for is_inclusive, cut in cuts)


def _recorded(name: str, spellings: Sequence[object], coding: Coding) -> str:
    """A category, with what the files have for it unless that is just its name."""
    given = [*map(literal, spellings), *["any other value"] * (coding.other == name)]
    return name if given in ([], [literal(name)], [name]) else f"{name} (recorded as {' or '.join(given)})"
