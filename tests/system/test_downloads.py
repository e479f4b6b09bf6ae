"""A reader who pauses holds up no other team, and keeps nothing past a revocation or a deletion."""

import http.client
import select
import socket
from contextlib import ExitStack, closing

import numpy as np
import pytest

import pfca
from pfca_common.options.limits import Limits
from tests.cluster import Cluster, until
from tests.tables import TABLE_1

pytestmark = pytest.mark.long

FORMATS = ("json", "packed")
NAME_BYTES = 2**24  # more than the buffers of a connection hold


@pytest.fixture(scope="module")
def cluster():
    with Cluster(lease_seconds=15) as running:
        yield running


def large_job(cluster, token):
    generator, rows = np.random.default_rng(0), 2**14
    names = [generator.bytes(NAME_BYTES // rows // 2).hex() for _ in range(rows)]
    job = pfca.Client(cluster.url, token).submit(pfca.Context(names, ["a"], np.ones((rows, 1), dtype=bool)))
    assert job.wait(60).state == "done"
    return job


@pytest.fixture(scope="module")
def red(cluster):
    return cluster.add_user("ann", "red")


@pytest.fixture(scope="module")
def large(cluster, red):
    return large_job(cluster, red)


@pytest.fixture
def ask():
    """Asks for a result, and reads nothing yet."""
    with ExitStack() as connections:

        def asked(cluster, token, job, format):
            connection = connections.enter_context(closing(http.client.HTTPConnection("127.0.0.1")))
            connection.sock = socket.socket()
            connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)  # or the system would enlarge it
            connection.sock.settimeout(60)
            connection.sock.connect(("127.0.0.1", cluster.ports["ingestion"]))
            headers = {"Authorization": f"Bearer {token}"}
            connection.request("GET", f"/v1/jobs/{job.id}/result?format={format}", headers=headers)
            return connection

        yield asked


def begun(connection):
    answer = connection.getresponse()
    assert answer.status == 200
    return answer


def assert_broken_off(answer):
    with pytest.raises(http.client.IncompleteRead):
        answer.read()


@pytest.mark.parametrize("format", FORMATS)
def test_a_team_gets_its_result_beside_50_paused_downloads_of_another(cluster, red, large, ask, format):
    blue = cluster.add_user(f"bea-{format}", "blue")
    (job := pfca.Client(cluster.url, blue).submit(TABLE_1)).wait(60)
    alone = {each: begun(ask(cluster, blue, job, each)).read() for each in FORMATS}
    paused = {each.sock: each for each in (ask(cluster, red, large, format) for _ in range(50))}

    def answered():
        return select.select(list(paused), [], [], 0)[0]

    until(lambda: len(answered()) >= Limits().max_request_processes)
    assert {each: begun(ask(cluster, blue, job, each)).read() for each in FORMATS} == alone
    assert len(answered()) == Limits().max_request_processes  # the others wait, and hold no copy of the result
    assert len(begun(paused[answered()[0]]).read()) > NAME_BYTES


def test_a_download_that_makes_no_progress_ends(ask):
    with Cluster(lease_seconds=15, limits=Limits(max_request_seconds=3)) as cluster:
        job = large_job(cluster, cluster.token)
        answers = [begun(ask(cluster, cluster.token, job, format)) for format in FORMATS]
        until(lambda: cluster.log("ingestion").count("stopped taking its answer") == len(FORMATS), seconds=30)
        for answer in answers:
            assert_broken_off(answer)
        assert len(begun(ask(cluster, cluster.token, job, "packed")).read()) > NAME_BYTES


@pytest.mark.parametrize("format", FORMATS)
def test_a_paused_download_breaks_off_once_its_user_is_revoked(cluster, large, ask, format):
    answer = begun(ask(cluster, cluster.add_user("rex", "red"), large, format))
    cluster.http("DELETE", "/users/rex").raise_for_status()
    assert_broken_off(answer)
    assert "Traceback" not in cluster.log("ingestion")


def test_a_paused_download_breaks_off_once_its_job_is_deleted(cluster, red, ask):
    job = large_job(cluster, red)
    answers = [begun(ask(cluster, token, job, format)) for token in (red, cluster.token) for format in FORMATS]
    job.delete()
    for answer in answers:
        assert_broken_off(answer)
    assert "Traceback" not in cluster.log("ingestion")
