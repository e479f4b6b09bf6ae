"""What every service process does: consume one Celery queue, keep its background loops alive, and show its health."""

import logging
import os
import socket
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from celery import signals

from pfca_common.options.settings import Settings
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_common.servers.queues import QUEUES

log = logging.getLogger(__name__)


def start_logging(service: str) -> None:
    logging.basicConfig(level=logging.WARNING, format=f"%(asctime)s %(levelname)s {service} %(message)s")
    for package in ("pfca_common", "pfca_services", "pfca_tables"):
        logging.getLogger(package).setLevel(logging.INFO)
    # For each core, Celery would advise a flag that pfca lacks. Its reason is pickle, which pfca never accepts.
    warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
    signals.setup_logging.connect(lambda **_: None, weak=False)  # or Celery replaces these settings with its own


def consume(service: str, broker: Broker, settings: Settings, **pool: Any) -> None:
    """Take tasks until the process is told to stop."""
    signals.heartbeat_sent.connect(lambda **_: show_health(settings), weak=False)
    signals.worker_ready.connect(lambda **_: log.info("ready"), weak=False)
    consumer = broker.celery.Worker(
        hostname=f"{broker.server.account}@{socket.gethostname()}.{os.getpid()}",
        queues=[QUEUES[service]],
        without_gossip=True,
        without_mingle=True,
        quiet=True,
        **pool,
    )
    consumer.start()
    if consumer.exitcode:
        raise SystemExit(consumer.exitcode)


def show_health(settings: Settings) -> None:
    if settings.health_file:
        Path(settings.health_file).touch()


def in_background(run: Callable[[], object]) -> None:
    """Run what must never end. If it does, the process ends too, rather than live on half dead."""

    def guarded() -> None:
        try:
            run()
        except BaseException as error:
            log.critical("stopping after %s", without_data(error))
        os._exit(1)

    threading.Thread(target=guarded, daemon=True).start()


def repeat(step: Callable[[], float]) -> None:
    """Run a step for ever, pausing after each for the seconds that it returns, and riding out outages."""

    def loop() -> None:
        reported = None
        while True:
            try:
                pause, reported = step(), None
            except OUTAGES as error:
                if reported is not type(error):
                    log.warning("waiting for a server: %s", outage(error))
                pause, reported = 0.5, type(error)
            time.sleep(pause)

    in_background(loop)


def outage(error: Exception) -> str:
    """A server's error without the command that redis-py quotes in front of it."""
    return f"{type(error).__name__}: {str(error).rpartition('caused error: ')[2][:200]}"


def without_data(error: BaseException) -> str:
    """An unexpected error's type and place. Its message is left out, because it might quote a table."""
    places = [f"{Path(frame.filename).name}:{frame.lineno}" for frame in traceback.extract_tb(error.__traceback__)]
    return f"{type(error).__name__} at {' > '.join(places[-6:])}"
