"""The keyword options are known to a type checker, to `help()` and at run time."""

import inspect
import pydoc
import re
import subprocess
import sys
from dataclasses import fields

import pytest

import pfca
from pfca_common.options.job_options import JobOptions
from pfca_common.options.read_options import ReadOptions
from tests import typed_keywords

PROGRAM = """import pfca
client = pfca.Client("https://pfca.example.org", "token")
pfca.mine("t.csv", min_support=2, scale={"age": [30, 50], "legs": "nominal"}, drop=["a", 3], names=False)
pfca.mine_joint(["a.csv", "b.csv"], "rows", min_support="5%", search="guided")
client.submit("t.csv", idempotency_key="once", extents=False, sheet=2)
pfca.mine("t.csv", min_suport=2)  # wrong
pfca.mine("t.csv", search="quick")  # wrong
pfca.mine_joint(["a.csv", "b.csv"], "rows", colums="a")  # wrong
pfca.read("t.csv", min_support=2)  # wrong
pfca.contribute("north.invitation", "t.csv", header="yes")  # wrong
client.submit("t.csv", pad_row=9)  # wrong
client.open_joint("rows", {"a": "t.csv"}, max_rows=9, name="id")  # wrong
pfca.mien("t.csv")  # wrong
"""


# No keyword has one of their types, and reading them would take most of mypy's time.
LIBRARIES = (
    "anyio celery click cryptography fastapi httpcore httpx kombu msgspec numpy pandas polars pyarrow pydantic "
    "pyreadstat redis starlette uvicorn"
)
SKIP = "follow_imports = skip\nfollow_imports_for_stubs = True\n"


def test_mypy_rejects_each_wrong_keyword_and_no_right_one(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "mypy.ini").write_text(f"[mypy]\n[mypy-{'.*,'.join(LIBRARIES.split())}.*]\n{SKIP}")
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "program.py"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"^program.py:(\d+): error", report, re.MULTILINE))) == wrong
    assert 'Unexpected keyword argument "min_suport" for "mine"; did you mean "min_support"?' in report


@pytest.mark.parametrize(
    ("function", "kinds"),
    [
        *((each, [ReadOptions]) for each in (pfca.read, pfca.contribute, pfca.Invitation.result)),
        *(
            (each, [ReadOptions, JobOptions])
            for each in (pfca.mine, pfca.mine_joint, pfca.Client.submit, pfca.Client.open_joint)
        ),
    ],
)
def test_help_explains_every_option(function, kinds):
    for option in (field.name for kind in kinds for field in fields(kind)):
        assert re.search(rf"^ +{option}: \S", pydoc.render_doc(function), re.MULTILINE)
        assert option in inspect.signature(function).parameters


def test_a_misspelt_keyword_is_refused_by_name_when_it_runs():
    with pytest.raises(pfca.InputError, match="no option 'min_suport'"):
        pfca.mine("t.csv", min_suport=2)


def test_the_typed_keywords_are_those_that_the_options_declare():
    assert typed_keywords.PATH.read_text() == typed_keywords.source(), "run make format"
