"""A machine's cores share one cache. Nothing that befalls a core or the cache fails a job, or gets anyone blamed."""

import os
import re
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

import pfca
from pfca_common.options.settings import Settings
from pfca_common.servers.store_records import Census
from pfca_services.worker import cache as cache_module
from tests.client.command import COMMAND
from tests.client.command import pfca as command
from tests.cluster import Cluster, is_alive, stop, until
from tests.relay import Relay
from tests.tables import random_context, supports, true_supports

pytestmark = pytest.mark.long

CONTEXT = random_context(150, 12)
CONCEPTS = true_supports(CONTEXT)


@pytest.fixture(scope="module")
def cluster():
    """It cuts jobs fine. Its own machine, of one core, stands for the others that must not be blamed."""
    with Cluster(Settings(planned_workers=1, task_seconds=0.1, lease_seconds=3)) as running:
        yield running


class Machine:
    def __init__(self, process, log):
        self.process, self._log = process, log
        until(lambda: self.log.count(" ready") == 2)
        self.folder = Path(re.findall(r"of cache in (.*)", self.log)[0])

    @property
    def log(self):
        return self._log.read_text()

    def cores(self):
        return list(filter(is_alive, psutil.Process(self.process.pid).children()))

    def entries(self, pattern="*"):
        with suppress(FileNotFoundError):
            return [path for path in self.folder.glob(f"{pattern}/*") if path.stat().st_size > 10**5]
        return []


@contextmanager
def guest(cluster, tmp_path, port=None, **variables):
    """`pfca serve worker --cores 2`, with an account of its own."""
    url = cluster.add_worker_account("worker-guest").replace(f":{cluster.ports['broker']}", "")
    variables |= {"PFCA_BROKER_URL": f"{url}:{port or cluster.ports['broker']}", "TMPDIR": str(tmp_path)}
    words = [*COMMAND, "serve", "worker", "--cores", "2"]
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(words, env=os.environ | variables, stderr=log) as process,
    ):
        try:
            yield Machine(process, tmp_path / "log")
        finally:
            process.kill()
            cluster.redis("broker").acl_deluser("worker-guest")
            cluster.clear_standings()


def assert_exact_and_nobody_rejected(cluster, job):
    assert supports(job.result(90)) == CONCEPTS
    assert (job.status().rejections, cluster.store.suspensions()) == ((), {})
    assert cluster.store.job(job.id).method.tasks >= 8


def test_a_machine_fetches_each_input_once_keeps_nothing_of_a_run_and_ends_cleanly(cluster, tmp_path):
    with Relay(cluster.ports["broker"]) as relay, guest(cluster, tmp_path, relay.port) as machine:
        until(lambda: cluster.store.census() == Census(workers=3, machines=2))
        with cluster.workers_paused():
            job = cluster.client.submit(CONTEXT)
            until(machine.entries)
            assert_exact_and_nobody_rejected(cluster, job)
        method = cluster.store.job(job.id).method
        sizes = [int(size) for size in re.findall(rb"\$(\d{6,})\r\n", relay.recorded())]
        one_input = method.upload_bytes // (method.chunks * method.inputs)
        assert sizes.count(one_input) * one_input == method.upload_bytes
        assert len([size for size in sizes if size > 2 * one_input]) == 1  # the keys
        until(lambda: not list(machine.folder.iterdir()))
        cores = machine.cores()
        machine.process.terminate()
        assert machine.process.wait(30) == 0
        assert not machine.folder.exists()
        assert not any(map(is_alive, cores))


def builder(machine):
    """A core and its task's process, which stands still while it has claimed an entry and not written it."""
    for core in machine.cores():
        for task in core.children():
            with suppress(psutil.Error, OSError):
                if stop(task) and any(f.mode == "w" and not os.path.getsize(f.path) for f in task.open_files()):
                    return core
                task.send_signal(signal.SIGCONT)
    return None


def test_a_core_that_is_killed_while_it_builds_an_entry_is_started_again(cluster, tmp_path):
    with guest(cluster, tmp_path) as machine:
        with cluster.workers_paused():
            job = cluster.client.submit(CONTEXT)
            (victim := until(lambda: builder(machine))).kill()
        assert_exact_and_nobody_rejected(cluster, job)
        until(lambda: machine.log.count(" ready") == 3)
        assert len(machine.cores()) == 2
        assert victim not in machine.cores()
        assert cluster.store.worker_records()["worker-guest"].lost == 1
        assert all(record.lost == 0 for name, record in cluster.store.worker_records().items() if name == "worker-1")


def test_a_machine_whose_cores_keep_dying_ends_and_removes_its_cache(cluster, tmp_path):
    def has_ended():
        with suppress(psutil.NoSuchProcess):
            for core in machine.cores():
                core.kill()
        return machine.process.poll() is not None

    with guest(cluster, tmp_path) as machine:
        until(has_ended, seconds=30)
        assert (machine.process.returncode, machine.folder.exists()) == (1, False)


def flip_a_bit_of_each(machine):
    for path in machine.entries():
        with path.open("r+b") as file:
            byte = os.pread(file.fileno(), 1, 5000)
            os.pwrite(file.fileno(), bytes([byte[0] ^ 1]), 5000)


def delete_the_folder(machine):
    shutil.rmtree(machine.folder, ignore_errors=True)


def in_the_middle(cluster, machine, harm):
    """Start a job that only this machine counts, and do the harm while most tasks are still to come."""
    job = cluster.client.submit(CONTEXT)
    until(lambda: cluster.counted(job))
    with cluster.paused("decision") as pause:
        pause()
        until(lambda: not any(core.children() for core in machine.cores()))
        assert machine.entries()
        harm(machine)
    assert cluster.counted(job) < cluster.store.job(job.id).method.tasks - 2
    return job


def test_damaged_entries_and_a_lost_folder_cost_only_time(cluster, tmp_path):
    with guest(cluster, tmp_path) as machine, cluster.workers_paused():
        for harm in (flip_a_bit_of_each, delete_the_folder):
            assert_exact_and_nobody_rejected(cluster, in_the_middle(cluster, machine, harm))
        assert cluster.store.worker_records()["worker-guest"].lost == 0


def test_an_entry_that_is_wrong_under_a_right_checksum_is_blamed_on_its_machine_which_then_empties_its_cache(
    cluster, tmp_path
):
    def miscompute(machine):
        for path in (path for path in machine.entries() if path.stat().st_size == 12 + 2 * 8192 * 8):
            wrong = np.roll(np.frombuffer(path.read_bytes()[12:], np.uint64), 1).tobytes()
            path.write_bytes(cache_module._header(f"{path.parent.name}/{path.name}", wrong) + wrong)

    with guest(cluster, tmp_path) as machine, cluster.workers_paused():
        job = in_the_middle(cluster, machine, miscompute)
        until(cluster.store.suspensions)
        until(lambda: cluster.redis("broker").type("taken:worker-guest") == b"string")
        until(lambda: not any(core.children() for core in machine.cores()))  # the other core's reply is wrong too
        until(lambda: not cluster.redis("broker").exists("replies:worker-guest"))
        cluster.redis("broker").delete("evaluate")  # a task that was issued before the rejection
        cluster.store.set_suspension("worker-guest", None)
        assert supports(job.result(90)) == CONCEPTS
        assert [(each.account, each.count) for each in job.status().rejections] == [("worker-guest", 1)]


def test_a_limit_of_nearly_nothing_keeps_the_cache_empty(cluster, tmp_path):
    with guest(cluster, tmp_path, PFCA_CACHE_MB="0.001") as machine, cluster.workers_paused():
        job, seen = cluster.client.submit(CONTEXT), []
        until(lambda: seen.extend(machine.entries()) or job.status().state == "done")
        assert_exact_and_nobody_rejected(cluster, job)
        assert seen == []


def test_two_teams_jobs_of_one_shape_share_no_entry(cluster, tmp_path):
    tables = {"red": CONTEXT, "blue": random_context(150, 12, seed=1)}
    clients = {team: pfca.Client(cluster.url, cluster.add_user(f"{team}-user", team)) for team in tables}
    with guest(cluster, tmp_path) as machine, cluster.workers_paused():
        jobs = {team: clients[team].submit(table) for team, table in tables.items()}
        until(lambda: all(machine.entries(f"*{job.id}*") for job in jobs.values()))
        assert (machine.folder.stat().st_mode & 0o777, machine.folder.stat().st_uid) == (0o700, os.geteuid())
        first, second = (replace(cluster.store.job(job.id).plan, workers=0) for job in jobs.values())
        assert first == second  # so their entries have the same names, and one that strayed would be rejected
        for team, job in jobs.items():
            assert supports(job.result(90)) == true_supports(tables[team])
            assert job.status().rejections == ()


def test_the_plan_names_machines_and_only_workers_have_cores():
    table = Path(__file__).parents[2] / "examples/clinic.csv"
    assert "(workers: 8, on 2 machines)" in command("plan", table, "--workers", 8, "--machines", 2).stdout
    assert "--machines" in command("plan", table, "--workers", 2, "--machines", 3, status=2).stderr
    assert "--cores applies only" in command("serve", "decision", "--cores", 2, status=2).stderr


def test_a_local_cluster_keeps_the_cache_in_its_own_folder_and_removes_it():
    with Cluster(Settings(planned_workers=2)) as own:
        until(lambda: own.store.census() == Census(workers=2, machines=1))
        [cache] = own.processes.cache_folder.glob("pfca-cache-*")
        assert own.processes.cache_folder.stat().st_mode & 0o777 == 0o700
    assert not cache.parent.exists()
