"""How quickly a deployment answers once it holds many jobs and a long audit log, or has slow readers."""

import secrets
import select
import socket
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import httpx
import numpy as np

import pfca
from benchmarks.report import figure, markdown
from pfca.cluster.local_cluster import LocalCluster
from pfca.cluster.placement import local_settings
from pfca_common.jobs.people import Actor, Event, NewUser
from pfca_common.servers import audit_log
from pfca_common.servers.store import Store, add_job
from pfca_common.servers.store_records import RESULT, SUBMISSION, Write

JOBS, TEAMS, EVENTS, REPEATS = 10_000, 3, 1_000_000, 50
PAUSED, DOWNLOADS = 50, 9
TABLE = Path(__file__).parents[1] / "examples/clinic.csv"


def measure_service() -> Iterator[str]:
    """The lines of a table. The stored jobs are copies of one real job."""
    with LocalCluster(local_settings(1), durable=True) as cluster:
        store = Store(cluster.server_url("store", "admin"))
        token = cluster.transport.call("POST", "/users?name=ann&team=team-0", NewUser).token
        (job := pfca.Client(cluster.url, token).submit(TABLE)).wait()
        _copy(store, job.id)
        event_bytes = _log_events(store.redis, job.id)
        user, operator = (
            httpx.Client(base_url=f"{cluster.url}/v1", headers={"Authorization": f"Bearer {each}"}, trust_env=False)
            for each in (token, cluster.token)
        )
        if f'pfca_jobs{{state="done"}} {JOBS}.0' not in operator.get("/metrics").text:
            raise RuntimeError("the metrics do not count every job")
        times = {
            "A team's newest 100 jobs": _milliseconds(user, "/jobs"),
            "Its oldest 100": _milliseconds(user, f"/jobs?offset={JOBS // TEAMS - 100}"),
            "1,000 at once": _milliseconds(user, "/jobs?limit=1000"),
            "The metrics": _milliseconds(operator, "/metrics"),
        }
    yield markdown(
        [
            ["", *times],
            ["---", *["---:"] * len(times)],
            ["Median, ms", *(figure(statistics.median(each)) for each in times.values())],
            ["Slowest, ms", *(figure(max(each)) for each in times.values())],
        ]
    )
    yield f"\nAn audit event takes {event_bytes:.0f} bytes of the store's memory."
    yield f"\n{_beside_paused_downloads()}"


def _beside_paused_downloads() -> str:
    """The time of one team's result, before and after another team stops reading a result of 16 MB."""
    with LocalCluster(local_settings(1)) as cluster, ExitStack() as connections:
        ours, theirs = (
            cluster.transport.call("POST", f"/users?name={team}&team={team}", NewUser).token for team in ("a", "b")
        )
        names = [secrets.token_hex(2**9) for _ in range(2**14)]
        large = pfca.Client(cluster.url, theirs).submit(pfca.Context(names, ["a"], np.ones((len(names), 1), bool)))
        job = pfca.Client(cluster.url, ours).submit(TABLE)
        large.wait()
        job.wait()
        user = httpx.Client(base_url=f"{cluster.url}/v1", headers={"Authorization": f"Bearer {ours}"}, trust_env=False)

        def median(format: str) -> str:
            return figure(statistics.median(_milliseconds(user, f"/jobs/{job.id}/result?format={format}", DOWNLOADS)))

        alone = median("json"), median("packed")
        request = f"GET /v1/jobs/{large.id}/result HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {theirs}\r\n\r\n"
        address = "127.0.0.1", cluster.ports["ingestion"]
        paused = [connections.enter_context(socket.create_connection(address)) for _ in range(PAUSED)]
        for connection in paused:
            connection.sendall(request.encode())
        answered = select.select(paused, [], [], 60)[0]
        if not answered or not answered[0].recv(100).startswith(b"HTTP/1.1 200"):
            raise RuntimeError("no download began")
        beside = median("json"), median("packed")
    return (
        f"A team's result takes {alone[0]} ms as JSON and {alone[1]} ms packed. Beside {PAUSED} paused downloads of "
        f"another team it takes {beside[0]} ms and {beside[1]} ms (medians of {DOWNLOADS})."
    )


def _copy(store: Store, job_id: str) -> None:
    job, submission, result = store.job(job_id), store.get(SUBMISSION, job_id), store.encoded(RESULT, job_id)
    with store.redis.pipeline(transaction=False) as pipeline:
        for number in range(1, JOBS):
            own = replace(submission, team=f"team-{number % TEAMS}")
            writes = [SUBMISSION.put(own), Write(lambda pipeline, id: pipeline.set(RESULT.key(id), result))]
            add_job(pipeline, replace(job, id=secrets.token_hex(8), created=job.created - number), own, writes)
        pipeline.execute()


def _log_events(server: Any, job_id: str) -> float:
    """Returns the bytes that one takes."""
    for _ in range(EVENTS // audit_log.PAGE):
        with server.pipeline(transaction=False) as pipeline:
            for _ in range(audit_log.PAGE):
                audit_log.append(pipeline, Event(Actor("user", "ann", "team-0"), "submitted", job_id))
            pipeline.execute()
    return float(server.memory_usage(audit_log.AUDIT, samples=0) / EVENTS)


def _milliseconds(client: httpx.Client, path: str, repeats: int = REPEATS) -> list[float]:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        client.get(path).raise_for_status()
        times.append(1000 * (time.perf_counter() - started))
    return times
