"""A machine's workers: a process for each core, all with one account and one cache.

This process only starts the cores, starts a dead one again, and sweeps the cache.
"""

import logging
import multiprocessing
import signal
import sys
import time
from contextlib import suppress
from multiprocessing.process import BaseProcess

from pfca_common.options.limits import MB
from pfca_common.options.machine import default_cache_mb, usable_cores
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_services.runtime import show_health
from pfca_services.worker.attempt import end_with_parent
from pfca_services.worker.cache import CacheFolder
from pfca_services.worker.core import Core

log = logging.getLogger(__name__)

SWEEP_SECONDS = 1  # and between two starts of a core
REFUSED = 78  # a core's exit status if the broker refuses its account, or has another certificate
MOST_DEATHS = 5  # of each core within a minute; more show that it cannot run
STOPS = (signal.SIGTERM, signal.SIGINT)


def serve(settings: Settings) -> None:
    broker, cores = Broker(settings.require("broker_url")), usable_cores() if settings.cores is None else settings.cores
    folder = CacheFolder((settings.cache_mb or default_cache_mb(cores)) * MB)
    log.info("cores: %d, with up to %.0f MB of cache in %s", cores, folder.limit_bytes / MB, folder.path)
    for stop in STOPS:
        signal.signal(stop, lambda *_: sys.exit())
    running, deaths = list[BaseProcess](), list[float]()
    try:
        while True:
            while len(running) < cores:
                (core := multiprocessing.get_context("fork").Process(target=_be_core, args=(settings, folder))).start()
                running.append(core)
            time.sleep(SWEEP_SECONDS)
            for dead in [core for core in running if not core.is_alive()]:
                deaths = [*(each for each in deaths if each > time.monotonic() - 60), time.monotonic()]
                if dead.exitcode == REFUSED or len(deaths) > MOST_DEATHS * cores:
                    raise SystemExit(1)  # the core has logged the cause
                log.warning("a core ended with %s, and is started again", dead.exitcode)
                running.remove(dead)
            with suppress(*OUTAGES):
                folder.sweep(broker.is_open)
            if not cores:
                show_health(settings)
    finally:
        _stop(running)
        folder.remove()


def _stop(cores: list[BaseProcess]) -> None:
    """Let the cores finish their tasks, unless a second signal comes."""
    with suppress(SystemExit):
        for core in cores:
            core.terminate()
        for core in cores:
            core.join()
    for core in cores:
        core.kill()
        core.join()


def _be_core(settings: Settings, folder: CacheFolder) -> None:
    end_with_parent()
    for stop in STOPS:
        signal.signal(stop, signal.SIG_DFL)
    try:
        Core(settings, folder).serve()
    except SystemExit as ending:
        if not isinstance(ending.code, str):
            raise
        print(ending.code, file=sys.stderr)
        sys.exit(REFUSED)
