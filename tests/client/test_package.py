import importlib.util
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import pfca as library
from pfca.cli.commands import MODULES
from pfca.cluster.fork_server import SHARED
from tests.client.command import pfca


def test_every_public_name_loads():
    assert [getattr(library, name).__name__ for name in library.__all__] == library.__all__


def test_help_lists_every_command():
    assert {line.split()[0] for line in pfca("--help").stdout.splitlines() if line.strip()} >= MODULES.keys()
    assert "No such command" in pfca("mine", status=2).stderr


READERS_AND_WRITERS = {"pfca_tables", "pfca_common.lattice.outputs"}
SECRET_KEY = "pfca_common.encryption.secret_key"


PROBE = f"""
import importlib, os, sys, {", ".join(SHARED)}
for service in sys.argv[1:]:
    if not os.fork():
        importlib.import_module(f"pfca_services.{{service}}.service")
        print(*sys.modules, flush=True)
        os._exit(0)
    os.wait()
"""


@pytest.fixture(scope="module")
def loaded():
    """Each service's modules, in a process that is forked as the fork server's are."""
    services = ("worker", "decision", "assembler", "ingestion")
    lines = subprocess.check_output([sys.executable, "-c", PROBE, *services], text=True).splitlines()
    return {service: set(line.split()) for service, line in zip(services, lines, strict=True)}


@pytest.mark.parametrize(
    ("service", "unwanted"),
    [
        ("worker", {*READERS_AND_WRITERS, SECRET_KEY, "pfca_common.servers.store", "pfca_services.decision"}),
        ("decision", {*READERS_AND_WRITERS, "pfca_common.lattice"}),
        ("assembler", {*READERS_AND_WRITERS, SECRET_KEY}),
        ("ingestion", {"pfca_tables.reading.formats", SECRET_KEY}),
    ],
)
def test_a_service_loads_no_code_that_it_has_no_business_with(loaded, service, unwanted):
    """The import contracts see neither the fork server's imports nor those of a package's `__init__.py`."""
    assert not unwanted & loaded[service]
    assert all(map(importlib.util.find_spec, unwanted))


def test_no_two_classes_share_a_name():
    root = Path(__file__).resolve().parents[2]
    files = [file for folder in ("client", "common", "services") for file in (root / folder).rglob("*.py")]
    names = Counter(
        name for file in files for name in re.findall(r"^ *class (\w+)[(:]", file.read_text(), re.MULTILINE)
    )
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
