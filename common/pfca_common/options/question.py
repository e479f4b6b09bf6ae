"""What a reader asks of a lattice's rules: how confident they must be, and which attribute they are about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

from pfca_common.errors import InputError
from pfca_common.options.job_options import whole_number
from pfca_common.text.wording import nearest, quoted

DEFAULT_CONFIDENCE = 0.5
DEFAULT_PREMISE = 3


@dataclass(frozen=True)
class Question:
    """The checked options of the rule formats. An option that is None has its default."""

    min_confidence: float | None = None
    target: str | None = None
    max_premise: int | None = None

    def __post_init__(self) -> None:
        least = self.min_confidence
        if least is not None and not (isinstance(least, Real) and 0 <= float(least) <= 1):
            raise InputError(f"the minimum confidence must be a number from 0 to 1, such as 0.8, not {least!r}")
        if not isinstance(self.target, str | None):
            raise InputError(f"--target takes the name of one attribute, not {quoted(self.target)}")
        if self.max_premise is not None:
            object.__setattr__(self, "max_premise", whole_number(self.max_premise, "--max-premise", 10_000))

    def within(self, study: "Question | None" = None) -> "Question":
        """This question, with its open options taken from the study's question.

        Nothing is taken if this question has another target, or "" for none.
        """
        asked = replace(self, target=self.target or None)
        if study and study.target and self.target in (None, study.target):
            asked = replace(study, **{name: value for name, value in vars(self).items() if value is not None})
        if asked.max_premise is not None and asked.target is None:
            raise InputError("--max-premise applies only to the rules for a --target")
        return asked

    @property
    def confidence_threshold(self) -> float:
        default = DEFAULT_CONFIDENCE if self.target is None else 0
        return default if self.min_confidence is None else self.min_confidence

    @property
    def longest_premise(self) -> int:
        return self.max_premise or DEFAULT_PREMISE


def target_position(target: str, attributes: Sequence[str]) -> int:
    if target in attributes:
        return attributes.index(target)
    raise InputError(f"--target {quoted(target)} is not an attribute{nearest(target, attributes)}")
