"""The keyword options of the Python API: their types, their help, and their conversion into checked options."""

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Annotated, Any, NamedTuple, TypedDict, TypeVar, get_args, get_type_hints

from pfca.job_keywords import JobKeywords
from pfca.study.loading import load_study
from pfca.study.study import Study
from pfca_common.column_scale import ColumnScale, single_valued
from pfca_common.errors import InputError
from pfca_common.options.declaration import options_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.purpose import Purpose
from pfca_common.options.question import Question
from pfca_common.options.read_options import ReadOptions

Function = TypeVar("Function", bound=Callable[..., Any])
Several = str | int | Iterable[str | int] | None
Scales = Mapping[str, str | Sequence[float]] | str | Iterable[str] | None


class ReadKeywords(TypedDict, total=False):
    """How a source is read. A column or a sheet is given by its name, or by its number from 1."""

    study: Annotated[
        str | os.PathLike[str] | None, "A study file, with the columns and the terms. No option may contradict it."
    ]
    input_format: Annotated[
        str | None, "The file's format, such as 'csv', 'baskets' or 'pairs', if its content does not tell."
    ]
    encoding: Annotated[str | None, "The text encoding, such as 'cp1250'."]
    delimiter: Annotated[str | None, "What parts the cells: a character, 'tab' or 'space'."]
    decimal: Annotated[str | None, "The decimal mark: 'point' or 'comma'."]
    sheet: Annotated[str | int | None, "The workbook's sheet, by name or by number from 1."]
    skip: Annotated[int | str | None, "The number of lines above the table."]
    header: Annotated[bool | None, "Whether the first row names the columns."]
    names: Annotated[str | int | bool | None, "The column that names the objects, or False if none does."]
    columns: Annotated[Several, "Use only these columns, by name or by number from 1."]
    drop: Annotated[Several, "Leave these columns out."]
    missing: Annotated[Several, "The marks of a missing value, in place of '?', 'NA' and the like."]
    scale: Annotated[Scales, "How columns become attributes, as in {'age': [30, 50], 'tags': 'list'}."]


class Keywords(ReadKeywords, JobKeywords, total=False):
    """The options of a call that reads a source and starts a job."""


def documents_keywords(function: Function) -> Function:
    """Spell out a function's `**options` in its docstring and signature, for `help()` and for notebooks."""
    *named, options = (signature := inspect.signature(function)).parameters.values()
    taken = get_args(options.annotation)[0].__optional_keys__
    helps = {name: get_args(hint)[1] for name, hint in get_type_hints(ReadKeywords, include_extras=True).items()}
    helps |= {
        option.name: option.help for option in (*options_of(JobOptions), *options_of(Question)) if option.name in taken
    }
    defaults = vars(ReadOptions()) | vars(JobOptions()) | vars(Question()) | {"study": None}
    keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name]) for name in helps]
    entries = [
        textwrap.fill(f"{name}: {help}", 100, initial_indent="    ", subsequent_indent="        ")
        for name, help in helps.items()
    ]
    function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", "Options:", *entries])
    function.__signature__ = signature.replace(parameters=[*named, *keywords])  # type: ignore[attr-defined]
    return function


class Request(NamedTuple):
    """Checked options. The job's options are settled with those of the study."""

    options: JobOptions
    reading: ReadOptions
    study: Study | None = None
    question: Question = Question()  # as the call gives it

    @property
    def asked(self) -> Question:
        """The job's question: the study's, with what the call adds to it."""
        if self.study and self.question == Question():
            return self.study.question
        return self.question.within(self.study.question if self.study else None, self.options.is_bounded)

    def purpose(self, scales: Sequence[ColumnScale]) -> Purpose | None:
        """What the result of one table is to say about its study."""
        self.asked.check(single_valued(scales))
        if self.study is None and self.asked == Question():
            return None
        return Purpose.of(self.study.title if self.study else None, self.asked, scales)


def requested(options: Mapping[str, Any], keywords: Any = Keywords) -> Request:
    """Checks the options of a call. `keywords` is the kind of options that the call takes."""
    if unknown := options.keys() - keywords.__optional_keys__:
        raise InputError(f"there is no option {min(unknown)!r}")
    job, asked, reading = (
        {each.name: options[each.name] for each in fields(kind) if each.name in options}
        for kind in (JobOptions, Question, ReadOptions)
    )
    if options.get("study") is None:
        return Request(JobOptions(**job), ReadOptions(**reading), None, Question(**asked))
    study = load_study(options["study"])
    for key, value in asked.items():
        study.agreed(key, value)
    return Request(study.options(job), ReadOptions(**reading), study, Question(**asked))
