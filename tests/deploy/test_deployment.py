"""The deployment, in real containers. `make test-deploy` runs this with the standard library alone."""

import base64
import json
import re
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tests.deploy.stack import REACHABLE, SERVICES, Project, Stack, eventually
from tests.deploy.tables import MANY_TASKS, SMALL, Table, concepts_in

AS_WORKER = """
import pathlib, sys
from pfca_common.options.secrets_file import read_secrets
from pfca_common.servers.connection import Server
broker = Server.parse(read_secrets(pathlib.Path("/secrets/secrets"))["PFCA_BROKER_URL"], "the URL").connect()
"""
PUBLISH = AS_WORKER + 'for line in sys.stdin: broker.publish("/0.celeryev/task.multi", line.strip())'
SEND_GARBAGE = AS_WORKER + 'broker.lpush("replies:worker-local", "garbage")'

stack: Stack


def setUpModule() -> None:
    global stack
    stack = Stack({"PFCA_WORKERS": "1", "PFCA_TASK_SECONDS": "0.5", "PFCA_MAX_BROKER_MB": "500"})
    unittest.addModuleCleanup(stack.remove)
    printed = stack.make("up")
    assert f"http://127.0.0.1:{stack.settings['PFCA_API_PORT']}" in printed
    assert stack.settings["PFCA_TOKEN"] not in printed


def secrets_in(text: str) -> set[str]:
    return {name for name, value in stack.settings.items() if re.search("PASSWORD|TOKEN", name) and value in text}


def addresses(service: str, port: int) -> list[str]:
    networks = stack.inspect(stack.containers(service)[0])["NetworkSettings"]["Networks"]
    return [f"{network['IPAddress']}:{port}" for network in networks.values()]


def files_in(service: str, folder: str) -> list[str]:
    return stack.inside(service, "ls", "-A", folder).split()


def ciphertexts() -> list[str]:
    return [key for key in stack.redis("broker", "keys", "*") if key.startswith(("in:", "keys:"))]


def signal_cores(container: str, name: str) -> None:
    """Signal all of a container's processes but the first, which only starts the cores."""
    stack.run("docker", "exec", container, "sh", "-c", f"kill -s {name} -- -1")


class Jobs(unittest.TestCase):
    def test_the_client_gets_the_concepts(self) -> None:
        (stack.folder / "small.csv").write_text(SMALL.csv())
        result = json.loads(stack.pfca("submit", "small.csv", "--format", "json"))
        assert concepts_in(result) == SMALL.concepts()

    def test_curl_gets_the_concepts_and_needs_the_token(self) -> None:
        job = stack.submit(SMALL.csv())
        assert concepts_in(stack.result(job)) == SMALL.concepts()
        assert stack.curl("PFCA_API_PORT", f"/v1/jobs/{job}/result")[0] == 401

    def test_workers_added_in_the_middle_of_a_job_each_do_tasks_that_flower_shows(self) -> None:
        [first] = stack.containers("worker")
        job = stack.submit(MANY_TASKS.csv())
        eventually("the first task", lambda: f"job={job} task done" in stack.log(first))
        # Held still, so that however slowly containers start, the job is not over before they do.
        signal_cores(first, "STOP")
        self.addCleanup(stack.compose, "up", "--detach", "--scale", "worker=1")
        try:
            stack.compose("up", "--detach", "--scale", "worker=3")
        finally:
            signal_cores(first, "CONT")

        assert concepts_in(stack.result(job)) == MANY_TASKS.concepts()
        workers = stack.containers("worker")
        assert len(workers) == 3
        assert first in workers
        assert all(f"job={job} task done" in stack.log(worker) for worker in workers)
        expected = {
            *(("worker.evaluate", worker) for worker in workers),
            ("decision.make_keys", *stack.containers("decision")),
            ("ingestion.encrypt", *stack.containers("ingestion")),
            ("assembler.assemble", *stack.containers("assembler")),
        }

        def shown() -> set[tuple[str, str]]:
            return {(task["name"], re.split("[@.]", task["worker"])[1]) for task in stack.succeeded_tasks(job)}

        eventually("every container's tasks in Flower", lambda: shown() == expected)

    def test_owners_of_rows_get_the_whole_tables_concepts_and_leave_no_key_or_upload(self) -> None:
        parts = {"north": Table.random(12, 6, seed=3), "south": Table.random(15, 6, seed=4)}
        for owner, part in parts.items():
            (stack.folder / f"{owner}.csv").write_text(part.csv())
        job = stack.pfca("invite", *parts, "--join", "rows", "--like", "north.csv", "--max-rows", "20").strip()
        stack.pfca("contribute", "north.invitation", "north.csv", token=False)
        assert stack.api(f"/jobs/{job}")["missing_owners"] == ["south"]

        assert any(job in name for name in files_in("ingestion", "/uploads"))
        stack.pfca("contribute", "south.invitation", "south.csv", token=False)
        result = json.loads(stack.pfca("result", "south.invitation", "--format", "json", token=False))
        assert concepts_in(result) == Table(SMALL.attributes, parts["north"].rows | parts["south"].rows).concepts()
        eventually("the key to go", lambda: files_in("decision", "/keys") == ["signing.key"])
        eventually("the uploads to go", lambda: not files_in("ingestion", "/uploads"))

    def test_owners_with_keys_answer_the_rounds_of_a_table_too_wide_for_exhaustive_search(self) -> None:
        parts = {"east": Table.random(12, 30, seed=6), "west": Table.random(15, 30, seed=7)}
        lines = ['join = "rows"', "max_rows = 20", *(f"[columns.{name}]" for name in parts["east"].attributes)]
        for owner, part in parts.items():
            (stack.folder / f"{owner}.csv").write_text(part.csv())
            key = stack.pfca("keygen", "-o", f"{owner}.key", token=False).strip()
            lines += [f"[owners.{owner}]", f'key = "{key}"']
        (stack.folder / "study.toml").write_text("\n".join(lines))
        stack.pfca("invite", "--study", "study.toml")

        def contribute(name: str) -> None:
            own = "--study", "study.toml", "--key", f"{name}.key"
            stack.pfca("contribute", f"{name}.invitation", f"{name}.csv", *own, token=False)

        with ThreadPoolExecutor() as pool:
            list(pool.map(contribute, parts))
        result = json.loads(stack.pfca("result", "west.invitation", "--format", "json", token=False))
        assert (
            concepts_in(result) == Table(parts["east"].attributes, parts["east"].rows | parts["west"].rows).concepts()
        )
        assert (result["job"]["search"], result["job"]["keys"]) == ("live", True)
        eventually("the uploads to go", lambda: not files_in("ingestion", "/uploads"))

    def test_owners_of_columns_join_their_common_objects_and_leave_no_key_or_ciphertext(self) -> None:
        names, attributes = list(SMALL.rows), SMALL.attributes
        for owner, (own, columns) in {
            "bank": (names[:15], attributes[:3]),
            "shop": (names[5:], attributes[3:]),
        }.items():
            (stack.folder / f"{owner}.csv").write_text(Table(columns, {name: SMALL.rows[name] for name in own}).csv())
        flags = ("--join", "columns", "--ids", "common", "--like", "bank.csv", "--like", "shop.csv", "--max-rows", "20")
        job = stack.pfca("invite", "bank", "shop", *flags).strip()

        [worker] = stack.containers("worker")
        signal_cores(worker, "STOP")
        try:
            with ThreadPoolExecutor() as pool:  # each waits for the other's ids
                contribute = partial(stack.pfca, "contribute", token=False)
                list(pool.map(contribute, ("bank.invitation", "shop.invitation"), ("bank.csv", "shop.csv")))
            eventually("the job's ciphertexts", lambda: any(key.startswith(f"in:{job}") for key in ciphertexts()))
            assert any(job in name for name in files_in("decision", "/keys"))
            assert any(job in name for name in files_in("ingestion", "/uploads"))
            assert files_in("worker", "/keys") == files_in("worker", "/uploads") == []
        finally:
            signal_cores(worker, "CONT")

        result = json.loads(stack.pfca("result", "shop.invitation", "--format", "json", token=False))
        assert concepts_in(result) == Table(attributes, {name: SMALL.rows[name] for name in names[5:15]}).concepts()
        assert (result["job"]["verification"], stack.api(f"/jobs/{job}")["overlap"]) == ("fingerprint", 10)
        eventually("the key to go", lambda: files_in("decision", "/keys") == ["signing.key"])
        eventually("the uploads to go", lambda: not files_in("ingestion", "/uploads"))
        eventually("the ciphertexts to go", lambda: not ciphertexts())

    def test_owners_of_a_wide_table_by_columns_get_a_bounded_search_that_is_verified(self) -> None:
        wide = Table.random(40, 30, seed=6)
        for owner, columns in {"lab": wide.attributes[:15], "ward": wide.attributes[15:]}.items():
            (stack.folder / f"{owner}.csv").write_text(Table(columns, wide.rows).csv())
        flags = ("--join", "columns", "--like", "lab.csv", "--like", "ward.csv", "--max-rows", "40")
        stack.pfca("invite", "lab", "ward", *flags, "--search", "bounded", "--max-premise", "1")
        for owner in ("lab", "ward"):
            stack.pfca("contribute", f"{owner}.invitation", f"{owner}.csv", token=False)
        result = json.loads(stack.pfca("result", "lab.invitation", "--format", "json", token=False))
        assert concepts_in(result) == wide.attribute_concepts()
        assert (result["job"]["bound"], result["job"]["verification"]) == (1, "fingerprint")

    def test_results_accounts_and_open_jobs_outlast_down_and_up(self) -> None:
        finished = stack.submit(SMALL.csv())
        result, settings = stack.result(finished), stack.settings
        command = stack.make("add-worker", "NAME=lasting")
        stack.compose("stop", "worker")
        unfinished = stack.submit(SMALL.csv())
        eventually("the job's key", lambda: stack.api(f"/jobs/{unfinished}")["state"] == "counting")

        stack.make("down")
        assert stack.containers() == []
        stack.make("up")

        assert stack.settings == settings
        assert stack.result(finished) == result
        assert concepts_in(stack.result(unfinished)) == SMALL.concepts()
        worker = stack.start_outside(command)
        self.addCleanup(stack.run, "docker", "rm", "--force", worker)
        eventually("the worker to join", lambda: "worker ready" in stack.log(worker))


class Confinement(unittest.TestCase):
    def test_a_worker_reaches_the_broker_and_nothing_else(self) -> None:
        store = addresses("store", 6379)
        others = [*store, *addresses("store", 6380), *addresses("ingestion", 8000), *addresses("flower", 5555)]
        [reached] = stack.inside("worker", "python", "-c", REACHABLE, *others, *addresses("broker", 6379)).split()
        assert reached in addresses("broker", 6379)
        assert stack.inside("assembler", "python", "-c", REACHABLE, *store).split() == store

    def test_only_decision_mounts_the_keys_and_no_service_shares_a_volume(self) -> None:
        mounted = {
            (service, mount["Name"].removeprefix(f"{stack.name}_"))
            for service in SERVICES
            for mount in stack.inspect(stack.containers(service)[0])["Mounts"]
            if mount["Type"] != "tmpfs" and (service, mount["Destination"]) != ("broker", "/data")
        }
        assert mounted == {
            ("broker", "broker-config"),
            ("store", "store-config"),
            ("store", "store-data"),
            ("ingestion", "uploads"),
            ("decision", "keys"),
            *((service, f"{service}-secrets") for service in SERVICES if service not in ("broker", "store")),
        }

    def test_every_container_is_unprivileged_read_only_and_published_on_loopback_only(self) -> None:
        published = set()
        for service in SERVICES:
            process = stack.inside(service, "cat", "/proc/1/status")
            for line in (r"Uid:\s+999\s", r"CapBnd:\s+0+\n", r"NoNewPrivs:\s+1"):
                assert re.search(line, process), (service, line)
            assert re.search(r"^\S+ / \S+ ro,", stack.inside(service, "cat", "/proc/mounts"), re.MULTILINE), service
            bindings = stack.inspect(stack.containers(service)[0])["HostConfig"]["PortBindings"] or {}
            published |= {(service, port, each["HostIp"]) for port in bindings for each in bindings[port]}
        ports = {"ingestion": "8000/tcp", "flower": "5555/tcp", "broker": "6380/tcp"}
        assert published == {(service, port, "127.0.0.1") for service, port in ports.items()}

    def test_each_container_has_only_its_own_secrets_and_logs_none(self) -> None:
        def passwords(account: str) -> set[str]:
            return {f"PFCA_BROKER_PASSWORD_{account}", f"PFCA_STORE_PASSWORD_{account}"}

        stack.result(stack.submit(SMALL.csv()))
        held = {
            service: secrets_in(
                json.dumps(stack.inspect(stack.containers(service)[0]))
                + stack.inside(service, "sh", "-c", "cat /secrets/* /config/*.* 2>/dev/null | tr -cd '[:print:]'")
            )
            for service in SERVICES
        }
        assert held == {
            "broker": set(),
            "store": set(),
            "ingestion": {"PFCA_TOKEN", *passwords("INGESTION")},
            "decision": passwords("DECISION"),
            "assembler": passwords("ASSEMBLER"),
            "worker": {"PFCA_BROKER_PASSWORD_WORKER_LOCAL"},
            "flower": {"PFCA_BROKER_PASSWORD_FLOWER", "PFCA_FLOWER_PASSWORD"},
        }
        logs = stack.compose("logs")
        assert "task done" in logs
        assert secrets_in(logs) == set()

    def test_the_servers_need_an_account_and_refuse_no_service_what_it_needs(self) -> None:
        stack.result(stack.submit(SMALL.csv()))
        assert stack.flower("/broker")[0] == 200
        for server in ("broker", "store"):
            assert not {"command", "key", "channel"} & set(stack.redis(server, "acl", "log", "100"))
            assert "NOAUTH" in stack.inside(server, "redis-cli", "ping")


class Configuration(unittest.TestCase):
    def test_the_servers_follow_the_settings(self) -> None:
        assert stack.redis("broker", "config", "get", "maxmemory")[1] == str((500 + 1024) * 2**20)
        assert stack.redis("broker", "config", "get", "appendonly")[1] == "no"
        assert stack.redis("store", "config", "get", "appendfsync")[1] == "always"

    def test_a_table_too_wide_for_exhaustive_search_is_refused_since_workers_are_not_trusted(self) -> None:
        with self.assertRaisesRegex(AssertionError, "--search guided.*--search bounded"):  # noqa: PT027
            stack.submit(Table.random(40, 40, seed=5).csv())


class Suspensions(unittest.TestCase):
    def test_an_account_that_sends_garbage_gets_no_task_until_the_operator_lifts_that(self) -> None:
        stack.inside("worker", "python", "-c", SEND_GARBAGE)
        eventually("the suspension", lambda: "an unreadable message" in stack.make("list-workers"))
        job = stack.submit(SMALL.csv())
        eventually("the job to wait", lambda: "worker-local" in (stack.api(f"/jobs/{job}")["waiting_for"] or ""))
        stack.make("lift-suspension", "NAME=local")
        assert concepts_in(stack.result(job)) == SMALL.concepts()


class Flower(unittest.TestCase):
    def test_it_needs_a_login_and_serves_no_metrics(self) -> None:
        for path in ("/", "/tasks", "/broker", "/api/tasks"):
            assert stack.curl("PFCA_FLOWER_PORT", path)[0] == 401
            assert stack.curl("PFCA_FLOWER_PORT", path, "-u", "operator:wrong")[0] == 401
            status, page = stack.flower(path)
            assert (status, secrets_in(page)) == (200, set())
        status, page = stack.curl("PFCA_FLOWER_PORT", "/metrics")
        assert status in (401, 404)
        assert "flower_events" not in page

    def test_it_is_read_only(self) -> None:
        for path in ("/api/task/send-task/worker.evaluate", "/api/task/revoke/1", "/api/worker/shutdown/any"):
            assert stack.flower(path, "--data", "{}")[0] == 403

    def test_malformed_events_are_dropped_and_forged_text_stays_text(self) -> None:
        def message(body: object) -> str:
            return json.dumps({"body": base64.b64encode(json.dumps(body).encode()).decode()})

        [flower] = stack.containers("flower")
        origin = {"hostname": "forger", "timestamp": time.time(), "clock": 1, "pid": 1}
        heartbeat = {**origin, "type": "worker-heartbeat", "freq": 2}
        task = {**origin, "type": "task-received", "uuid": "forged", "name": "worker.evaluate"}
        bodies = [7, {}, heartbeat | {"freq": "often"}, heartbeat | {"heartbeats": 3}, task | {"clock": "late"}]
        lines = ["not JSON", "{}", *map(message, bodies), message([task | {"args": "<script>alert(1)</script>"}])]
        stack.inside("worker", "python", "-c", PUBLISH, stdin="\n".join(lines))

        eventually("the last event", lambda: stack.flower("/task/forged")[0] == 200)
        page = stack.flower("/task/forged")[1]
        assert "&lt;script&gt;alert(1)" in page
        assert "<script>alert(1)" not in page
        assert [stack.flower(path)[0] for path in ("/", "/workers?json=1", "/api/tasks")] == [200] * 3
        assert stack.inspect(flower)["RestartCount"] == 0
        assert "Traceback" not in stack.log(flower)


class OtherMachines(unittest.TestCase):
    def test_a_remote_worker_joins_over_tls_counts_and_is_revoked(self) -> None:
        command = stack.make("add-worker", "NAME=rented")
        assert f"@localhost:{stack.settings['PFCA_BROKER_TLS_PORT']}?ca=" in command
        stack.compose("stop", "worker")
        self.addCleanup(stack.compose, "up", "--detach")
        worker = stack.start_outside(command)
        self.addCleanup(stack.run, "docker", "rm", "--force", worker)

        job = stack.submit(SMALL.csv())
        assert concepts_in(stack.result(job)) == SMALL.concepts()
        assert f"job={job} task done" in stack.log(worker)
        assert re.search(r"worker-rented +[1-9]\d* +[1-9].* active", stack.make("list-workers"))
        assert "worker-rented is not suspended" in stack.attempt("make", "lift-suspension", "NAME=rented").stderr

        stack.make("revoke-worker", "NAME=rented")
        eventually("the revoked worker to stop", lambda: not stack.inspect(worker)["State"]["Running"])
        assert "user=worker-rented" not in stack.redis("broker", "client", "list")
        assert "worker-rented" not in stack.inside("broker", "cat", "/config/users.acl")
        assert "cannot join the broker" in self._refusal(command)

    def test_the_remote_workers_compose_file_counts_on_the_cores_that_it_is_given(self) -> None:
        url = re.findall("'(.*)'", stack.make("add-worker", "NAME=composed"))[0]
        self.addCleanup(stack.make, "revoke-worker", "NAME=composed")
        self.addCleanup(stack.compose, "start", "worker")
        stack.compose("stop", "worker")
        files = "deploy/worker.yml:tests/deploy/worker-on-host-network.yml"
        remote = Project({"PFCA_BROKER_URL": url, "PFCA_WORKERS": "3", "PFCA_IMAGE": stack.name, "COMPOSE_FILE": files})
        self.addCleanup(remote.remove)
        remote.compose("up", "--detach")
        eventually("three cores to join", lambda: remote.compose("logs", "worker").count("worker ready") == 3)
        assert concepts_in(stack.result(stack.submit(SMALL.csv()))) == SMALL.concepts()

    def test_a_remote_worker_refuses_a_wrong_certificate_or_host_name(self) -> None:
        command = stack.make("add-worker", "NAME=careful")
        other = stack.make("key-holder").rpartition("?ca=")[2].strip()
        assert "CERTIFICATE_VERIFY_FAILED" in self._refusal(re.sub(r"(?<=\?ca=)[\w-]+", other, command))
        assert "CERTIFICATE_VERIFY_FAILED" in self._refusal(command.replace("@localhost:", "@127.0.0.1:"))

    def test_a_workers_name_passes_through_make_and_the_shell_as_text(self) -> None:
        name = "$(words a)`echo b`'\" *"
        refusal = stack.attempt("make", "add-worker", f"NAME={name}")
        assert refusal.returncode != 0
        assert f"NAME is {name!r}" in refusal.stderr

    def test_the_key_holder_runs_decision_on_a_machine_of_its_own(self) -> None:
        stack.configure({"COMPOSE_FILE": "docker-compose.yml:deploy/without-decision.yml"})
        self.addCleanup(stack.make, "up")
        self.addCleanup(stack.configure, {"COMPOSE_FILE": "docker-compose.yml"})
        stack.make("up")
        assert stack.containers("decision") == []
        job = stack.submit(SMALL.csv())
        silent = "the key holder, whose heartbeat has stopped"
        eventually("the status to say so", lambda: stack.api(f"/jobs/{job}")["waiting_for"] == silent)

        urls = dict(line.split("=", 1) for line in stack.make("key-holder").splitlines())
        assert all(url.startswith("rediss://") for url in urls.values())
        files = "deploy/key-holder.yml:tests/deploy/host-network.yml"
        key_holder = Project({**urls, "PFCA_IMAGE": stack.name, "COMPOSE_FILE": files})
        self.addCleanup(key_holder.remove)
        key_holder.compose("up", "--detach")
        assert concepts_in(stack.result(job)) == SMALL.concepts()

    def _refusal(self, command: str) -> str:
        worker = stack.start_outside(command)
        eventually("the worker to give up", lambda: not stack.inspect(worker)["State"]["Running"])
        assert stack.inspect(worker)["State"]["ExitCode"] == 1
        return stack.log(worker)
