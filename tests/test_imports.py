"""What several test modules share belongs in a module without tests, so that each test module stands alone."""

import ast
from pathlib import Path

import pytest

TESTS = Path(__file__).parent


def imported_test_modules(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module or ''}.{alias.name}" for alias in node.names]
    return [name for name in names if any(part.startswith("test_") for part in name.split("."))]


def test_no_module_imports_a_test_module():
    found = {path: imported_test_modules(path.read_bytes()) for path in TESTS.rglob("*.py")}
    assert Path(__file__) in found
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source", ["import tests.test_docs", "from tests import test_docs", "def f():\n    from .test_docs import x"]
)
def test_every_form_of_such_an_import_is_noticed(source):
    assert len(imported_test_modules(source)) == 1
