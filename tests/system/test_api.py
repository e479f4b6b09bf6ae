"""The HTTP API and the Python client, against real services."""

import gzip
import json
import socket

import httpx
import msgspec
import pytest

import pfca
from pfca_common.errors import AccessError, ConflictError, NotFoundError
from pfca_common.lattice.outputs import FORMATS
from pfca_common.options.limits import Limits
from tests.cluster import Cluster, until
from tests.tables import (
    EXAMPLES,
    TABLE_1,
    TABLE_1_CONCEPTS,
    asking,
    concepts,
    context_of,
    many_valued_table,
    random_context,
    supports,
    true_supports,
)


@pytest.fixture(scope="module")
def cluster():
    limits = Limits(max_upload_mb=1, max_unzipped_mb=2, max_concepts=2000, max_broker_mb=40)
    with Cluster(lease_seconds=15, guided_depth=2, limits=limits) as running:
        yield running


@pytest.fixture
def http(cluster):
    with httpx.Client(
        base_url=f"{cluster.url}/v1", headers={"Authorization": f"Bearer {cluster.token}"}, trust_env=False
    ) as client:
        yield client


def post(http, body=None, headers=None, **flags):
    return http.post("/jobs", content=TABLE_1.read_bytes() if body is None else body, params=flags, headers=headers)


@pytest.mark.parametrize("direction", ["attributes", "objects"])
def test_table_1_gives_the_papers_seven_concepts(cluster, direction):
    lattice = cluster.client.submit(TABLE_1, direction=direction).result(60)
    assert concepts(lattice) == TABLE_1_CONCEPTS
    assert (lattice.job["direction"], lattice.job["verification"]) == (direction, "fingerprint")


def test_a_file_goes_in_and_every_format_comes_out(cluster, http):
    answer = post(http, gzip.compress(TABLE_1.read_bytes()), filename="t.csv.gz", min_support=2, drop=["a4", "a5"])
    assert (answer.status_code, answer.json()["name"]) == (201, "t.csv.gz")
    job = answer.json()["id"]
    assert answer.headers["location"] == f"/v1/jobs/{job}"
    cluster.client.job(job).wait(60)
    result = http.get(f"/jobs/{job}/result").json()
    assert [concept["intent"] for concept in result["concepts"]] == [[], ["a1"], ["a1", "a2"], ["a3"]]
    for name, kind in FORMATS.items():
        answer = http.get(f"/jobs/{job}/result", params={"format": name, **asking(name, "a1")})
        assert (answer.status_code, answer.headers["content-type"].partition(";")[0]) == (200, kind.media_type)
    assert http.get(f"/jobs/{job}/result", params={"format": "pdf"}).status_code == 400
    assert http.get(f"/jobs/{job}/result", params={"fromat": "csv"}).status_code == 400
    assert http.get("/jobs").json()[0]["id"] == job


def test_apart_from_the_job_the_same_input_gives_the_same_bytes(cluster, http):
    jobs = [
        cluster.client.submit(TABLE_1, **options) for options in ({"direction": "attributes"}, {"direction": "objects"})
    ]
    texts = [job.wait(60) and http.get(f"/jobs/{job.id}/result").text for job in jobs]
    assert texts[0].partition('"job"')[0] == texts[1].partition('"job"')[0]
    assert list(json.loads(texts[0]))[-1] == "job"


def test_without_extents_no_object_name_is_kept(cluster):
    job = cluster.client.submit(context_of([[1, 0], [1, 1]], mark="MARK"), extents=False)
    assert [(concept.support, concept.extent) for concept in job.result(60)] == [(2, None), (1, None)]
    store = cluster.redis("store")
    assert not any(b"MARKo" in store.get(key) for key in store.keys(f"*:{job.id}"))


def test_the_api_describes_itself_without_a_token(cluster):
    assert "swagger" in httpx.get(f"{cluster.url}/v1/docs", trust_env=False).text
    with pytest.raises(AccessError):
        pfca.Client(cluster.url, "wrong").jobs()


def test_an_idempotency_key_makes_a_repeated_submit_return_the_same_job(cluster, http):
    first, second = (post(http, headers={"Idempotency-Key": "once"}) for _ in range(2))
    assert (first.status_code, second.status_code) == (201, 200)
    assert first.json()["id"] == second.json()["id"]
    assert post(http, headers={"Idempotency-Key": "once"}, min_support=1).status_code == 409
    cluster.client.job(first.json()["id"]).delete()
    assert post(http, headers={"Idempotency-Key": "once"}).status_code == 201


@pytest.mark.parametrize(
    ("request_", "status", "cause"),
    [
        ({"body": b"a,b\n1,0\n1\n"}, 400, "line 3"),
        ({"body": b""}, 400, "empty"),
        ({"pad_row": 100}, 400, "pad_row"),
        ({"search": "quick"}, 400, "search"),
        ({"min_support": "many"}, 400, "--min-support"),
        ({"headers": {"Content-Type": "multipart/form-data; boundary=x"}}, 400, "--data-binary"),
        ({"headers": {"Content-Type": "application/vnd.pfca+msgpack"}}, 400, "not a valid"),
        ({"body": bytes(2**20 + 1)}, 413, "PFCA_MAX_UPLOAD_MB"),
        ({"body": gzip.compress(b"a\n" + b"1\n" * 2**21)}, 422, "PFCA_MAX_UNZIPPED_MB"),
        (
            {"body": (EXAMPLES / "clinic.csv").read_bytes(), "pad_rows": 30, "direction": "objects"},
            422,
            "--search guided",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_is_json_with_its_cause_and_makes_no_job(http, request_, status, cause):
    before = len(http.get("/jobs").json())
    answer = post(http, **request_)
    assert answer.status_code == status
    assert cause in answer.json()["cause"]
    assert len(http.get("/jobs").json()) == before


def test_an_upload_past_the_limit_is_refused_while_it_streams(cluster):
    head = "POST /v1/jobs HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n"
    head += f"Authorization: Bearer {cluster.token}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", cluster.ports["ingestion"]), timeout=30) as connection:
        connection.sendall(head.encode() + (b"10000\r\n" + bytes(0x10000) + b"\r\n") * 17)  # and no last chunk
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_requests_that_the_state_does_not_allow_are_conflicts(cluster, http):
    with cluster.workers_paused():
        job = cluster.client.submit(TABLE_1)
        assert http.get(f"/jobs/{job.id}/result").status_code == 409
        with pytest.raises(ConflictError):
            job.resume()
        with pytest.raises(TimeoutError):
            job.wait(0.05)
    job.wait(60)
    with pytest.raises(ConflictError, match="it is done"):
        job.cancel()
    job.delete()
    with pytest.raises(NotFoundError):
        job.status()
    assert http.get("/nowhere").json()["error"] == "not_found"


def test_a_small_job_does_not_wait_for_a_large_one(cluster):
    large = cluster.client.submit(random_context(100, 17))
    status = until(lambda: (status := large.status()).progress > 0 and status)
    assert status.seconds_left > 0
    assert concepts(cluster.client.submit(TABLE_1).result(60)) == TABLE_1_CONCEPTS
    assert large.cancel().state == "cancelled"


def test_a_job_waits_while_the_broker_is_full(cluster):
    def is_published(job):
        return cluster.redis("broker").hexists("published", f"{job.id}-0")

    tall = random_context(600, 12)
    with cluster.workers_paused():
        jobs = []
        while len(cluster.redis("broker").hgetall("published")) >= len(jobs):
            jobs.append(job := cluster.client.submit(tall))
            until(lambda job=job: is_published(job) or job.status().waiting_for == "ingestion")
        assert jobs[-1].status().waiting_for == "ingestion"
        for job in jobs[:-1]:
            job.cancel()
        until(lambda: jobs[-1].status().waiting_for == "a worker")
        jobs[-1].cancel()


def test_a_key_too_deep_for_the_parameters_restarts_the_job_with_deeper_ones(cluster):
    context = context_of([[row != column for column in range(5)] for row in range(5)])
    job = cluster.client.submit(context, search="guided")
    assert supports(lattice := job.result(60)) == true_supports(context)
    assert job.status().notices == (
        "guided search shows workers the lattice's shape, and lets a worker that cheats probe the secret key",
        "sets of 4 attributes need deeper parameters, so the job goes on under a fresh key",
    )
    assert lattice.job["counts"] == 2**5  # every set is a key, and none was counted again


def test_too_many_concepts_fail_the_job_by_the_name_of_the_limit(cluster):
    job = cluster.client.submit(context_of([[row != column for column in range(11)] for row in range(11)]))
    with pytest.raises(pfca.JobError, match=r"2,048 concepts.*PFCA_MAX_CONCEPTS"):
        job.wait(60)


def test_a_job_from_a_newer_version_is_refused_by_name_and_holds_up_no_other(cluster, http):
    store = cluster.redis("store")
    store.set("job:future", msgspec.msgpack.encode([99, {}]))
    store.sadd("jobs:active", "future")
    store.zadd("jobs:all", {"future": 1})
    assert "format version 99" in http.get("/jobs/future").json()["cause"]
    assert concepts(cluster.client.submit(TABLE_1).result(60)) == TABLE_1_CONCEPTS
    assert "future" not in [status.id for status in cluster.client.jobs()]


@pytest.mark.parametrize("url", ["localhost:8000", "ftp://host", "http://", "http://host:port"])
def test_a_bad_url_is_refused_at_once(url):
    with pytest.raises(pfca.InputError, match="not a URL"):
        pfca.Client(url, "token")


def test_a_many_valued_table_is_counted_by_its_values_through_every_door(cluster, http):
    text, scales = many_valued_table(200, [("nominal", 9), ("interordinal", 6), ("nominal", 7)], missing=0.05)
    context = pfca.read(text, scale=scales)
    assert len(context.attributes) > 24
    posted = post(http, text, scale=[f"{column}={kind}" for column, kind in scales.items()], min_support=2).json()
    submitted = [
        cluster.client.submit(text, scale=scales, min_support=2),
        cluster.client.submit(context, min_support=2),
    ]
    for job in (cluster.client.job(posted["id"]), *submitted):
        lattice = job.result(60)
        assert supports(lattice) == true_supports(context, 2)
        assert (lattice.job["verification"], lattice.job["counts"]) == ("fingerprint", 10 * 7 * 8)
        assert "3 columns of 10, 8, 7 values" in lattice.job["exposure"]
