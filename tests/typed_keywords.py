"""`python -m tests.typed_keywords` writes `pfca/job_keywords.py`, since a type checker cannot derive it by itself."""

import re
from pathlib import Path

from pfca_common.options.declaration import options_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.question import Question

PATH = Path(__file__).resolve().parents[1] / "client" / "pfca" / "job_keywords.py"
HEAD = '''"""The keywords of `JobOptions` and `Question`, for type checkers. `make format` writes this file."""

from collections.abc import Sequence
from typing import Literal, TypedDict


class JobKeywords(TypedDict, total=False):
'''


def source():
    def spelled(kind):
        return (
            kind.__name__
            if isinstance(kind, type)
            else re.sub(r"typing\.|collections\.abc\.", "", repr(kind)).replace("'", '"')
        )

    return HEAD + "".join(
        f"    {option.name}: {spelled(option.given_kind)}\n"
        for option in [*options_of(JobOptions), *options_of(Question)]
    )


if __name__ == "__main__":
    PATH.write_text(source())
