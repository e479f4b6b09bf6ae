"""The keyword options of the Python API: their types, their help, and their way into checked options."""

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypedDict, TypeVar, get_args, get_type_hints

from pfca.study.loading import load_study
from pfca.study.study import Study
from pfca_common.errors import InputError
from pfca_common.job_options import DirectionChoice, JobOptions, SearchChoice
from pfca_common.reading.options import ReadOptions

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


class JobKeywords(TypedDict, total=False):
    """What is asked of a job."""

    search: Annotated[
        SearchChoice,
        "'exhaustive' shows workers only the padded shape. 'guided' goes wider, and shows the lattice's shape. "
        "'live' is for owners of rows, who count round by round, at any width.",
    ]
    direction: Annotated[DirectionChoice, "Count sets of 'attributes' or of 'objects'. 'auto' takes the cheaper."]
    min_support: Annotated[
        int | float | str, "Only concepts with at least this many objects, or a share: '5%' or 0.05."
    ]
    extents: Annotated[bool, "False gives supports and intents only, and keeps no object's name."]
    pad_rows: Annotated[
        int | None, "Hide the numbers of rows, and the columns' levels, from workers behind this number."
    ]
    granular: Annotated[bool, "Only the attribute concepts, or with direction='objects' the object concepts."]
    min_group: Annotated[int | None, "Leave out the objects whose scaled row fewer than this many share. Biased."]
    round_to: Annotated[int | None, "Round all counts to multiples of this, and merge concepts that differ by less."]


class Keywords(ReadKeywords, JobKeywords, total=False):
    """The options of a call that reads a source and starts a job."""


def documents_keywords(function: Function) -> Function:
    """Spell out a function's `**options` in its docstring and signature, for `help()` and for notebooks."""
    *named, options = (signature := inspect.signature(function)).parameters.values()
    hints = get_type_hints(get_args(options.annotation)[0], include_extras=True)
    defaults = vars(ReadOptions()) | vars(JobOptions()) | {"study": None}
    keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name]) for name in hints]
    entries = [
        textwrap.fill(f"{name}: {get_args(hint)[1]}", 100, initial_indent="    ", subsequent_indent="        ")
        for name, hint in hints.items()
    ]
    function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", "Options:", *entries])
    function.__signature__ = signature.replace(parameters=[*named, *keywords])  # type: ignore[attr-defined]
    return function


class Request(NamedTuple):
    """Checked options. Those of the job are settled with the study's."""

    options: JobOptions
    reading: ReadOptions
    study: Study | None = None


def requested(options: Mapping[str, Any], keywords: Any = Keywords) -> Request:
    """`keywords` is the kind of options that the call takes."""
    if unknown := options.keys() - keywords.__optional_keys__:
        raise InputError(f"there is no option {min(unknown)!r}")
    job = {name: value for name, value in options.items() if name in JobKeywords.__optional_keys__}
    reading = ReadOptions(**{name: value for name, value in options.items() if name not in (*job, "study")})
    if options.get("study") is None:
        return Request(JobOptions(**job), reading)
    study = load_study(options["study"])
    return Request(study.options(job), reading, study)
