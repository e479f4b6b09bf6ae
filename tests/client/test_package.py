import subprocess
import sys

import pfca as library
from pfca.cli.commands import MODULES
from pfca.cluster.fork_server import SHARED
from tests.client.command import pfca


def test_every_public_name_loads():
    assert [getattr(library, name).__name__ for name in library.__all__] == library.__all__


def test_help_lists_every_command():
    assert {line.split()[0] for line in pfca("--help").stdout.splitlines() if line.strip()} >= MODULES.keys()
    assert "No such command" in pfca("mine", status=2).stderr


def test_a_worker_loads_neither_the_readers_nor_the_key_holders_code():
    probe = f"import sys, {', '.join(SHARED)}, pfca_services.worker.service; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert not {"pfca_common.reading", "pfca_common.servers.store", "pfca_services.decision"} & set(loaded)
