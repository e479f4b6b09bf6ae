"""The ingestion process: the HTTP API, and the Celery task that encrypts."""

import logging
import socket
from functools import partial

import uvicorn

from pfca_common.errors import ServiceError
from pfca_common.jobs.people import check_operators_token
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import Broker
from pfca_common.servers.store import Store
from pfca_services.consumer import JobConsumer, traffic_with_workers
from pfca_services.ingestion import retention
from pfca_services.ingestion.api import create_api
from pfca_services.ingestion.api.waiting import Waiters
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.joint.controller import JointController
from pfca_services.ingestion.publisher import Publisher
from pfca_services.ingestion.refusals import Refusals
from pfca_services.runtime import in_background, repeat

log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    check_operators_token(settings.require("token"))
    broker, store = Broker(settings.require("broker_url")), Store(settings.require("store_url"))
    controller = JobController(broker, store, settings)
    joint = JointController(controller, settings.require("upload_folder"))
    publisher = Publisher(controller, joint, traffic_with_workers(settings, store))
    waiters, refusals = Waiters(), Refusals(store)

    listener = _listen(settings.host, settings.port)
    log.info("listening on %s:%d", settings.host, settings.port)
    api = create_api(controller, joint, waiters, refusals)
    # No access log: a query may name columns.
    server = uvicorn.Server(uvicorn.Config(api, log_config=None, access_log=False, ws="none"))
    in_background(lambda: server.run([listener]))
    repeat(publisher.clear)
    repeat(publisher.clear_inputs)
    repeat(refusals.log_if_due)
    repeat(partial(retention.sweep, store, settings))
    repeat(joint.fail_without_uploads)
    JobConsumer("ingestion", broker, store, publisher.is_due, publisher.attend).serve(settings, waiters.wake)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise ServiceError(f"cannot listen on {host}:{port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
