"""The lattice that users hold: a sequence of concepts that can be mined, drawn, saved and loaded."""

import operator
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pfca_common.column_scale import ColumnScale, attributes_of
from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.lattice.association import Association
from pfca_common.lattice.concept import Concept
from pfca_common.lattice.implications import Counterexamples, Implication
from pfca_common.lattice.mathematics import questions
from pfca_common.lattice.mathematics.answer import Answer, rule_fields, rules_for
from pfca_common.lattice.mathematics.canonical_basis import canonical_basis
from pfca_common.lattice.mathematics.inversion import aoc_poset
from pfca_common.lattice.mathematics.own_extents import with_own_table
from pfca_common.lattice.mathematics.strong_closure import rounded_result
from pfca_common.lattice.outputs import format_for, require_target, write
from pfca_common.lattice.outputs.associations import FIELDS as ASSOCIATION_FIELDS
from pfca_common.lattice.outputs.caveats import caveats, headline
from pfca_common.lattice.outputs.loading import read_result
from pfca_common.lattice.outputs.saving import write_file
from pfca_common.lattice.outputs.target_sentences import answer_notes
from pfca_common.lattice.result import Result, require_concepts
from pfca_common.lattice.rules import Rule
from pfca_common.lattice.target_rules import TargetRule
from pfca_common.options.job_caveats import attributes_generate, figure_caveats
from pfca_common.options.job_options import JobOptions
from pfca_common.options.question import Question
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.order import in_order

_DTYPES = {
    **dict.fromkeys(("premise", "conclusion", "direction", "within"), object),
    **dict.fromkeys(("support", "exposed_cases", "exposed_non_cases", "other_cases", "other_non_cases"), "int64"),
    "holds": "boolean",
    "is_sparse": "bool",
}


class Lattice(Sequence[Concept]):
    """Concepts by falling support, then by their attributes' positions.

    `lattice[3]` is a concept by its position, and `lattice["fever", "cough"]` the one that these attributes generate.
    What the result cannot answer exactly raises `InputError` with the reason.

    The constructor takes arrays that are already in that order. `build` takes any order.
    """

    def __init__(
        self,
        *,
        attributes: Iterable[str],
        intents: ArrayLike,
        supports: ArrayLike,
        edges: ArrayLike,
        object_count: int,
        table: Context | None = None,
        min_support: int = 0,
        granular: str | None = None,
        job: dict[str, Any] | None = None,
        scales: Iterable[ColumnScale] = (),
    ) -> None:
        names = tuple(attributes)
        counts = _read_only(supports, np.int64, (-1,))
        self._result = Result(
            attributes=names,
            intents=_read_only(intents, bool, (len(counts), len(names))),
            supports=counts,
            edges=_read_only(edges, np.int64, (-1, 2)),
            object_count=int(object_count),
            table=table,
            min_support=int(min_support),
            granular=granular,
            job={} if job is None else job,
            scales=tuple(scales),
        )
        if self._result.scales and attributes_of(self._result.scales) != names:
            raise InputError("the scales do not give the lattice's attributes")

    @classmethod
    def build(
        cls,
        attributes: Iterable[str],
        intents: ArrayLike,
        supports: ArrayLike,
        *,
        object_count: int,
        table: Context | None = None,
        min_support: int = 0,
        granular: str | None = None,
        job: dict[str, Any] | None = None,
        scales: Iterable[ColumnScale] = (),
    ) -> "Lattice":
        """Sort the concepts, given as a matrix of concepts × attributes, drop repeats, and find the cover edges."""
        names = tuple(attributes)
        counts = _read_only(supports, np.int64, (-1,))
        matrix = _read_only(intents, bool, (len(counts), len(names)))
        matrix, counts, edges = in_order(matrix, counts)
        return cls(
            attributes=names,
            intents=matrix,
            supports=counts,
            edges=edges,
            object_count=object_count,
            table=table,
            min_support=min_support,
            granular=granular,
            job=job,
            scales=scales,
        )

    @property
    def attributes(self) -> tuple[str, ...]:
        return self._result.attributes

    @property
    def objects(self) -> tuple[str, ...]:
        """The objects whose names are known: none without extents."""
        return self._result.objects

    @property
    def object_count(self) -> int:
        return self._result.object_count

    @property
    def intents(self) -> Bools:
        """A matrix of concepts × attributes."""
        return self._result.intents

    @property
    def supports(self) -> Ints:
        return self._result.supports

    @property
    def edges(self) -> Ints:
        """The covers, as rows [upper, lower] of concept positions."""
        return self._result.edges

    @property
    def table(self) -> Context | None:
        """The table for looking up extents. After `load` it holds just the crosses that the saved extents show."""
        return self._result.table

    @property
    def min_support(self) -> int:
        return self._result.min_support

    @property
    def granular(self) -> str | None:
        """None for a lattice, or else whose concepts it has: "attributes", "objects" or "objects and attributes"."""
        return self._result.granular

    @property
    def round_to(self) -> int | None:
        """What all counts are rounded to, if they are."""
        return self._result.round_to

    @property
    def bound(self) -> int | None:
        """After bounded search, the most attributes that generate one of the result's concepts."""
        return self._result.bound

    @property
    def has_lattice(self) -> bool:
        """False if the job was asked for its associations alone. The result then has no concepts."""
        return self._result.has_lattice

    @property
    def job(self) -> dict[str, Any]:
        """How the result was computed."""
        return self._result.job

    @property
    def concepts(self) -> tuple[Concept, ...]:
        return tuple(self)

    @property
    def top(self) -> Concept | None:
        """The concept of all objects, if the result has it.

        In a rounded result, that concept may lack a few objects.
        """
        return self[0] if len(self) and (self.round_to or self.supports[0] == self.object_count) else None

    @property
    def bottom(self) -> Concept | None:
        """The concept of all attributes, if the result has it."""
        return self[-1] if len(self) and self.intents[-1].all() else None

    def implies(self, premise: Iterable[str], conclusion: Iterable[str]) -> bool:
        """Whether every object with the premise's attributes has those of the conclusion."""
        return questions.implies(self._result, self._result.bits(premise), self._result.bits(conclusion))

    def counterexamples(self, premise: Iterable[str], conclusion: Iterable[str]) -> Counterexamples:
        """The objects that have the premise and lack a part of the conclusion."""
        return questions.counterexamples(self._result, self._result.bits(premise), self._result.bits(conclusion))

    def iceberg(self, min_support: int | float | str) -> "Lattice":
        """The concepts with at least this many objects, or with this share of them, as in 0.05 or "5%"."""
        require_concepts(self.has_lattice, "an iceberg")
        least = JobOptions(min_support=str(min_support)).support_threshold(self.object_count)
        if least < self.min_support:
            raise self._result.refusal(f"cannot give the iceberg down to a support of {least:,}")
        return lattice_of(replace(self._result.largest(int((self.supports >= least).sum())), min_support=least))

    def aoc(self) -> "Lattice":
        """The AOC-poset: the concepts that one object or one attribute generates, with the covers among them."""
        return lattice_of(aoc_poset(self._result))

    def implications(self) -> list[Implication]:
        """The canonical basis. With a minimum support, its implications whose premise reaches that support.

        After bounded search, the basis of the implications whose premise is within the bound.
        """
        return list(canonical_basis(self._result))

    @overload
    def rules(self, min_confidence: float | None = None) -> list[Rule]: ...

    @overload
    def rules(
        self, min_confidence: float | None = None, *, target: str, max_premise: int | None = None
    ) -> list[TargetRule]: ...

    def rules(
        self, min_confidence: float | None = None, *, target: str | None = None, max_premise: int | None = None
    ) -> Sequence[Rule]:
        """The Luxenburger basis of association rules, most confident first, by default down to 0.5.

        With a `target`, the rules about that attribute, by falling risk ratio and of any confidence. A premise has up
        to `max_premise` attributes, by default the job's or 3, and is more confident than every more general one.
        """
        return list(rules_for(self._result, self._rule_question(min_confidence, target, max_premise)))

    def _rule_question(self, min_confidence: float | None, target: str | None, max_premise: int | None) -> Question:
        """Rules for the job's own target are by default as long as the premises that it counted."""
        question, counted = Question(min_confidence, target, max_premise).within(), self._result.associations
        if counted and max_premise is None and target == self.attributes[counted.target]:
            return replace(question, max_premise=counted.max_premise)
        return question

    def associations(self, target: str | None = None) -> list[Association]:
        """The premises that hold for the job's target, and then each other single attribute that was tested.

        For another `target`, or if the job did not count premises, only single attributes are read off the lattice.
        Nothing is tested then, and a missing value counts as a no.
        """
        return list(self._answer(target).associations)

    def _answer(self, target: str | None) -> Answer:
        require_target("associations", question := Question(target=target).within(self._result.purpose.question))
        return Answer(self._result, question)

    def rounded(self, round_to: int) -> "Lattice":
        """What a job with `round_to` gives. Unless this result has every concept, its minimum support has to rise."""
        return lattice_of(rounded_result(self._result, round_to))

    def with_extents(self, own: Context) -> "Lattice":
        """A joint job's lattice with the extents that one owner's table determines.

        With `min_group`, the extents hold only the owner's objects that remain.
        """
        return lattice_of(with_own_table(self._result, own))

    def to_pandas(self) -> Any:
        """A DataFrame with one row for each concept: intent, extent, support and delta_stability."""
        require_concepts(self.has_lattice, "a table of concepts")
        pandas = _pandas()
        columns = {
            "intent": pandas.Series([concept.intent for concept in self], dtype=object),
            "extent": pandas.Series([concept.extent for concept in self], dtype=object),
            "support": self.supports,
            "delta_stability": pandas.array(self._result.stabilities, dtype="Int64"),
        }
        return self._noted(pandas.DataFrame(columns).rename_axis("concept"))

    def implications_to_pandas(self) -> Any:
        """A DataFrame with a row for each of `implications()`, and a column for each of their fields."""
        return self._frame(self.implications(), [field.name for field in fields(Implication)])

    def rules_to_pandas(
        self, min_confidence: float | None = None, *, target: str | None = None, max_premise: int | None = None
    ) -> Any:
        """A DataFrame with a row for each of `rules(...)`, and a column for each of their fields."""
        question = self._rule_question(min_confidence, target, max_premise)
        notes = [] if question.target is None else answer_notes(Answer(self._result, question), of_rules=True)
        return self._frame(list(rules_for(self._result, question)), rule_fields(question), notes)

    def associations_to_pandas(self, target: str | None = None) -> Any:
        """A DataFrame with a row for each of `associations(...)`, and a column for each of their fields."""
        answer = self._answer(target)
        return self._frame(answer.associations, ASSOCIATION_FIELDS, answer_notes(answer))

    def _frame(self, rows: Sequence[object], names: Sequence[str], notes: Sequence[str] = ()) -> Any:
        pandas = _pandas()
        columns = {
            name: pandas.Series([getattr(row, name) for row in rows], dtype=_DTYPES.get(name, float)) for name in names
        }
        return self._noted(pandas.DataFrame(columns), notes)

    def _noted(self, frame: Any, notes: Sequence[str] = ()) -> Any:
        if note := " ".join([*figure_caveats(self.job, of_lattice=not notes), *notes]):
            frame.attrs["note"] = note
        return frame

    def save(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        *,
        min_confidence: float | None = None,
        target: str | None = None,
        max_premise: int | None = None,
    ) -> None:
        """Write a file, whole or not at all. The format follows from the suffix, and a further `.gz` compresses.

        The other arguments are those of `rules`. With a `target`, the summary, HTML and SVG show its rules. A study's
        target is the default, and "" asks for none.
        """
        name = format_for(Path(path), format)
        write_file(
            Path(path), render(self, name, min_confidence=min_confidence, target=target, max_premise=max_premise)
        )

    def __len__(self) -> int:
        return len(self._result)

    @overload
    def __getitem__(self, index: SupportsIndex | Iterable[str]) -> Concept: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Concept, ...]: ...
    def __getitem__(self, index: SupportsIndex | Iterable[str] | slice) -> Concept | tuple[Concept, ...]:
        if isinstance(index, slice):
            return tuple(Concept(self._result, position) for position in range(len(self))[index])
        if isinstance(index, Iterable) and not (isinstance(index, np.ndarray) and not index.ndim):
            return Concept(self._result, questions.concept_of(self._result, self._result.bits(index)))
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no concept {index} among {len(self)}")
        return Concept(self._result, range(len(self))[index])

    def __repr__(self) -> str:
        if not self.has_lattice:
            return f"<Result with the associations alone, from {self.object_count:,} objects>"
        caveat = f", only those that {attributes_generate(self.bound)}" if self.bound else ""
        caveat += f", rounded to {self.round_to:,}" if self.round_to else ""
        return f"<Lattice of {headline(self._result)}{caveat}{', without small groups' * ('min_group' in self.job)}>"

    def _repr_svg_(self) -> str:
        return "".join(render(self, "svg"))


def load(path: str | os.PathLike[str]) -> Lattice:
    """Read a result that was saved as JSON, gzipped or not. It may unzip to `PFCA_MAX_UNZIPPED_MB`."""
    return lattice_of(read_result(Path(path)))


def render(lattice: Lattice, format: str, **question: Any) -> Iterator[str]:
    """The lattice in one of `FORMATS`, piece by piece. A request that cannot be met fails before the first piece."""
    return write(lattice._result, format, Question(**question))


def notes_of(lattice: Lattice) -> list[str]:
    """How the lattice differs from a whole one with whole extents."""
    return caveats(lattice._result)


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("a data frame needs pandas: pip install 'pfca[pandas]'") from None
    return pandas


def lattice_of(result: Result) -> Lattice:
    state = result.__getstate__()
    del state["associations"]  # which only a job can make
    lattice = Lattice(**state)
    lattice._result = replace(lattice._result, associations=result.associations)
    return lattice


def _read_only(given: ArrayLike, dtype: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
    view = np.asarray(given, dtype=dtype).reshape(shape)
    view.flags.writeable = False
    return view
