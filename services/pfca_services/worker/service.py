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
STOPS = (signal.SIGTERM, signal.SIGINT)


def serve(settings: Settings) -> None:
    broker, cores = Broker(settings.require("broker_url")), usable_cores() if settings.cores is None else settings.cores
    folder = CacheFolder((settings.cache_mb or default_cache_mb()) * MB)
    log.info("cores: %d, with up to %.0f MB of cache in %s", cores, folder.limit_bytes / MB, folder.path)
    for stop in STOPS:
        signal.signal(stop, lambda *_: sys.exit())
    running: list[BaseProcess] = []
    try:
        while True:
            while len(running) < cores:
                (core := multiprocessing.get_context("fork").Process(target=_be_core, args=(settings, folder))).start()
                running.append(core)
            time.sleep(SWEEP_SECONDS)
            for dead in [core for core in running if not core.is_alive()]:
                if dead.exitcode == REFUSED:
                    raise SystemExit(1)
                log.warning("a core ended with %s, and is started again", dead.exitcode)
                running.remove(dead)
            with suppress(*OUTAGES):
                folder.sweep(broker.is_open)
            if not cores:
                show_health(settings)
    finally:
        for each in running:
            each.terminate()  # it finishes its task first
        for each in running:
            each.join()
        folder.remove()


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
