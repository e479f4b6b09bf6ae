"""`pfca.local`, a cluster for many jobs, and the progress bar of notebooks."""

import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest
from jupyter_client import KernelManager

import pfca
from pfca import progress
from pfca.cluster.local_cluster import LocalCluster
from pfca.cluster.placement import local_settings
from tests.cluster import is_alive, until
from tests.owners import WHOLE, contribute_all, split
from tests.tables import TABLE_1, TABLE_1_CONCEPTS, concepts, supports, true_supports


@pytest.fixture
def started():
    """Lists the processes that the test has started."""
    before = set(psutil.Process().children())
    return lambda: [
        process for child in set(psutil.Process().children()) - before for process in (child, *child.children(True))
    ]


def test_one_cluster_runs_many_jobs_and_leaves_nothing_behind(scratch, started):
    with pfca.local(workers=1) as client:
        assert isinstance(client, pfca.Client)
        job = client.submit(TABLE_1)
        assert concepts(job.result(60)) == TABLE_1_CONCEPTS
        for join in ("rows", "columns"):
            parts = split(WHOLE, join, 2)
            lattice = contribute_all(parts, client.open_joint(join, parts, max_rows=len(WHOLE.objects)))
            assert supports(lattice) == true_supports(WHOLE)
        assert len(client.jobs()) == 3
        processes = started()
        assert len(processes) >= 8
    until(lambda: not any(map(is_alive, processes)), seconds=5)
    assert os.listdir(scratch) == []
    with pytest.raises(pfca.ServiceError, match="inside the with block"):
        job.result()


@pytest.mark.parametrize(
    ("victim", "cause"), [("the assembler", "the assembler process died"), ("its parent", "starts the services died")]
)
def test_waiting_fails_with_the_reason_if_a_process_dies(scratch, started, victim, cause):
    with pfca.local(workers=1) as client:
        processes = started()
        chosen = until(lambda: [each for each in started() if each.name() == "pfca-assembler"])[0]
        chosen = chosen.parent() if victim == "its parent" else chosen
        chosen.kill()
        until(lambda: not is_alive(chosen))
        with pytest.raises(pfca.ServiceError, match=cause):
            client.submit(TABLE_1).wait(60)
    until(lambda: not any(map(is_alive, processes)), seconds=5)
    assert os.listdir(scratch) == []


@pytest.mark.parametrize("name", ["broker", "store", "ingestion"])
def test_a_program_that_has_taken_a_port_is_sent_nothing(name):
    cluster = LocalCluster(local_settings(1))
    with socket.create_server(("127.0.0.1", cluster.ports[name])) as stranger:
        with pytest.raises(pfca.ServiceError, match=f"the {name} process died"), cluster:
            pass
        stranger.setblocking(False)
        with pytest.raises(BlockingIOError):
            stranger.accept()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can keep a port for another process")
def test_a_clusters_ports_are_not_dealt_out_again_before_it_starts():
    def any_port():
        with socket.create_server(("127.0.0.1", 0)) as listener:
            return listener.getsockname()[1]

    cluster = LocalCluster(local_settings(1))
    dealt = {any_port() for _ in range(30_000)}
    with cluster:
        assert not dealt & set(cluster.ports.values())


def test_no_service_starts_for_a_program_that_was_killed_while_the_fork_server_loaded(scratch):
    program = """
import os, signal
from pfca.cluster.local_cluster import LocalCluster
from pfca.cluster.placement import local_settings

class Killed(LocalCluster):
    def _start_service(self, name):
        super()._start_service(name)
        if name == "worker-1":
            os.kill(os.getpid(), signal.SIGKILL)

Killed(local_settings(1)).__enter__()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60)
    assert done.returncode == -signal.SIGKILL, done.stderr

    def survivors():
        found = psutil.process_iter(["environ", "cwd", "status"])
        return [each for each in found if each.pid != os.getpid() and str(scratch) in str(each.info)]

    until(lambda: not survivors() and not os.listdir(scratch), seconds=30)


def test_in_a_notebook_mine_and_wait_show_a_bar_and_clear_it(tmp_path):
    cells = {
        "mine": f"import pfca; pfca.mine({str(TABLE_1)!r}, workers=1);",
        "wait": f"""
with pfca.local(1) as client:
    invitations = client.open_joint("rows", {{"a": {str(TABLE_1)!r}, "b": {str(TABLE_1)!r}}}, max_rows=4)
    try:
        invitations["b"].job.wait(timeout=0)
    except TimeoutError:
        pass
""",
    }
    manager, shown = KernelManager(transport="ipc", ip=str(tmp_path / "kernel")), {name: [] for name in cells}
    manager.start_kernel(env=os.environ | {"IPYTHONDIR": str(tmp_path)})
    notebook = manager.client()
    try:
        notebook.start_channels()
        notebook.wait_for_ready(60)
        for name, cell in cells.items():
            reply = notebook.execute_interactive(cell, timeout=100, output_hook=shown[name].append)
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        notebook.stop_channels()
        manager.shutdown_kernel(now=True)
    mine, wait = (
        [each["content"]["data"].get("text/html") for each in messages if "display_data" in each["msg_type"]]
        for messages in shown.values()
    )
    assert mine[0].startswith('<progress value="0.000">')
    assert mine[-2].startswith('<progress value="1.000">')
    assert "waiting for a, b" in wait[-2]
    assert mine[-1] is wait[-1] is None


def test_a_services_words_stay_text_in_the_bar():
    assert "<code>50% &lt;img src=x&gt;</code>" in progress._bar(0.5, "<img src=x>")["text/html"]


def test_outside_a_notebook_nothing_is_shown(cluster, capsys):
    cluster.client.submit(TABLE_1).wait(60)
    assert capsys.readouterr() == ("", "")
