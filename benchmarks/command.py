"""Runs the real `pfca run` and watches its processes. Their figures are read from Linux's /proc."""

import itertools
import json
import math
import os
import re
import select
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.plain import Supports

SAMPLE_SECONDS = 0.1
ROOTS = ("client", "common", "services")


@dataclass(frozen=True)
class Run:
    wall_seconds: float
    job: dict[str, Any]  # the result's own report, with the wall time of each stage
    cpu_seconds: dict[str, float]  # by kind of process, start-up included
    peak_mb: dict[str, float]  # of the largest process of each kind
    broker_mb: float  # received and sent
    edges: int


def run_command(
    files: Sequence[Path],
    flags: list[str],
    meanwhile: Sequence[Callable[[], None]],
    source: Path | None = None,
    output: Path | None = None,
    patience: float = math.inf,
) -> tuple[Run, Supports]:
    """Run this pfca, or the one in the checkout `source`. Each of `meanwhile` is called about once a second.

    After `patience` seconds the command is ended, with a `TimeoutError`.
    """
    roots = os.pathsep.join(str(source / root) for root in ROOTS) if source else None
    environment = os.environ | ({"PYTHONPATH": roots} if roots else {})
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as messages:
        output, watcher = output or Path(folder) / "result.json", Watcher()
        started = time.perf_counter()
        command = subprocess.Popen(
            [sys.executable, "-m", "pfca", "run", *files, "-o", output, *flags], stderr=messages, env=environment
        )
        with open(os.pidfd_open(command.pid)) as ended:  # `Popen.wait` with a timeout would notice the end late
            for tick in itertools.takewhile(lambda _: command.poll() is None, itertools.count()):
                watcher.sample(command.pid)
                for call in meanwhile if tick % 10 == 0 else ():
                    call()
                select.select([ended], [], [], SAMPLE_SECONDS)
                if time.perf_counter() - started > patience:
                    command.terminate()
                    command.wait()
                    raise TimeoutError
        wall = time.perf_counter() - started
        if command.returncode:
            messages.seek(0)
            raise RuntimeError(messages.read().strip().rpartition("\n")[2])
        return watcher.finish(wall, output)


class Watcher:
    """Samples the CPU time, memory and traffic of a command and of the cluster that it started."""

    def __init__(self) -> None:
        self.peak_mb: dict[str, float] = {}
        self.broker_mb = 0.0
        self._cpu: dict[int, tuple[str, float]] = {}

    def sample(self, command: int) -> None:
        self._sample(command, "command", with_children=False)
        self._sample_services(command)

    def _sample_services(self, parent: int) -> None:
        for service in _children(parent):
            with suppress(OSError):
                if (kind := _kind(service)) is None:
                    continue
                self._sample(service, kind, with_children=kind != "fork server")
                if kind == "fork server":
                    self._sample_services(service)
                    continue
                for child in _children(service):
                    if kind == "worker":  # a core, whose own children are its tasks
                        self._sample(child, kind, with_children=True)
                    for process in (child, *_children(child)):
                        self._note_peak(process, kind)

    def finish(self, wall: float, output: Path) -> tuple[Run, Supports]:
        """The run, and the supports in the result that it wrote."""
        result = json.loads(output.read_bytes())
        bits = {attribute: 1 << place for place, attribute in enumerate(result["attributes"])}
        supports = {sum(bits[name] for name in each["intent"]): each["support"] for each in result["concepts"]}
        return Run(
            wall, result["job"], self._cpu_seconds(), self.peak_mb, self.broker_mb, len(result["edges"])
        ), supports

    def _cpu_seconds(self) -> dict[str, float]:
        totals: defaultdict[str, float] = defaultdict(float)
        for kind, seconds in self._cpu.values():
            totals[kind] += seconds
        return {kind: round(seconds, 2) for kind, seconds in totals.items()}

    def _sample(self, pid: int, kind: str, with_children: bool) -> None:
        with suppress(OSError):
            # Fields 14 to 17: its own user and system time, and those of its ended children. Field 2 ends with ")".
            ticks = _proc(pid, "stat").rpartition(")")[2].split()[11 : 15 if with_children else 13]
            self._cpu[pid] = kind, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
            self._note_peak(pid, kind)
            if kind == "server":  # of the two servers, the broker is the busier
                traffic = sum(map(int, re.findall(r"[rw]char: (\d+)", _proc(pid, "io"))))
                self.broker_mb = max(self.broker_mb, traffic / 2**20)

    def _note_peak(self, pid: int, kind: str) -> None:
        if peak := re.search(r"VmHWM:\s*(\d+)", _proc(pid, "status")):
            self.peak_mb[kind] = max(self.peak_mb.get(kind, 0), round(int(peak[1]) / 1024))


def _kind(pid: int) -> str | None:
    name, words = _proc(pid, "comm").strip(), _proc(pid, "cmdline").rstrip("\0").split("\0")
    if name.startswith("pfca-"):
        return name.removeprefix("pfca-")
    if "serve" in words:  # in a version without the fork server
        return words[-1]
    signs = {"valkey": "server", "fork_server": "fork server", "contribute": "owner"}
    return next((kind for sign, kind in signs.items() if sign in " ".join(words)), None)


def _children(pid: int) -> list[int]:
    """A process's children. A search of all processes would take time from the workers."""
    try:
        return [int(child) for child in _proc(pid, f"task/{pid}/children").split()]
    except OSError:
        return []


def _proc(pid: int, file: str) -> str:
    return Path(f"/proc/{pid}/{file}").read_text(errors="replace")
