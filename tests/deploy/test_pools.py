"""A pool in real containers, with a lone owner and with a deployment that counts on it."""

import json
import re
import unittest
from urllib.parse import urlsplit

from tests.deploy.stack import REACHABLE, SERVICES, Pool, Project, Stack, eventually
from tests.deploy.tables import MANY_TASKS, SMALL, concepts_in

STOP_NEXT_PROCESS = """
import os, signal, time
known = set(os.listdir("/proc"))
while not (new := set(os.listdir("/proc")) - known):
    time.sleep(0.005)
os.kill(int(new.pop()), signal.SIGSTOP)
"""
LISTENING = """
import ipaddress, struct
for line in [*open("/proc/net/tcp"), *open("/proc/net/tcp6")]:
    _, local, _, state, *_ = line.split()
    if state == "0A":
        words = bytes.fromhex(local.partition(":")[0])
        print(ipaddress.ip_address(b"".join(struct.pack("!I", *word) for word in struct.iter_unpack("=I", words))))
"""

stack: Stack


def setUpModule() -> None:
    global stack
    stack = Stack({"PFCA_WORKERS": "1", "PFCA_TASK_SECONDS": "0.5", "PFCA_MAX_BROKER_MB": "500"})
    unittest.addModuleCleanup(stack.remove)
    stack.make("up")


class Pools(unittest.TestCase):
    pool: Pool
    address: str

    @classmethod
    def setUpClass(cls) -> None:
        cls.pool = Pool(stack.name)
        cls.addClassCleanup(cls.pool.remove)
        cls.pool.start()
        cls.address = cls.pool.ask("--address")

    def test_an_owner_that_accepts_no_connection_gets_an_exact_result_though_one_of_two_machines_dies(self) -> None:
        machine = self._start(self.pool.ask("--add-worker", "second"), "--env=PFCA_WORKERS=1")
        eventually("the second machine to join", lambda: "worker ready" in stack.log(machine))
        (table := stack.folder / "many.csv").write_text(MANY_TASKS.csv())
        table.chmod(0o644)
        variables = f"PFCA_POOL={self.address}", "PFCA_TASK_SECONDS=1", "PFCA_LEASE_SECONDS=4"
        flags = f"--volume={table}:/table.csv:ro", *(f"--env={each}" for each in variables)
        owner = self._start("pfca run /table.csv --format json", *flags)

        # Each task has a process of its own.
        stack.run("docker", "exec", machine, "timeout", "120", "python", "-c", STOP_NEXT_PROCESS)
        stack.run("docker", "kill", machine)
        listening = stack.run("docker", "exec", owner, "python", "-c", LISTENING).split()
        decisions = stack.attempt("docker", "exec", owner, "sh", "-c", "tail -n +1 -f /tmp/*/decision.log").stdout

        assert stack.run("docker", "wait", owner).strip() == "0", stack.log(owner)
        assert concepts_in(json.loads(stack.run("docker", "logs", owner))) == MANY_TASKS.concepts()
        assert "2 cores on 2 machines" in stack.log(owner), stack.log(owner)[:1000]
        assert "was not answered: worker-second" in decisions
        assert "127.0.0.1" in listening
        assert [each for each in listening if not each.startswith("127.")] == []

    def test_a_deployment_counts_on_the_pool_by_one_setting_and_only_then_has_decision_a_way_out(self) -> None:
        place = urlsplit(self.address).netloc.rpartition("@")[2]
        try:
            stack.configure({"PFCA_POOL": self.address})
            stack.make("up")
            job = stack.submit(SMALL.csv())
            assert concepts_in(stack.result(job)) == SMALL.concepts()
            assert f"job={job} task done" in self.pool.log(self.pool.container)
            assert job not in stack.compose("logs", "worker")
            assert self._password() not in stack.compose("logs")
            told = {each for each in SERVICES if self._password() in str(stack.inspect(stack.containers(each)[0]))}
            assert told == {"ingestion", "decision"}
            assert stack.inside("decision", "python", "-c", REACHABLE, place).split() == [place]
        finally:
            stack.configure({"PFCA_POOL": ""})
            stack.run("deploy/start")
        assert stack.inside("decision", "python", "-c", REACHABLE, place).split() == []

    def test_flower_shows_the_pools_tasks_behind_its_login(self) -> None:
        (stack.folder / "small.csv").write_text(SMALL.csv())
        result = json.loads(stack.pfca("run", "small.csv", "--on", self.address, "--format", "json"))
        tasks = eventually("the job's tasks in Flower", lambda: self.pool.succeeded_tasks(result["job"]["id"]))
        assert {task["name"] for task in tasks} == {"worker.evaluate"}
        assert self.pool.curl("PFCA_FLOWER_PORT", "/api/tasks")[0] == 401

    def test_the_address_outlasts_the_container_and_is_not_in_its_log(self) -> None:
        before = self.pool.container
        self.pool.up("--force-recreate")
        assert self.pool.container != before
        assert self.pool.ask("--address") == self.address
        notes = "listens on every interface, port"
        eventually("the notes that follow the address", lambda: notes in self.pool.log(self.pool.container))
        assert self._password() not in self.pool.log(self.pool.container)

    def test_the_pool_is_unprivileged_and_read_only_and_its_flower_is_on_loopback(self) -> None:
        process = self.pool.inside("pool", "cat", "/proc/1/status")
        for line in (r"Uid:\s+999\s", r"CapBnd:\s+0+\n", r"NoNewPrivs:\s+1"):
            assert re.search(line, process), line
        host = self.pool.inspect(self.pool.container)["HostConfig"]
        assert host["ReadonlyRootfs"]
        assert [each["HostIp"] for each in host["PortBindings"]["5555/tcp"]] == ["127.0.0.1"]

    def _password(self) -> str:
        return urlsplit(self.address).password or ""

    def _start(self, command: str, *flags: str) -> str:
        container = stack.start_outside(command, *flags, network=self.pool.network)
        self.addCleanup(stack.run, "docker", "rm", "--force", container)
        return container


class ComposeFiles(unittest.TestCase):
    """Which files `deploy/compose` reads. No container starts."""

    def _config(self, lines: str, *exported: str, flags: tuple[str, ...] = ()) -> str:
        project = Project({})
        self.addCleanup(project.remove)
        project.env_file.write_text(project.env_file.read_text() + lines)
        return project.run("env", *exported, "deploy/compose", *flags, "config")

    def _has_way_out(self, config: str) -> bool:
        return bool(re.search(r"^  pool:", config, re.MULTILINE))

    def test_decision_gets_a_way_out_just_when_compose_finds_the_setting(self) -> None:
        for lines, exported, expected in (
            ("export PFCA_POOL='address' # rented\n", [], True),
            ("", ["PFCA_POOL=address"], True),
            ("PFCA_POOL=address\n", ["PFCA_POOL="], False),
            ('PFCA_POOL=address\nPFCA_POOL=""\n', [], False),
            ("# PFCA_POOL=address\nPFCA_POOL_PATIENCE_SECONDS=60\n", [], False),
        ):
            with self.subTest(lines=lines, exported=exported):
                config = self._config(lines, *exported)
                assert ("PFCA_POOL: address" in config, self._has_way_out(config)) == (expected, expected)

    def test_the_operators_own_choice_of_files_stays(self) -> None:
        config = self._config("PFCA_POOL=address\nCOMPOSE_FILE=docker-compose.yml:deploy/without-decision.yml\n")
        assert self._has_way_out(config)
        assert "replicas: 0" in config

        lines = "PFCA_POOL=address\nPFCA_BROKER_URL=broker\nPFCA_STORE_URL=store\n"
        for config in (
            self._config(lines, "COMPOSE_FILE=deploy/key-holder.yml"),
            self._config(lines, flags=("-f", "deploy/key-holder.yml")),
        ):
            assert "PFCA_POOL: address" in config
            assert not self._has_way_out(config)
