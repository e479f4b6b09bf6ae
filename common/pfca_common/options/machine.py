"""This machine: its own names, and what a process may use of it within the limits of its container."""

import math
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

from pfca_common.options.limits import MB

CORE_MB = 1200  # that a core and its task may take, by default
SHARED_MEMORY = Path("/dev/shm")
CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def is_local_only(host: str) -> bool:
    """Whether each machine takes this name or address for itself, so that no other can be reached by it."""
    with suppress(ValueError):
        return (address := ip_address(host)).is_loopback or address.is_unspecified
    return host.lower().rstrip(".").rpartition(".")[2] == "localhost"


def usable_cores() -> int:
    """A container's quota of 1.5 cores counts as 2."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores, *(math.ceil(quota / period) for quota, period in quotas)])


def default_cache_mb(cores: int) -> float:
    """A quarter of the memory. If the cores need the memory themselves, as little as a sixteenth."""
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    memory = min([installed, *(limit for (limit,) in limits)]) / MB
    return min(memory / 4, max(memory / 16, memory - min(cores, usable_cores()) * CORE_MB))


def fits_shared_memory(size_mb: float) -> bool:
    """Whether a cache of this size goes there. It is never written out to a disk, but Docker gives it only 64 MB."""
    with suppress(OSError):
        is_roomy = shutil.disk_usage(SHARED_MEMORY).free >= size_mb * MB
        return is_roomy and not os.environ.get("TMPDIR") and os.access(SHARED_MEMORY, os.W_OK)
    return False


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for each control group above this process that sets a limit there.

    Version 2 of Linux's control groups has no named controllers.
    """
    with suppress(OSError):
        for _, controllers, path in (line.split(":", 2) for line in OWN_CGROUPS.read_text().splitlines()):
            own = Path(path.lstrip("/"))
            for folder in (own, *own.parents) if controller in controllers.split(",") else ():
                with suppress(OSError, ValueError):  # no limit is written as "max", or as -1
                    texts = ((CGROUPS / controller / folder / file).read_text() for file in files)
                    if min(numbers := [int(word) for text in texts for word in text.split()]) > 0:
                        yield numbers
