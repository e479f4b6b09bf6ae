"""Finds other people's tables, which lie outside the checkout and are never committed."""

import os
from pathlib import Path

import pytest

BESIDE_THE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "data"


def public_file(name):
    """The path of a file such as "tables/zoo.data". Without it a test skips, or fails if `PFCA_TEST_DATA` is set."""
    __tracebackhide__ = True  # so that a skip is reported at the test
    named = os.environ.get("PFCA_TEST_DATA")
    path = Path(named or BESIDE_THE_CHECKOUT, name)
    if path.exists():
        return path
    if named:
        pytest.fail(f"PFCA_TEST_DATA is {named}, which has no {name}")
    pytest.skip("needs other people's tables, which are not in the repository; PFCA_TEST_DATA names their folder")
