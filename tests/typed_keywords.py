"""`python -m tests.typed_keywords` writes `pfca/keyword_types.py`, since a type checker cannot derive it by itself."""

import re
from pathlib import Path

from pfca_common.options.declaration import options_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.question import Question
from pfca_common.options.read_options import ReadOptions

PATH = Path(__file__).resolve().parents[1] / "client" / "pfca" / "keyword_types.py"
TEXT = '''"""The keywords of the declared options, for type checkers. `make format` writes this file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypedDict


class ReadKeywords(TypedDict, total=False):
    study: str | os.PathLike[str] | None
{reading}

class Keywords(ReadKeywords, total=False):
{job}'''


def given_kind(option):
    """The type that a keyword may have."""
    return option.accepts[0] if option.accepts else option.keyword or option.query_kind


def source():
    def spelled(kind):
        return (
            kind.__name__
            if isinstance(kind, type)
            else re.sub(r"typing\.|collections\.abc\.", "", repr(kind)).replace("'", '"')
        )

    def lines(*declaring):
        return "".join(
            f"    {each.name}: {spelled(given_kind(each))}\n" for kind in declaring for each in options_of(kind)
        )

    return TEXT.format(reading=lines(ReadOptions), job=lines(JobOptions, Question))


if __name__ == "__main__":
    PATH.write_text(source())
