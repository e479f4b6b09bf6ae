"""pfca as users get it: installed outside the checkout, and run in a folder with packages of their own."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.tables import TABLE_1

pytestmark = pytest.mark.long

CHECKOUT = Path(__file__).resolve().parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_pfca_runs_beside_folders_called_common_and_services(tmp_path, origin):
    if origin == "git" and not (CHECKOUT / ".git").exists():
        pytest.skip("this is not a git checkout")
    source = f"git+{CHECKOUT.as_uri()}" if origin == "git" else CHECKOUT
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    subprocess.run([*PIP, "--python", python, "install", *OFFLINE, *tmp_path.glob("*.whl")], check=True)
    (packages,) = (tmp_path / "env" / "lib").glob("*/site-packages")
    assert {path.name for path in packages.iterdir() if "-" not in path.name} == {
        "pfca",
        "pfca_common",
        "pfca_services",
        "pfca_tables",
    }
    # The dependencies are borrowed, so that the test needs no network. The checkout is not among them.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    project = tmp_path / "project"
    for name in ("common", "services", "client", "redis"):
        (project / name).mkdir(parents=True)
        (project / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [python.with_name("pfca"), "run", TABLE_1, "--workers", "1", "-o", "report.html"]
    done = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
    assert "7 concepts" in done.stderr
    assert "<script" in (project / "report.html").read_text()
