"""Finds the public test data, which lies beside the checkout and is never committed."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("PFCA_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def public_file(name):
    """The path of a file such as "tables/zoo.data". Without it a test skips, or fails under CI."""
    path = FOLDER / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no public test data at {path}; set PFCA_TEST_DATA")
    return path
