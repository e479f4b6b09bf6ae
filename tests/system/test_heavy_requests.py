"""Reading and rendering happen in capped processes, which last no longer than their client or ingestion."""

import gzip
import io
import json
import os
import resource
import socket
import sys
from contextlib import ExitStack, contextmanager

import httpx
import psutil
import pytest

from pfca_common.errors import ServiceError
from pfca_common.options.limits import Limits
from pfca_services.decision.keys import KeyFolder
from pfca_services.ingestion.child import main as child_main
from tests.cluster import Cluster, is_alive, until
from tests.owners import WHOLE, contribute_all, opened, put
from tests.tables import TABLE_1, TABLE_1_CONCEPTS, concepts, context_of, supports, true_supports

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
SLOW = gzip.compress(b"a,b\n") + gzip.compress(b"1,0\n" * 100_000) * 90


@pytest.fixture(scope="module")
def cluster():
    with Cluster(lease_seconds=15, limits=Limits(max_request_memory_mb=250, max_request_processes=1)) as running:
        yield running


def call(cluster, method, path, **request):
    headers = {"Authorization": f"Bearer {cluster.token}"}
    return httpx.request(method, f"{cluster.url}/v1{path}", headers=headers, trust_env=False, timeout=60, **request)


def children(cluster):
    return psutil.Process(cluster.processes.running["ingestion"].pid).children()


@contextmanager
def sent(cluster, line, body=b""):
    head = f"{line} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {cluster.token}\r\nContent-Length: {len(body)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", cluster.ports["ingestion"]), timeout=30) as connection:
        connection.sendall(head.encode() + body)
        yield connection


def held_child(cluster):
    """The request's process, stopped so that it cannot end by finishing its work.

    It must run its own program by then. Until it does, it has ingestion's command line, and ingestion waits for it.
    """
    child = until(lambda: [each for each in children(cluster) if child_main.__module__ in each.cmdline()])[0]
    child.suspend()
    return child


def test_an_upload_that_no_stated_limit_stops_meets_the_cap_on_memory(cluster):
    body = gzip.compress(b'{"MARK":[') + gzip.compress(b"[]," * 100_000) * 45
    answer = call(cluster, "POST", "/jobs", content=body)
    assert (answer.status_code, "PFCA_MAX_REQUEST_MEMORY_MB" in answer.json()["cause"]) == (422, True)
    assert "MARK" not in cluster.log("ingestion")


def test_parquet_is_read_under_the_cap(cluster):
    pandas, body = pytest.importorskip("pandas"), io.BytesIO()
    pandas.DataFrame({"a": [True, False], "b": [True, True]}).to_parquet(body)
    job = cluster.client.job(call(cluster, "POST", "/jobs", content=body.getvalue()).json()["id"])
    assert [concept.support for concept in job.result(60)] == [2, 1]


def test_requests_take_turns_and_stop_when_their_clients_leave_and_small_ones_do_not_wait(cluster):
    with ExitStack() as clients:
        for _ in range(3):
            clients.enter_context(sent(cluster, "POST /v1/jobs", SLOW))
        child = held_child(cluster)
        assert not [name for name in child.environ() if name.startswith("PFCA_")]
        job = cluster.client.submit(TABLE_1)
        assert concepts(job.result(60)) == TABLE_1_CONCEPTS
        assert children(cluster) == [child]
    until(lambda: not children(cluster))
    with sent(cluster, f"GET /v1/jobs/{job.id}/result?format=implications"):
        child = held_child(cluster)
    until(lambda: not is_alive(child))
    assert cluster.client.jobs()[0].id == job.id
    assert "failed" not in cluster.log("ingestion")


def test_a_large_context_is_known_again_and_a_result_that_breaks_off_does_not_pass_for_whole(cluster):
    context = context_of([[1, 1, 1, 1, 1]] * 60_000 + [[row != column for column in range(5)] for row in range(5)])
    job, again = (cluster.client.submit(context, idempotency_key="large") for _ in range(2))
    assert job.id == again.id
    job.wait(60)
    with sent(cluster, f"GET /v1/jobs/{job.id}/result") as connection:
        answer = connection.recv(100)
        children(cluster)[0].kill()
        answer += connection.makefile("rb").read()
    assert answer.startswith(b"HTTP/1.1 200")
    assert b"chunked" in answer[:300]
    assert not answer.endswith(b"0\r\n\r\n")
    assert "Traceback" not in cluster.log("ingestion")


def test_a_large_proposal_is_read_in_a_process_too(cluster):
    owners = [{"name": name, "scales": [{"column": "fever"}], "max_rows": 5} for name in "ab"]
    body = json.dumps({"split": "rows", "owners": owners}).encode() + b" " * 5000
    with sent(cluster, "POST /v1/joint-jobs", body) as connection:
        held_child(cluster).resume()
        assert connection.recv(100).startswith(b"HTTP/1.1 201")


@contextmanager
def no_room(pid, size=2**23):
    process = psutil.Process(pid)
    before = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        process.rlimit(resource.RLIMIT_FSIZE, before)


def test_a_contribution_that_finds_no_room_is_refused_with_the_cause_and_can_be_repeated(cluster):
    parts, invitations = opened(cluster, "rows")
    with no_room(cluster.processes.running["ingestion"].pid, 4096):
        answer = put(invitations["owner0"], bytes(20_000))
    assert answer.status_code == 503
    assert "the upload folder cannot be written: File too large" in answer.json()["cause"]
    assert not cluster.files("uploads", invitations["owner0"].job_id)
    assert supports(contribute_all(parts, invitations)) == true_supports(WHOLE)


def test_a_key_that_finds_no_room_names_the_cause_and_leaves_the_folder_as_it_was(tmp_path):
    keys = KeyFolder(str(tmp_path))
    keys.store("run", b"old")
    before = set(tmp_path.iterdir())
    with pytest.raises(ServiceError, match="the key folder cannot be written"), no_room(os.getpid()):
        keys.store("run", bytes(2**24))
    assert (keys.load("run").secret_key, set(tmp_path.iterdir())) == (b"old", before)
