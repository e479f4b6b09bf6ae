"""What a view gives to the HTML report, and the files in `report/` from which views are made."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple


class View(NamedTuple):
    """One of the report's views. `key` is its section's id and its name in the address."""

    key: str
    label: str
    markup: str
    data: Mapping[str, Any] = {}
    assets: Sequence[str] = ()  # its style sheets and scripts


def asset(name: str) -> str:
    return (files(__package__) / "report" / name).read_text(encoding="utf-8")
