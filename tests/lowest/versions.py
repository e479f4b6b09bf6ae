"""Prints the lowest allowed version of each direct dependency, as requirements. It needs nothing installed."""

import re
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).resolve().parents[2] / "pyproject.toml").read_text())["project"]
DEVELOPERS_EXTRAS = ("bench", "dev")


def declared():
    """What a user can install: the dependencies and those of the extras."""
    extras = [needs for extra, needs in PROJECT["optional-dependencies"].items() if extra not in DEVELOPERS_EXTRAS]
    return [need for needs in (PROJECT["dependencies"], *extras) for need in needs if not need.startswith("pfca[")]


def lowest(requirement):
    found = re.fullmatch(r"([\w.-]+(?:\[.*?\])?)[>=]=([\w.]+)[^;]*(;.*)?", requirement)
    if not found:
        raise SystemExit(f"pyproject.toml: {requirement} has no lower bound; write NAME>=VERSION")
    return f"{found[1]}=={found[2]}{found[3] or ''}"


if __name__ == "__main__":
    print(*map(lowest, declared()), sep="\n")
