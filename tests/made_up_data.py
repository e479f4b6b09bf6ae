"""Finds the made-up files in `tests/data`, which every clone has."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parent / "data"


def made_up_file(name):
    """The path of a file such as "clinical/bmi.csv"."""
    path = FOLDER / name
    assert path.exists(), path  # or a test of a refusal could pass for the wrong reason
    return path
