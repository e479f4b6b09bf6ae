"""What each account may do on a real server, and how a worker joins over TLS."""

import base64
import os
import ssl
import subprocess
import sys

import pytest
import redis
import trustme

from tests.cluster import until
from tests.relay import Relay
from tests.tables import TABLE_1, TABLE_1_CONCEPTS, concepts

FORBIDDEN = {
    ("broker", "worker-1"): [
        "BRPOP decision 1",
        "BRPOP evaluate 1",
        "RPOP evaluate",
        "BLMOVE evaluate taken:worker-2 RIGHT LEFT 1",
        "BLMOVE evaluate replies:worker-1 RIGHT LEFT 1",
        "BLMOVE taken:worker-1 evaluate RIGHT LEFT 1",
        "LPUSH taken:worker-1 x",
        "UNLINK taken:worker-1",
        "BRPOP evaluate ingestion 1",
        "LRANGE assembler 0 -1",
        "LRANGE evaluate 0 -1",
        "LPUSH decision x",
        "LPUSH ingestion x",
        "LPUSH assembler x",
        "LPUSH evaluate x",
        "LPUSH replies:worker-2 x",
        "LPUSH replies:worker-10 x",
        "LPUSH in:run:0:0 x",
        "RPOP replies:worker-1",
        "SET replies:worker-1 x",
        "SET in:run:0:0 x",
        "SET keys:run x",
        "DEL in:run:0:0",
        "KEYS *",
        "SCAN 0",
        "FLUSHALL",
        "FLUSHDB",
        "CONFIG SET maxmemory 1",
        "CONFIG GET dir",
        "EVAL return 0",
        "FUNCTION LIST",
        "ACL USERS",
        "CLIENT LIST",
        "MONITOR",
        "PSUBSCRIBE /0.celeryev/*",
        "PUBLISH /0.celery.pidbox shutdown",
        "SADD _kombu.binding.celery.pidbox x",
    ],
    ("broker", "decision"): ["GET in:run:0:0", "GETRANGE in:run:0:0 0 9", "DUMP in:run:0:0", "SET in:run:0:0 x"],
    ("broker", "ingestion"): ["RPOP replies:worker-1", "LPUSH evaluate x", "SET keys:run x", "FLUSHALL"],
    ("broker", "assembler"): ["GET in:run:0:0", "LPUSH evaluate x", "BRPOP decision 1"],
    ("store", "decision"): [
        "GET table:j",
        "GET rows:j",
        "GET result:j",
        "GET receipt:j",
        "GET terms:j",
        "HSET sums:j 0 x",
        "MGET job:j table:j",
        "HSET users x x",
        "HGETALL users",
        "XRANGE audit - +",
        "SET heartbeat:ingestion x",
        "SELECT 1",
        "KEYS *",
    ],
    ("store", "ingestion"): [
        "HGETALL counts:j",
        "GET findings:j",
        "SET evaluation:j x",
        "SET public:j x",
        "SET result:j x",
        "XDEL audit 1",
        "UNLINK audit",
        "FLUSHALL",
    ],
    ("store", "assembler"): [
        "HGETALL counts:j",
        "GET receipt:j",
        "SET table:j x",
        "GET fingerprints:j",
        "GET levels:j",
    ],
}


@pytest.mark.parametrize(("server", "account"), FORBIDDEN)
def test_an_account_can_do_no_more_than_its_job(cluster, server, account):
    connection = cluster.redis(server, account)
    assert connection.ping()
    for command in FORBIDDEN[server, account]:
        with pytest.raises(redis.exceptions.NoPermissionError):
            connection.execute_command(*command.split())


def test_decisions_scripts_cannot_read_inputs_either(cluster):
    with pytest.raises(redis.ResponseError, match="ACL"):
        cluster.redis("broker", "decision").eval("return redis.call('GET', 'in:run:0:0')", 0)


@pytest.mark.parametrize("server", ["broker", "store"])
def test_a_server_refuses_whoever_has_no_account(cluster, server):
    with pytest.raises(redis.AuthenticationError):
        redis.from_url(f"redis://127.0.0.1:{cluster.ports[server]}", protocol=2).ping()


def test_a_workers_account_is_unknown_to_the_store(cluster):
    url = cluster.server_url("broker", "worker-1").replace(str(cluster.ports["broker"]), str(cluster.ports["store"]))
    with pytest.raises(redis.AuthenticationError):
        redis.from_url(url, protocol=2).ping()


def tls_relay(cluster, authority, host):
    """The embedded server has no TLS of its own. The containers' tests use the real port."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(host).configure_cert(context)
    return Relay(cluster.ports["broker"], context)


def remote_worker(cluster, name, relay, trusted, password=None):
    url = cluster.add_worker_account(name).replace("redis:", "rediss:").rpartition(":")[0] + f":{relay.port}"
    if password:
        url = f"rediss://{name}:{password}@127.0.0.1:{relay.port}"
    if trusted:
        der = ssl.PEM_cert_to_DER_cert(trusted.cert_pem.bytes().decode())
        url += f"?ca={base64.urlsafe_b64encode(der).decode().rstrip('=')}"
    command = [sys.executable, "-m", "pfca", "serve", "worker"]
    return subprocess.Popen(command, env={**os.environ, "PFCA_BROKER_URL": url}, stderr=subprocess.PIPE, text=True)


def test_a_worker_joins_over_tls_with_one_url_and_stops_when_it_is_revoked(cluster):
    authority = trustme.CA()
    with (
        tls_relay(cluster, authority, "127.0.0.1") as relay,
        cluster.workers_paused(),
        remote_worker(cluster, "worker-far", relay, authority) as worker,
    ):
        try:
            job = cluster.client.submit(TABLE_1)
            assert concepts(job.result(60)) == TABLE_1_CONCEPTS
            until(lambda: f"job={job.id} task 0 counted by worker-far" in cluster.log("decision"))
            cluster.redis("broker").acl_deluser("worker-far")
            assert "cannot join the broker as worker-far" in worker.communicate(timeout=60)[1]
            assert worker.returncode == 1
        finally:
            worker.kill()


@pytest.mark.parametrize("fault", ["another authority", "another host", "no known authority", "wrong password"])
def test_a_worker_refuses_to_join_with(cluster, fault):
    authority = trustme.CA()
    trusted = {"another authority": trustme.CA(), "no known authority": None}.get(fault, authority)
    with tls_relay(cluster, authority, "elsewhere.invalid" if fault == "another host" else "127.0.0.1") as relay:
        worker = remote_worker(cluster, "worker-far", relay, trusted, "wrong" if fault == "wrong password" else None)
        try:
            complaint = worker.communicate(timeout=60)[1]
        finally:
            worker.kill()
    assert worker.returncode == 1
    if fault == "wrong password":
        assert "invalid username-password" in complaint
    else:
        assert "CERTIFICATE_VERIFY_FAILED" in complaint
        assert b"AUTH" not in relay.recorded()
