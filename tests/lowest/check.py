"""Runs the paper's Table 1 in an environment that has the lowest allowed versions. `make test-lowest` makes one."""

import importlib
import json
import pkgutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from packaging.requirements import Requirement

from tests.lowest.versions import declared, lowest

TABLE_1 = Path(__file__).resolve().parents[2] / "examples" / "table1.csv"
# The paper's Examples 4 and 5, as extent and intent. tests/tables.py would need the packages of the test suite.
CONCEPTS = [
    ("", "a1 a2 a3 a4 a5"),
    ("o1 o2 o3 o4", ""),
    ("o1 o2 o4", "a1"),
    ("o2 o4", "a1 a2"),
    ("o3", "a3 a5"),
    ("o3 o4", "a3"),
    ("o4", "a1 a2 a3 a4"),
]


def check_versions():
    for pin in map(Requirement, map(lowest, declared())):
        if pin.marker is None or pin.marker.evaluate():
            assert version(pin.name) in pin.specifier, f"{pin.name} is {version(pin.name)}, not {pin.specifier}"
            print(pin.name, version(pin.name))


def import_everything():
    """A run leaves out most readers, and Flower."""
    for name in ("pfca", "pfca_common", "pfca_services", "pfca_tables"):
        for module in pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
    for name in ("fastapi_offline", "openpyxl", "pandas", "pyarrow.parquet", "pyreadstat", "socksio", "xlrd"):
        importlib.import_module(name)


def run(*flags):
    command = [sys.executable, "-m", "pfca", "run", TABLE_1, "--workers", "1", "--format", "json", *flags]
    return json.loads(subprocess.check_output(command, timeout=300))["concepts"]


if __name__ == "__main__":
    check_versions()
    import_everything()
    whole = run()
    assert all(each.get("extent") is not None for each in whole), "the extents are missing"
    assert sorted((" ".join(each["extent"]), " ".join(each["intent"])) for each in whole) == CONCEPTS, whole
    assert [each.get("extent") for each in run("--no-extents")] == [None] * len(CONCEPTS), "--no-extents is ignored"
    print(f"Table 1 gives its {len(whole)} concepts, with extents")
