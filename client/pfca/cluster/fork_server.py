"""A program that imports what all services need, once, and then forks a process for each.

It starts as a fresh interpreter, and is told nothing: a request is three file descriptors. Only the new process reads
its settings from the first, so no service inherits a table or another's secret. The second is its log. To the third,
this program writes the process's id and later its exit status. It ends when its standard input, a socket, closes.
"""

import gc
import importlib
import json
import os
import select
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path

from pfca_common.errors import PfcaError
from pfca_services.main import run_service

# Every service inherits these modules, so the only modules of pfca among them are those that a worker needs. Celery
# would import its parts only as a service starts.
SHARED = (
    "pfca_common.counting.kernel",
    "pfca_common.servers.celery_transport",
    "pfca_services.runtime",
    "billiard.pool",
    "celery.app.amqp",
    "celery.app.builtins",
    "celery.app.control",
    "celery.app.events",
    "celery.app.log",
    "celery.apps.worker",
    "celery.backends.base",
    "celery.concurrency.thread",
    "celery.events",
    "celery.worker.autoscale",
    "celery.worker.components",
    "celery.worker.consumer.delayed_delivery",
    "celery.worker.strategy",
    "encodings.idna",
    # Only ingestion needs the next modules, but all wait for ingestion, and here they load while the command is busy.
    "fastapi",
    "fastapi.security",
    "pydantic.v1",
    "uvicorn",
    "uvicorn.protocols.http.auto",
)


def main() -> None:
    gc.disable()
    for module in SHARED:
        with suppress(Exception):  # the service will hit the same error, and has a log
            importlib.import_module(module)
    gc.freeze()
    gc.set_threshold(100_000)  # the threshold that the command uses
    gc.enable()
    if request := _serve():
        _become_service(*request)


def _serve() -> list[int] | None:
    """Serves requests. Returns in each new process with its request, and at last in the fork server with nothing."""
    reports: dict[int, int] = {}
    requests, (woken, waker) = socket.socket(fileno=os.dup(0)), socket.socketpair()
    with requests, woken, waker:
        waker.setblocking(False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        signal.set_wakeup_fd(waker.fileno())
        while True:
            if woken in select.select([requests, woken], [], [])[0]:
                woken.recv(4096)
                while reports and (ended := os.waitpid(-1, os.WNOHANG))[0]:
                    _tell(reports[ended[0]], os.waitstatus_to_exitcode(ended[1]))
                    os.close(reports.pop(ended[0]))
                continue
            if not (descriptors := socket.recv_fds(requests, 1, 3)[1]):
                return None
            settings, log, report = descriptors
            if not (pid := os.fork()):
                signal.set_wakeup_fd(-1)
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                for others in reports.values():
                    os.close(others)
                return descriptors
            os.close(settings)
            os.close(log)
            _tell(report, pid)
            reports[pid] = report


def _tell(report: int, number: int) -> None:
    with suppress(BrokenPipeError):
        os.write(report, number.to_bytes(4, signed=True))


def _become_service(settings: int, log: int, report: int) -> None:
    for descriptor, streams in ((os.open(os.devnull, os.O_RDONLY), [0]), (log, [1, 2])):
        for stream in streams:
            os.dup2(descriptor, stream)
        os.close(descriptor)
    with open(settings, "rb") as pipe:
        service, environment, folder, group = json.load(pipe)
    os.setpgid(0, group)
    if select.select([report], [], [], 0)[0]:  # the cluster has ended, perhaps too early to take this process along
        return
    os.close(report)
    os.chdir(folder)
    plan = bytes.fromhex(environment.pop("plan", ""))  # not a variable, so no deployment can be given a plan
    cores = int(environment.pop("cores", 0))
    os.environ.update(environment)
    with suppress(OSError):  # the name that ps and top show, on Linux
        Path("/proc/self/comm").write_text(f"pfca-{service}")
    try:
        run_service(service, plan, cores)
    except PfcaError as error:
        sys.exit(f"pfca: {error}")


if __name__ == "__main__":
    main()
