"""A request's process, given work that misbehaves."""

import asyncio
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

import psutil
import pytest

from pfca_common.errors import LimitError
from pfca_common.jobs.people import Actor
from pfca_common.options.limits import MB, Limits
from pfca_common.options.settings import Settings
from pfca_common.servers.store_records import Census
from pfca_services.ingestion.children import ChildError, Children


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)


def answer(name, **limits):
    class Named:
        """Unpickles as a function of this file."""

        def __reduce__(self):
            return resolve_name, (f"test_children:{name}",)

    settings = Settings(token="SECRET", store_url="SECRET", broker_url="SECRET", limits=Limits(**limits))
    work = Children("working", settings).answer(Named(), b"MARK", Actor("operator"), is_small=False, census=Census())
    return asyncio.run(work)


def spin(data, settings):
    yield str(sum(range(10**12))).encode()


def fail(data, settings):
    print(data, file=sys.stderr)
    raise KeyError(data)


def hold_a_large_table(data, settings):
    settings.limits.check_shape(1_000_000, 20)
    yield b"%d %r" % (len(bytes(400 * MB)) // MB, "SECRET" in str(settings.as_environment()))


def start_another_and_spin(data, settings):
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    yield from spin(data, settings)


def test_work_is_stopped_at_the_cap_on_time():
    with pytest.raises(LimitError, match=r"working takes more time .*PFCA_MAX_REQUEST_SECONDS"):
        answer("spin", max_request_seconds=1)


def test_the_cap_on_memory_grows_with_a_table_within_the_limits_and_the_work_gets_no_secret():
    assert answer("hold_a_large_table", max_request_memory_mb=200) == b"400 False"


def test_an_unexpected_error_is_logged_without_its_message(caplog, capfd):
    with pytest.raises(ChildError):
        answer("fail")
    assert "KeyError at" in caplog.text
    assert "MARK" not in caplog.text + capfd.readouterr().err


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the process ends only between calls into C")
def test_no_process_outlives_a_parent_that_is_killed():
    program = "import test_children; test_children.answer('start_another_and_spin')"
    with subprocess.Popen([sys.executable, "-c", program]) as parent:
        while len(family := psutil.Process(parent.pid).children(recursive=True)) < 2:
            assert parent.poll() is None
            time.sleep(0.02)
        parent.kill()
    deadline = time.monotonic() + 20
    while (survivors := list(filter(is_alive, family))) and time.monotonic() < deadline:
        time.sleep(0.02)
    for process in survivors:
        process.kill()
    assert survivors == []
