"""What a user asks of a job or of a result: which attribute the answer is about, and how its premises are compared."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real

from pfca_common.column_scale import ColumnScale, attributes_of
from pfca_common.errors import InputError
from pfca_common.options.declaration import option
from pfca_common.options.job_options import whole_number
from pfca_common.options.read_options import ReadOptions
from pfca_common.text.wording import flag, nearest, quoted

DEFAULT_CONFIDENCE = 0.5
DEFAULT_PREMISE = 3
DEFAULT_BOUND = 2  # the `max_premise` of bounded search
SITE = "site"  # in `stratify`, the owner of a row


@dataclass(frozen=True)
class Question:
    """The checked question. A field that is None has its default. It holds names, so the key holder never gets it."""

    min_confidence: float | None = option(
        None, "List only rules this confident. Default: 0.5, or 0 with a target.", "0..1"
    )
    target: str | None = option(
        None, "Find what goes with this attribute, with risk ratios. Default: the job's own; '' for none.", "ATTRIBUTE"
    )
    max_premise: int | None = option(
        None, "The most attributes in a premise. Default: 3. With --search bounded, also its bound, by default 2.", "N"
    )
    stratify: tuple[str, ...] | None = option(
        None,
        "With a target: compare only objects that agree in these columns. 'site' is the owner of a row.",
        "A,B",
        accepts=(str | Sequence[str] | None, 'a list of columns, as in ["site", "sex"]'),
    )

    def __post_init__(self) -> None:
        least = self.min_confidence
        if least is not None and not (isinstance(least, Real) and 0 <= float(least) <= 1):
            raise InputError(f"the minimum confidence must be a number from 0 to 1, such as 0.8, not {least!r}")
        if not isinstance(self.target, str | None):
            raise InputError(f"--target takes the name of one attribute, not {quoted(self.target)}")
        if self.max_premise is not None:
            object.__setattr__(self, "max_premise", whole_number(self.max_premise, "--max-premise", 10_000))
        object.__setattr__(self, "stratify", _columns(self.stratify))

    def within(self, study: "Question | None" = None, is_bounded: bool = False) -> "Question":
        """This question, completed from the study's.

        A question for another target, or for "", takes nothing over but the bound of bounded search.
        """
        asked = replace(self, target=self.target or None)
        if study and self.target in (None, study.target or self.target) and (study.target or self.target):
            asked = replace(study, **{name: value for name, value in vars(self).items() if value is not None})
        if is_bounded:
            asked = replace(asked, max_premise=self.max_premise or (study or self).bound)
        elif self.max_premise is not None and asked.target is None:
            raise InputError("--max-premise applies only to the rules for a --target, and to --search bounded")
        if self.stratify and asked.target is None:
            raise InputError("--stratify applies only to the answer for a --target")
        return asked

    @property
    def confidence_threshold(self) -> float:
        default = DEFAULT_CONFIDENCE if self.target is None else 0
        return default if self.min_confidence is None else self.min_confidence

    @property
    def longest_premise(self) -> int:
        return self.max_premise or DEFAULT_PREMISE

    @property
    def bound(self) -> int:
        """The K of bounded search."""
        return self.max_premise or DEFAULT_BOUND

    def check(self, scales: Sequence[ColumnScale]) -> None:
        """Refuse a target or strata that the scales do not have."""
        if self.target:
            target_position(self.target, attributes_of(scales))
        columns = {scale.column: scale for scale in scales}
        for name in self.stratify or ():
            if name not in (SITE, *columns):
                raise InputError(f"--stratify {quoted(name)} is not a column{nearest(name, [SITE, *columns])}")
            if name in columns and self.target in columns[name].attributes:
                raise InputError(f"--stratify {quoted(name)} is the target's own column; leave it out")

    def strata_notices(self, scales: Iterable[ColumnScale], reading: ReadOptions) -> list[str]:
        """Says which strata come from cuts that pfca chose. `scales` are those of a table that no study has read."""
        return [
            f"the strata of {quoted(scale.column)} come from the cuts {', '.join(scale.cut_texts)}, which pfca chose; "
            f"{flag('scale', scale.column, 'nominal')} gives each value a stratum, and --scale can also set the cuts"
            for scale in scales
            if scale.cuts and scale.column in (self.stratify or ()) and not reading.spells_out(scale)
        ]

    def strata(self, scales: Iterable[ColumnScale], has_sites: bool) -> tuple[str, ...]:
        """The names of what makes the strata. Owners of rows each count alone, so they always have `site`."""
        columns = {scale.column for scale in scales}
        named = [name for name in self.stratify or () if name in columns]
        return tuple(dict.fromkeys([SITE] * bool(has_sites and self.stratify) + named))

    def strata_attributes(self, scales: Iterable[ColumnScale]) -> list[int]:
        """The positions of the attributes whose columns make the strata."""
        columns = [scale.column for scale in scales for _ in scale.attributes]
        return [position for position, column in enumerate(columns) if column in (self.stratify or ())]


def target_position(target: str, attributes: Sequence[str]) -> int:
    if target in attributes:
        return attributes.index(target)
    raise InputError(f"--target {quoted(target)} is not an attribute{nearest(target, attributes)}")


def _columns(given: object) -> tuple[str, ...] | None:
    """A text lists columns with commas between them."""
    names = [name.strip() for name in given.split(",") if name.strip()] if isinstance(given, str) else given or ()
    if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
        raise InputError(f"--stratify takes the names of columns, not {quoted(given)}")
    return tuple(dict.fromkeys(names)) or None
