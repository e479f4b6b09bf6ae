"""Runs the tutorials' commands in a shell, and compares what they print with the page, where … stands for anything."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

pytestmark = pytest.mark.long

ROOT = Path(__file__).resolve().parents[2]
TUTORIALS = ROOT / "docs/tutorials"


def steps(page):
    """Each command of the page's `console` blocks, with its machine and with the output that follows it."""
    blocks = "".join(re.findall(r"```console\n(.*?)```", page, re.DOTALL))
    parts = re.split(r"^(\w*)\$ (.*)\n", blocks, flags=re.MULTILINE)[1:]
    return list(zip(parts[::3], parts[1::3], parts[2::3], strict=True))


def is_shown(printed, shown):
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("…"))
    return bool(re.fullmatch(pattern, " ".join(printed.split())))


def follow(page, folder, **variables):
    """Returns how many commands ran. The rented machine's command, and one that ends in &, go on beside the rest."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "XDG_STATE_HOME": str(folder)} | variables
    how = {"shell": True, "cwd": folder, "env": environment, "text": True, "stdout": subprocess.PIPE}
    address, beside = "", []
    with ExitStack() as stack:
        for machine, command, shown in steps(page):
            if machine == "rented" or command.endswith("&"):
                process = stack.enter_context(subprocess.Popen(f"exec {command.rstrip('&')}", **how))
                stack.callback(process.terminate)
                printed = address = process.stdout.readline().strip() if machine else ""
                beside += [] if machine else [process]
            elif exported := re.fullmatch(r"export (\w+)='ADDRESS'", command):
                environment[exported[1]], printed = address, ""
            else:
                done = subprocess.run(command, stderr=subprocess.STDOUT, **how)
                assert done.returncode == 0, (command, done.stdout)
                printed = done.stdout
            assert is_shown(printed, shown), (command, printed)
        assert not any(process.wait(60) for process in beside)
    return len(steps(page))


def test_a_first_lattice(tmp_path, monkeypatch):
    page = TUTORIALS / "first-lattice.md"
    assert follow(page.read_text(), tmp_path) == 6
    monkeypatch.chdir(tmp_path)
    assert doctest.testfile(str(page), module_relative=False) == (0, 5)


def test_the_python_example_of_the_readme(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert doctest.testfile("README.md", module_relative=False) == (0, 4)


def test_renting_a_machine(tmp_path):
    page = (TUTORIALS / "rented-machine.md").read_text().replace("rented.example", "localhost --port 0")
    assert follow(page, tmp_path) == 4


def test_a_study_of_several_sites(cluster, tmp_path):
    page = (TUTORIALS / "study.md").read_text()
    assert follow(page, tmp_path, PFCA_URL=cluster.url, PFCA_TOKEN=cluster.token) == 12
    quoted = [line.partition("  #")[0].strip() for line in re.search(r"```toml\n(.*?)```", page, re.S)[1].splitlines()]
    assert set(quoted) <= set((ROOT / "examples/cough.toml").read_text().splitlines())


def test_a_page_that_shows_other_output_fails(tmp_path):
    with pytest.raises(AssertionError, match="19 concepts"):
        follow("```console\n$ echo 19 concepts and 32 edges\n18 concepts …\n```", tmp_path)
