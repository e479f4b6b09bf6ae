"""`--on ssh://…`, with the real `ssh`, and a real `sshd` on loopback with its own home and temporary folder."""

import getpass
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest
import redis

from pfca.cluster import ssh
from pfca.cluster.valkey import free_ports
from pfca_common.errors import InputError, ServiceError
from tests.client.command import COMMAND, pfca
from tests.cluster import is_alive, stop, until
from tests.manual.generated import VERSION
from tests.tables import TABLE_1, TABLE_1_CONCEPTS

SSH, SSHD = shutil.which("ssh"), shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
PFCA = shlex.join(COMMAND)
SERVER = """
ListenAddress 127.0.0.1:{port}
HostKey {folder}/host_key
AuthorizedKeysFile {folder}/user_key.pub
AuthenticationMethods publickey
StrictModes no
PermitUserRC no
PidFile none
Banner {folder}/banner
ForceCommand {folder}/login
SetEnv HOME={folder}/home PATH={folder}/bin TMPDIR={folder}/tmp "PYTHONPATH={python_path}"
"""
LOGIN = """
echo "$SSH_AUTH_SOCK" >"$HOME/agent"
echo 'You have mail.' >&2
printf 'Welcome \\377, with no end of line'
eval "exec $SSH_ORIGINAL_COMMAND"
"""
# As a user might have it for working by hand.
CLIENT = """
Host Rented
    HostName 127.0.0.1
    Port {port}
    ForwardAgent yes
    RequestTTY force
    RemoteCommand tmux
Host *
    IdentityFile {folder}/user_key
    IdentitiesOnly yes
    UserKnownHostsFile {folder}/known_hosts
    GlobalKnownHostsFile none
    BatchMode yes
    ControlMaster auto
    ControlPath {folder}/m
    ControlPersist 60
"""
# In place of a pool: it takes the credentials, and prints what looks like an address.
STAND_IN = "read -r credentials; echo rediss://; while read -r beat; do :; done"


def write_script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


class Machine:
    """The other machine, which `ssh` knows as Rented."""

    def __init__(self, folder, port):
        self.folder, self.port, self.home, self.temporary = folder, port, folder / "home", folder / "tmp"
        for each in (self.home, self.temporary, folder / "bin"):
            each.mkdir()
        (folder / "bin" / "env").symlink_to(shutil.which("env"))
        for key in ("host_key", "user_key"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
        (folder / "known_hosts").write_text(f"[127.0.0.1]:{port} {(folder / 'host_key.pub').read_text()}")
        (folder / "banner").write_text("Authorized use only.\n")
        write_script(folder / "login", LOGIN)
        words = {"folder": folder, "port": port, "python_path": os.environ.get("PYTHONPATH", "")}
        (folder / "sshd_config").write_text(SERVER.format(**words))
        (folder / "ssh_config").write_text(CLIENT.format(**words))

    @contextmanager
    def running(self):
        if os.getuid() == 0:
            Path("/run/sshd").mkdir(0o755, exist_ok=True)  # which root's sshd needs, and only its service would make
        log = self.folder / "log"
        log.touch()
        with subprocess.Popen([SSHD, "-D", "-f", self.folder / "sshd_config", "-E", log]) as self._sshd:
            try:
                until(lambda: "Server listening" in log.read_text() or self._sshd.poll() is not None)
                assert self._sshd.poll() is None, log.read_text()
                yield self
            finally:
                for process in self.processes():
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                self._sshd.terminate()

    def install(self, script, path=".local/bin/pfca"):
        write_script(self.home / path, script)

    def processes(self):
        return psutil.Process(self._sshd.pid).children(recursive=True)

    def has_inputs(self):
        [folder] = [path.parent for path in self.temporary.glob("*/server.port")]
        port, password = (folder / "server.port").read_text(), (folder / "admin.password").read_text()
        with redis.Redis("127.0.0.1", int(port), username="admin", password=password, protocol=2) as broker:
            return bool(broker.keys("in:*"))

    @contextmanager
    def cleared_afterwards(self):
        """The pool that runs now must be gone after the block, and any other too."""
        processes = self.processes()
        assert "valkey-server" in [process.name() for process in processes]
        assert list(self.temporary.iterdir())
        yield
        until(lambda: not any(map(is_alive, processes + self.processes())) and not list(self.temporary.iterdir()))


@pytest.fixture
def machine(tmp_path_factory, monkeypatch):
    if not (SSH and SSHD):
        required = os.environ.get("CI") or os.environ.get("REQUIRE_SSHD")
        (pytest.fail if required else pytest.skip)("OpenSSH's client or server is missing; see CONTRIBUTING.md")
    folder = tmp_path_factory.mktemp("ssh")  # short, since it holds sockets
    write_script(folder / "own" / "ssh", f'exec {SSH} -F {folder}/ssh_config "$@"')  # OpenSSH ignores HOME
    monkeypatch.setenv("PATH", f"{folder}/own:{os.environ['PATH']}")
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    with ExitStack() as stack:
        yield stack.enter_context(Machine(folder, free_ports(stack, ["sshd"])["sshd"]).running())


def ssh_of(pid):
    [found] = [child for child in psutil.Process(pid).children() if child.name() == "ssh"]
    return found


@contextmanager
def run_on(machine):
    """A command that has its pool, and waits for the table on its standard input. It must leave nothing there."""
    machine.install(f'exec {PFCA} "$@"')
    arguments, pipe = ["run", "-", "--on", "ssh://Rented", "--workers", "1", "--format", "json"], subprocess.PIPE
    with subprocess.Popen([*COMMAND, *arguments], stdin=pipe, stdout=pipe, stderr=pipe, process_group=0) as command:
        try:
            assert b"the pool has 1 core on 1 machine" in command.stderr.readline()
            link = ssh_of(command.pid)
            with machine.cleared_afterwards():
                yield command
            until(lambda: not is_alive(link))
        finally:
            command.kill()


def give_table(command):
    with command.stdin:
        command.stdin.write(TABLE_1.read_bytes())
    command.stdin = None


def hold_in_mid_job(machine, command):
    """Return once the pool has the job's inputs, which its stopped workers cannot count."""
    workers = [process for process in machine.processes() if process.name() == "pfca-worker"]
    assert workers
    assert all(map(stop, workers))
    give_table(command)
    until(machine.has_inputs)


def concepts_of(command):
    output, errors = command.communicate(timeout=200)
    assert command.returncode == 0, errors
    return {(tuple(each["extent"]), tuple(each["intent"])) for each in json.loads(output)["concepts"]}


def refusal(url):
    with pytest.raises(ServiceError) as raised, ssh.pool_over_ssh(url, 1):
        pass
    return str(raised.value)


def test_a_host_of_the_users_configuration_counts_exactly_despite_a_noisy_login_and_keeps_nothing(machine):
    with run_on(machine) as command:
        give_table(command)
        assert concepts_of(command) == TABLE_1_CONCEPTS


def test_the_pool_is_gone_after_ctrl_c(machine):
    with run_on(machine) as command:
        hold_in_mid_job(machine, command)
        os.killpg(command.pid, signal.SIGINT)  # as a terminal does, so `ssh` gets it too
        assert b"Traceback" not in command.communicate(timeout=60)[1]
        assert command.returncode == 130


def test_the_pool_is_gone_after_the_command_is_killed(machine):
    with run_on(machine) as command:
        command.kill()


@pytest.mark.long
def test_a_connection_that_is_killed_in_the_middle_of_a_job_costs_only_time(machine):
    with run_on(machine) as command:
        hold_in_mid_job(machine, command)
        ssh_of(command.pid).kill()
        assert concepts_of(command) == TABLE_1_CONCEPTS


def test_the_pool_is_gone_after_the_link_falls_silent(machine):
    impatient = (
        "import signal; from pfca.cli import main; from pfca.cluster import ssh; "
        "signal.signal(signal.SIGUSR1, lambda *_: setattr(ssh, 'SILENT_SECONDS', 0.2)); main()"
    )
    machine.install(f'echo $$ >"$HOME/pid"; exec {shlex.join([sys.executable, "-c", impatient])} "$@"')
    with ssh.pool_over_ssh("ssh://Rented", 1):
        link, pool = ssh_of(os.getpid()), psutil.Process(int((machine.home / "pid").read_text()))
        with machine.cleared_afterwards():
            stop(link)
            pool.send_signal(signal.SIGUSR1)
            until(lambda: not is_alive(pool))
            link.resume()
            link.terminate()


def test_signs_of_life_come_while_the_pool_starts_and_while_it_runs(machine, monkeypatch):
    monkeypatch.setattr(ssh, "BEAT_SECONDS", 0.05)
    monkeypatch.setattr(ssh, "START_SECONDS", 30)
    machine.install(
        'read -r credentials; read -r beat; echo rediss://; while read -r beat; do echo >>"$HOME/beats"; done'
    )
    (beats := machine.home / "beats").touch()
    with ssh.pool_over_ssh("ssh://Rented", 1):
        before = beats.stat().st_size
        until(lambda: beats.stat().st_size > before + 10)


def test_the_machine_does_not_get_the_agent_that_the_configuration_would_forward(machine, monkeypatch):
    machine.install(STAND_IN)
    monkeypatch.setenv("SSH_AUTH_SOCK", str(socket := machine.folder / "a"))
    with subprocess.Popen(["ssh-agent", "-D", "-a", socket], stdout=subprocess.DEVNULL) as agent:
        try:
            until(socket.exists)
            subprocess.run(["ssh", "-TSnone", "-oRemoteCommand=env", "Rented"], capture_output=True, check=True)
            assert (machine.home / "agent").read_text().strip()
            with ssh.pool_over_ssh("ssh://Rented", 1):
                assert not (machine.home / "agent").read_text().strip()
        finally:
            agent.terminate()


@pytest.mark.parametrize("start", ["{home}", "/~"])
def test_the_url_may_give_the_user_the_port_and_the_path_of_pfca(machine, start):
    machine.install(f'echo "$@" >"$HOME/arguments"; {STAND_IN}', "my $tools/pfca")
    path = f"{start.format(home=machine.home)}/my%20$tools/pfca"
    with ssh.pool_over_ssh(f"ssh://{getpass.getuser()}@127.0.0.1:{machine.port}{path}", 3):
        assert re.fullmatch(r"pool --attached --port \d+ --cores 3\n", (machine.home / "arguments").read_text())


def test_a_machine_without_pfca_gets_one_line_that_says_what_to_install(machine):
    errors = pfca("run", TABLE_1, "--on", "ssh://Rented", status=1).stderr
    assert errors.startswith(f"pfca: Rented has no pfca on its PATH; install pfca {VERSION} ")
    assert errors.endswith("or say where it is: ssh://HOST/PATH/TO/pfca\n")


def test_a_pfca_without_pools_is_called_too_old(machine):
    machine.install(f"exec {PFCA} unknown")
    assert f"too old to be a pool; install pfca {VERSION} " in refusal("ssh://Rented")


@pytest.mark.parametrize("path", ["~/missing/pfca", "~/.local"])
def test_a_path_that_is_no_program_is_named(machine, path):
    machine.install(STAND_IN)
    assert f"Rented has no program at {path}; install pfca {VERSION} " in refusal(f"ssh://Rented/{path}")


def test_a_pool_that_does_not_start_is_quoted_without_its_control_characters(machine):
    machine.install(r"printf '\n\033[2Jthe disk is full\n' >&2; exit 1")
    said = refusal("ssh://Rented")
    assert said.startswith("the pool on Rented did not start: ")
    assert said.endswith("the disk is full")
    assert said.isprintable()


def test_a_refused_connection_is_told_in_the_words_of_ssh(machine):
    with ExitStack() as stack:
        said = refusal(f"ssh://Rented:{free_ports(stack, ['closed'])['closed']}")
    assert "Connection refused); check that `ssh` to it works by hand" in said


def test_a_missing_ssh_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "install OpenSSH's client" in refusal("ssh://Rented")


@pytest.mark.parametrize(
    "rest", ["", "me@", ":22", "-V", "me:secret@Rented", "Rented:port", "Rented:0", "[::1", "Rented?a=b", "Rented/%00"]
)
def test_a_bad_url_gets_the_right_form_and_is_not_repeated(tmp_path, monkeypatch, rest):
    monkeypatch.setenv("PATH", str(tmp_path))
    form = r"^a machine must be given as ssh://\[USER@\]HOST\[:PORT\]\[/PATH/TO/pfca\], without a password$"
    with pytest.raises(InputError, match=form), ssh.pool_over_ssh(f"ssh://{rest}", 1):
        pass
