"""The keyword options of the Python API: their help, and their conversion into checked options."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar, get_args

from pfca.keyword_types import Keywords as Keywords
from pfca.keyword_types import ReadKeywords as ReadKeywords
from pfca.study.loading import load_study
from pfca.study.study import Study
from pfca_common.column_scale import ColumnScale, single_valued
from pfca_common.errors import InputError
from pfca_common.options.declaration import Option, options_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.purpose import Purpose
from pfca_common.options.question import Question
from pfca_common.options.read_options import ReadOptions

Function = TypeVar("Function", bound=Callable[..., Any])
_STUDY = Option("study", None, str, "A study file, with the columns and the terms. No option may contradict it.")


def documents_keywords(function: Function) -> Function:
    """Spell out a function's `**options` in its docstring and signature, for `help()` and for notebooks."""
    *named, options = (signature := inspect.signature(function)).parameters.values()
    taken = get_args(options.annotation)[0].__optional_keys__
    declared = [_STUDY, *options_of(ReadOptions), *options_of(JobOptions), *options_of(Question)]
    keywords, entries = [], []
    for each in (each for each in declared if each.name in taken):
        keywords.append(inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default))
        entry = f"{each.name}: {each.help}"
        entries.append(textwrap.fill(entry, 100, initial_indent="    ", subsequent_indent="        "))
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
        if self.study:
            return Purpose.of(self.study.title, self.asked, scales, self.study.description)
        return None if self.asked == Question() else Purpose.of(None, self.asked, scales)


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
