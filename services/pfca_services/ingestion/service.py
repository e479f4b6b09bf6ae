"""The ingestion process: the HTTP API, and the Celery task that encrypts."""

import logging
import socket

import uvicorn

from pfca_common.errors import InputError, ServiceError
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import Broker
from pfca_common.servers.store import Store
from pfca_services.consumer import JobConsumer
from pfca_services.ingestion.api import create_api
from pfca_services.ingestion.api.waiting import Waiters
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.joint.controller import JointController
from pfca_services.ingestion.publisher import Publisher
from pfca_services.runtime import in_background, repeat

SHORTEST_TOKEN = 16

log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    if len(settings.require("token")) < SHORTEST_TOKEN:
        raise InputError(f"PFCA_TOKEN must have at least {SHORTEST_TOKEN} characters")
    broker, store = Broker(settings.require("broker_url")), Store(settings.require("store_url"))
    controller = JobController(broker, store, settings)
    joint = JointController(controller, settings.require("upload_folder"))
    publisher, waiters = Publisher(controller, joint), Waiters()

    listener = _listen(settings.host, settings.port)
    log.info("listening on %s:%d", settings.host, settings.port)
    # No access log: a query may name columns.
    server = uvicorn.Server(
        uvicorn.Config(create_api(controller, joint, waiters), log_config=None, access_log=False, ws="none")
    )
    in_background(lambda: server.run([listener]))
    repeat(publisher.clear)
    JobConsumer("ingestion", broker, store, publisher.is_due, publisher.attend).serve(settings, waiters.wake)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise ServiceError(f"cannot listen on {host}:{port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
