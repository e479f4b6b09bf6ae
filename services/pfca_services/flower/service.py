"""The Flower process: behind a login, read-only, and fed only with checked events."""

import logging
import os
import signal
import sys
import time
from typing import Any
from urllib.parse import urlencode

from pfca_common.errors import InputError, ServiceError
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import Broker
from pfca_services.flower.events import CHANNELS, checked_events
from pfca_services.runtime import repeat, show_health

try:
    from flower import urls
    from flower.app import Flower
    from flower.options import options
    from flower.views import BaseHandler
    from flower.views.error import NotFoundErrorHandler
except ImportError:
    raise ServiceError("Flower is not installed; install pfca[server]") from None

log = logging.getLogger(__name__)

USER = "operator"
SHORTEST_PASSWORD = 16
QUIET_SECONDS = 10


class _WorkerTasks(BaseHandler):  # type: ignore[misc]
    """Flower's page for one worker needs remote control, which is off. Its tasks are the next best thing."""

    def get(self, name: str) -> None:
        self.redirect(f"/tasks?{urlencode({'worker': name})}")


def serve(settings: Settings) -> None:
    broker = Broker(settings.require("broker_url"))
    if len(password := os.environ.get("PFCA_FLOWER_PASSWORD", "")) < SHORTEST_PASSWORD:
        raise InputError(f"PFCA_FLOWER_PASSWORD must have at least {SHORTEST_PASSWORD} characters")
    options.address, options.port = settings.host, settings.port
    options.basic_auth = [f"{USER}:{password}"]
    options.read_only = True
    options.max_tasks = 20_000
    options.purge_offline_workers = 3600
    options.tasks_columns = "name,args,state,received,runtime,worker,uuid"
    for chatty in ("tornado.access", "celery.events.state"):  # each login prompt, and each event that comes late
        logging.getLogger(chatty).setLevel(logging.ERROR)

    broker.celery.conf.broker_transport = "redis"  # Flower reads the queues with a client that it picks by this name
    flower = Flower(capp=broker.celery, options=options, **urls.settings)
    # Flower would serve its metrics without a login.
    flower.add_handlers(".*", [("/metrics", NotFoundErrorHandler), ("/worker/(.+)", _WorkerTasks)])
    try:
        flower.start_http_server()
    except (OSError, OverflowError) as error:
        raise ServiceError(f"cannot listen on {settings.host}:{settings.port}: {error}") from None
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    # In place of `flower.start()`, which would run Celery's receiver and send control commands.
    repeat(lambda: _relay_events(broker, flower, settings))
    log.info("ready")
    flower.io_loop.start()


def _relay_events(broker: Broker, flower: Any, settings: Settings) -> float:
    server: Any = broker.server.connect()
    with server, server.pubsub() as subscription:
        subscription.psubscribe(CHANNELS)
        while True:
            message = subscription.get_message(timeout=QUIET_SECONDS)
            if message is None:
                subscription.ping()
                continue
            flower.io_loop.add_callback(show_health, settings)  # so it shows that both threads live
            if message["type"] == "pmessage":
                for event in checked_events(message["data"], time.time()):
                    flower.events.on_event(event)
