"""Where a command's jobs are counted, on this machine or on a pool, and the settings that follow from that."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from pfca_common.errors import InputError, ServiceError
from pfca_common.options.job_options import whole_number
from pfca_common.options.machine import default_cache_mb, usable_cores
from pfca_common.options.settings import MAX_WORKERS, Settings
from pfca_common.text.wording import counted

# No other job waits for the workers, so tasks may be long. And somebody waits for the command to end.
DEFAULTS = {"PFCA_TASK_SECONDS": "120", "PFCA_TRUSTED_WORKERS": "true", "PFCA_POOL_PATIENCE_SECONDS": "90"}
JOINING_SECONDS = 2  # for the machines of a pool that has just started


def local_settings(workers: int | None, machines: int = 1) -> Settings:
    """The settings of a local cluster with workers of its own. The user's `PFCA_*` limits hold here too."""
    workers = whole_number(usable_cores() if workers is None else workers, "--workers", MAX_WORKERS)
    settings = Settings.from_environment({**DEFAULTS, **os.environ})
    cache_mb = settings.cache_mb or (default_cache_mb(workers) if hasattr(os, "sysconf") else 0)
    machines = whole_number(machines, "--machines", workers)
    settings = replace(settings, pool="", link_mbit=0)
    return replace(settings, planned_workers=workers, planned_machines=machines, cache_mb=cache_mb)


@contextmanager
def placed(
    on: str | None, workers: int | None, machines: int | None = None, notify: Callable[[str], None] | None = None
) -> Iterator[Settings]:
    """The settings for the pool that `on` or PFCA_POOL names, or for this machine. A pool over SSH ends with them."""
    address, source = (os.environ.get("PFCA_POOL", ""), "PFCA_POOL") if on is None else (on, "--on")
    if address == "":
        yield local_settings(workers, 1 if machines is None else machines)
        return
    from pfca_common.servers.pool import WAY_IN, pool_at, survey  # a job at home need not load redis-py

    settings = Settings.from_environment({**DEFAULTS, **os.environ})
    if not isinstance(address, str):
        raise InputError("--on must be a text: a pool's address, or ssh://USER@HOST")
    workers = None if workers is None else whole_number(workers, "--workers", MAX_WORKERS)
    with ExitStack() as stack:
        if is_over_ssh := address.startswith("ssh://"):
            from pfca.cluster.ssh import pool_over_ssh  # which has to load what makes a certificate

            address = stack.enter_context(pool_over_ssh(address, workers))
        server = pool_at(address, source)
        name = "the pool behind the port that ssh forwards" if is_over_ssh else f"the pool at {server.place}"
        way_in = "that sshd there has AllowTcpForwarding" if is_over_ssh else WAY_IN
        if not (found := survey(server, name, settings.link_mbit, way_in)).cores:
            time.sleep(JOINING_SECONDS)
            found = survey(server, name, found.link_mbit, way_in)
        if not found.cores:
            raise ServiceError(
                f"{name} has no workers; start it with --cores 1 or more, or let a machine join with the command that "
                "`pfca pool --add-worker NAME` prints there"
            )
        if notify:
            size = f"{counted(found.cores, 'core')} on {counted(found.machines, 'machine')}"
            notify(f"the pool has {size}, and the link to it takes about {found.link_mbit:,g} Mbit/s")
        workers = workers or found.cores
        machines = min(workers, found.machines) if machines is None else whole_number(machines, "--machines", workers)
        settings = replace(settings, pool=address.strip(), link_mbit=found.link_mbit, cache_mb=found.cache_mb)
        yield replace(settings, planned_workers=workers, planned_machines=machines)
