"""The deployment's metrics for Prometheus. Every label's value is one of pfca's own words."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from pfca_common.jobs.job import ENDED, State
from pfca_common.servers.accounts import TRUSTED
from pfca_common.servers.audit_log import AUDIT
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_common.servers.store import Store
from pfca_services.ingestion.catalogue import Catalogue
from pfca_services.ingestion.refusals import Refusals
from pfca_services.ingestion.vitals import obstacles


class Metrics(Collector):
    """Reads every figure afresh."""

    def __init__(self, store: Store, broker: Broker, refusals: Refusals) -> None:
        self._store, self._broker, self._refusals = store, broker, refusals

    def collect(self) -> Iterator[Metric]:
        yield from self._jobs()
        yield from self._services()
        store, server = self._store, self._store.redis.info()
        yield GaugeMetricFamily("pfca_workers", "Worker processes that may take tasks.", store.census().workers)
        yield GaugeMetricFamily("pfca_suspended_accounts", "Suspended worker accounts.", len(store.suspensions()))
        yield CounterMetricFamily("pfca_rejected_replies", "Workers' replies that were rejected.", store.rejections())
        yield CounterMetricFamily("pfca_refused_tokens", "Requests whose token was refused.", self._refusals.total)
        yield GaugeMetricFamily("pfca_audit_events", "Events in the audit log.", store.redis.xlen(AUDIT))
        sizes = {"memory": server["used_memory"], "disk": server.get("aof_current_size", 0)}
        yield _by("place", "pfca_store_bytes", "The size of the store.", sizes)

    def _jobs(self) -> Iterator[Metric]:
        active, now = self._store.active_jobs(), time.time()
        jobs = Catalogue(self._store).ended() + Counter(job.state for job in active)
        yield _by("state", "pfca_jobs", "Stored jobs.", {state: jobs[state] for state in get_args(State)})
        states = [state for state in get_args(State) if state not in ENDED]
        ages = {state: max((now - job.since for job in active if job.state == state), default=0) for state in states}
        yield _by("state", "pfca_oldest_job_seconds", "For how long the oldest job has been in this state.", ages)

    def _services(self) -> Iterator[Metric]:
        lengths: dict[str, int] = {}
        with suppress(*OUTAGES):
            lengths = self._broker.queue_lengths()
        yield GaugeMetricFamily("pfca_broker_up", "Whether ingestion reaches the broker.", bool(lengths))
        yield _by("service", "pfca_queue_length", "Messages that wait for a service.", lengths)
        heartbeats = self._store.heartbeats()
        times = {service: heartbeats[service].time if service in heartbeats else 0 for service in TRUSTED}
        yield _by("service", "pfca_heartbeat_timestamp_seconds", "When a service last showed that it is alive.", times)
        is_ready = bool(lengths) and not obstacles(self._store)
        yield GaugeMetricFamily("pfca_ready", "Whether a job could run now.", is_ready)


def _by(label: str, name: str, meaning: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for text, value in values.items():
        family.add_metric([text], value)
    return family
