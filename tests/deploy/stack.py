"""A deployment for tests, with its own project name, image tag, env file and ports, driven as an operator would."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
ROOT = Path(__file__).parents[2]
SERVICES = ("broker", "store", "ingestion", "decision", "assembler", "worker", "flower")
REACHABLE = """
import socket, sys
for target in sys.argv[1:]:
    host, port = target.split(":")
    with socket.socket() as probe:
        probe.settimeout(1)
        if probe.connect_ex((host, int(port))) == 0:
            print(target)
"""
PATIENCE_SECONDS = 180
PORTS = ("PFCA_API_PORT", "PFCA_FLOWER_PORT", "PFCA_BROKER_TLS_PORT", "PFCA_STORE_TLS_PORT")


def eventually(what: str, look: Callable[[], T]) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := look()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.3)
    return found


class Project:
    """A Compose project, described by an env file in a temporary folder."""

    def __init__(self, settings: dict[str, str]) -> None:
        self.name = f"pfca-test-{secrets.token_hex(4)}"
        self.folder = Path(tempfile.mkdtemp(prefix=self.name))
        self.root, self.env_file = ROOT, self.folder / "env"
        self.configure({"COMPOSE_PROJECT_NAME": self.name, "PFCA_IMAGE": self.name, **settings})

    @property
    def settings(self) -> dict[str, str]:
        lines = self.env_file.read_text().splitlines() if self.env_file.exists() else []
        return dict(line.split("=", 1) for line in lines)

    def configure(self, changes: dict[str, str]) -> None:
        self.env_file.write_text("".join(f"{name}={value}\n" for name, value in (self.settings | changes).items()))

    def variables(self) -> dict[str, str]:
        return {"PFCA_ENV_FILE": str(self.env_file)}

    def attempt(self, *command: str, stdin: str = "") -> subprocess.CompletedProcess[str]:
        inherited = {
            key: value for key, value in os.environ.items() if not key.startswith(("PFCA_", "COMPOSE_", "MAKE"))
        }
        environment = inherited | self.variables()
        return subprocess.run(
            command, cwd=self.root, env=environment, input=stdin, capture_output=True, text=True, timeout=1200
        )

    def run(self, *command: str, stdin: str = "") -> str:
        done = self.attempt(*command, stdin=stdin)
        assert done.returncode == 0, f"{' '.join(command[:3])} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
        return done.stdout

    def compose(self, *arguments: str) -> str:
        return self.run("deploy/compose", *arguments)

    def containers(self, service: str | None = None) -> list[str]:
        """Those that run."""
        labels = [f"project={self.name}", *([f"service={service}"] if service else [])]
        return self.run("docker", "ps", "-q", *(f"--filter=label=com.docker.compose.{each}" for each in labels)).split()

    def inspect(self, container: str) -> dict[str, Any]:
        return json.loads(self.run("docker", "inspect", container))[0]

    def log(self, container: str) -> str:
        done = self.attempt("docker", "logs", container)
        return done.stdout + done.stderr

    def inside(self, service: str, *command: str, stdin: str = "") -> str:
        return self.run("docker", "exec", "-i", self.containers(service)[0], *command, stdin=stdin)

    def remove(self) -> None:
        """By label, so that it works whatever state the project is in."""
        ours = f"--filter=label=com.docker.compose.project={self.name}"
        for kind, listing, removal in (("container", ["-a"], ["-f", "-v"]), ("network", [], []), ("volume", [], [])):
            if found := self.run("docker", kind, "ls", "-q", *listing, ours).split():
                self.run("docker", kind, "rm", *removal, *found)
        self.attempt("docker", "rmi", self.name)
        shutil.rmtree(self.folder)


class Stack(Project):
    def __init__(self, settings: dict[str, str]) -> None:
        with ExitStack() as held:
            ports = {
                name: held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for name in PORTS
            }
        super().__init__({name: str(port) for name, port in ports.items()} | settings)

    def make(self, *arguments: str) -> str:
        return self.run("make", "--silent", *arguments)

    def curl(self, port: str, path: str, *flags: str, stdin: str = "") -> tuple[int, str]:
        url = f"http://127.0.0.1:{self.settings[port]}{path}"
        answer = self.run("curl", "-sS", "--noproxy", "*", "-m", "60", "-w", "\n%{http_code}", *flags, url, stdin=stdin)
        body, _, status = answer.rpartition("\n")
        return int(status), body

    def request(self, path: str, *flags: str, stdin: str = "", token: str = "") -> tuple[int, str]:
        header = f"Authorization: Bearer {token or self.settings['PFCA_TOKEN']}"
        return self.curl("PFCA_API_PORT", f"/v1{path}", "-H", header, *flags, stdin=stdin)

    def api(self, path: str, *flags: str, stdin: str = "", token: str = "") -> Any:
        status, body = self.request(path, *flags, stdin=stdin, token=token)
        assert status < 300, body
        return json.loads(body or "null")

    def jobs(self, token: str = "") -> dict[str, str]:
        """The states by id."""
        return {job["id"]: job["state"] for job in self.api("/jobs?limit=1000", token=token)}

    def submit(self, csv: str, token: str = "") -> str:
        return self.api("/jobs?filename=table.csv", "--data-binary", "@-", stdin=csv, token=token)["id"]

    def result(self, job: str) -> dict[str, Any]:
        eventually(f"the end of job {job}", lambda: self.api(f"/jobs/{job}")["state"] in ("done", "failed"))
        return self.api(f"/jobs/{job}/result")

    def flower(self, path: str, *flags: str) -> tuple[int, str]:
        return self.curl("PFCA_FLOWER_PORT", path, "-u", f"operator:{self.settings['PFCA_FLOWER_PASSWORD']}", *flags)

    def succeeded_tasks(self, job: str) -> list[dict[str, Any]]:
        tasks = json.loads(self.flower("/api/tasks?state=SUCCESS")[1])
        return [task for task in tasks.values() if job in (task["args"] or "")]

    def pfca(self, *arguments: str, token: bool = True) -> str:
        """The client, from the image, in the project's folder."""
        variables = ["PFCA_URL=http://ingestion:8000", *([f"PFCA_TOKEN={self.settings['PFCA_TOKEN']}"] * token)]
        return self.run(
            *("docker", "run", "--rm", f"--network={self.name}_api", f"--user={os.getuid()}", "--workdir=/files"),
            *(
                f"--volume={self.folder}:/files",
                *(f"--env={each}" for each in variables),
                self.name,
                "pfca",
                *arguments,
            ),
        )

    def start_outside(self, command: str, *flags: str, network: str = "host") -> str:
        """A container that stands for another machine: it is on none of the deployment's networks."""
        label = f"--label=com.docker.compose.project={self.name}"
        flags = ("--detach", f"--network={network}", "--read-only", "--tmpfs=/tmp", "--cap-drop=ALL", label, *flags)
        return self.run("docker", "run", *flags, self.name, "sh", "-c", command).strip()

    def redis(self, server: str, *command: str) -> list[str]:
        as_admin = 'REDISCLI_AUTH=$(cat /config/admin.password) redis-cli --user admin "$@"'
        return self.inside(server, "sh", "-c", as_admin, "sh", *command).split()


class Pool(Stack):
    """`deploy/pool.yml`, published only at the gateway of its own network, which stands for the internet."""

    def __init__(self, image: str) -> None:
        super().__init__({"COMPOSE_FILE": "deploy/pool.yml", "PFCA_IMAGE": image, "PFCA_WORKERS": "1"})
        self.network = f"{self.name}_outside"

    def start(self) -> None:
        self.run("docker", "network", "create", f"--label=com.docker.compose.project={self.name}", self.network)
        host = json.loads(self.run("docker", "network", "inspect", self.network))[0]["IPAM"]["Config"][0]["Gateway"]
        place = {"PFCA_PUBLIC_HOST": host, "PFCA_POOL_BIND": host, "PFCA_POOL_PORT": self.settings["PFCA_API_PORT"]}
        self.configure(place | {"PFCA_FLOWER_PASSWORD": secrets.token_hex(16)})
        self.up()

    def up(self, *flags: str) -> None:
        self.compose("up", "--detach", *flags)
        [self.container] = self.containers()
        eventually("a healthy pool", lambda: self.inspect(self.container)["State"]["Health"]["Status"] == "healthy")

    def ask(self, *flags: str) -> str:
        return self.compose("exec", "-T", "pool", "pfca", "pool", *flags).strip()


class Clone(Stack):
    """A deployment from a checkout of its own, which starts without `.env`. Its ports come from the environment."""

    def __init__(self, settings: dict[str, str], commit: str | None = None) -> None:
        super().__init__(settings)
        self._exported = {name: value for name, value in self.settings.items() if name != "COMPOSE_PROJECT_NAME"}
        self.root = self.folder / self.name  # Compose names a project after its folder
        self.check_out(commit)

    def variables(self) -> dict[str, str]:
        return self._exported

    def check_out(self, commit: str | None = None) -> None:
        """A commit, or the present files. As with git, `.env` and the backups stay."""
        parts = ("client", "common", "services", "deploy")
        files = (
            "Makefile",
            "docker-compose.yml",
            ".dockerignore",
            "pyproject.toml",
            "constraints.txt",
            "README.md",
            "LICENSE",
        )
        self.root.mkdir(exist_ok=True)
        self.run("rm", "-rf", *parts)
        packing = ("git", "-C", str(ROOT), "archive", commit) if commit else ("tar", "-C", str(ROOT), "-c")
        packed = subprocess.run([*packing, *parts, *files], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-C", self.root, "-x"], input=packed, check=True)

    def bare_compose(self, *arguments: str) -> str:
        is_plugin = self.attempt("docker", "compose", "version").returncode == 0
        return self.run(*(("docker", "compose") if is_plugin else ("docker-compose",)), *arguments)
