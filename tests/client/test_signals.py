"""Signals that reach a command at a chosen moment. It sends them to itself, from a hook in `sitecustomize`."""

import os
import signal

import psutil
import pytest

from tests.client.command import pfca
from tests.cluster import until
from tests.tables import TABLE_1

HOOK = """
import os, signal, sys

def hook(event, arguments):
    if event == {event!r} and str(arguments[0]).endswith({ending!r}) and not sent:
        sent.append(True)
        try:
            signal.raise_signal({number})
        except SystemExit:
            os.write(2, b"unwound")
            raise

sent = []
if sys.orig_argv[1:3] == ["-m", "pfca"]:
    signal.signal({number}, signal.{handler})  # whatever the tests themselves were started with
    sys.addaudithook(hook)
"""


def signalled(folder, number, event, ending, handler="SIG_DFL"):
    """Variables with which a command gets the signal at the first such event whose subject has this ending."""
    hook = HOOK.format(number=int(number), event=event, ending=ending, handler=handler)
    (folder / "sitecustomize.py").write_text(hook)
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}


def processes_with(variables):
    found = psutil.process_iter(["environ"])
    return [each for each in found if variables.items() <= (each.info["environ"] or {}).items()]


@pytest.mark.parametrize(
    ("arguments", "module"),
    [
        (["run", TABLE_1], "pfca.cluster.launcher"),
        (["run", TABLE_1], "click"),
        (["inspect", TABLE_1], "numpy"),
        (["--help"], "numpy"),
    ],
)
def test_ctrl_c_while_the_libraries_load_prints_one_line_and_leaves_no_process(tmp_path, arguments, module):
    variables = signalled(tmp_path, signal.SIGINT, "import", module, "default_int_handler")
    assert pfca(*arguments, env=variables, status=130).stderr.strip() == "pfca: interrupted"
    until(lambda: not processes_with(variables))


def test_a_command_that_was_started_to_ignore_ctrl_c_goes_on(tmp_path):
    assert "a1" in pfca("inspect", TABLE_1, env=signalled(tmp_path, signal.SIGINT, "import", "click", "SIG_IGN")).stdout


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_to_end_unwinds_a_command(tmp_path, number):
    variables = signalled(tmp_path, number, "open", TABLE_1.name)
    assert pfca("inspect", TABLE_1, env=variables, status=128 + number).stderr == "unwound"


def test_a_command_under_nohup_outlives_its_terminal(tmp_path):
    variables = signalled(tmp_path, signal.SIGHUP, "open", TABLE_1.name, "SIG_IGN")
    assert "a1" in pfca("inspect", TABLE_1, env=variables).stdout
