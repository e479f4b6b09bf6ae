"""What a pool gets to see of `pfca run --on`, recorded behind its TLS."""

import base64
import io
import json
import os
import re
import signal
import subprocess
import sys
from collections import Counter
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pytest
import zstandard

from pfca_common.counting.messages import Assignment, EvaluationKeys, Reply
from pfca_common.servers.pool import pool_at
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import CHECKSUMS, ROWS
from pfca_common.servers.worker_traffic import WorkerTraffic
from pfca_common.storage.records import decode
from tests.cluster import stop, until
from tests.hostile_pool import name_of, read, tls_of
from tests.liar import assignment_in
from tests.pools import RunningPool, at_port
from tests.relay import Relay
from tests.tables import random_context, true_supports, write_csv

pytestmark = pytest.mark.slow

MARK, HOST, FILE = "XyZzYnAmE", "xyzzy-laptop", "XyZzYfIlE"
TABLES = (
    random_context(150, 10, seed=1, density=0.5, mark=MARK),
    random_context(900, 10, seed=2, density=0.13, mark=f"a longer {MARK}"),
)
# With a fixed speed both plans are alike, and with a long lease no task is issued twice.
SETTINGS = {"PFCA_LINK_MBIT": "1000", "PFCA_TASK_SECONDS": "0.13", "PFCA_LEASE_SECONDS": "60"}
# The command itself, except that it first writes down the secrets of its cluster.
TELLING_COMMAND = """
import json, pathlib
from pfca.cli import main
from pfca.cluster.local_cluster import LocalCluster

def telling(self, enter=LocalCluster.__enter__):
    enter(self)
    told = [self.server_url("store", "admin"), str(self.processes.folder), self.token, self._passwords]
    pathlib.Path("told.part").write_text(json.dumps(told))
    pathlib.Path("told.part").rename("told")
    return self

LocalCluster.__enter__ = telling
main()
"""


@dataclass
class Seen:
    """One run: what its owner keeps to itself, and what the pool got."""

    secrets: dict[str, bytes]
    at_home: bytes  # the owner's own store, key and table
    streams: list[bytes]  # of each connection, first to the pool and then from it
    stored: dict[bytes, bytes]  # by the broker, once it has all inputs
    on_disk: bytes  # the pool's folder and log


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    with RunningPool(tmp_path_factory.mktemp("pool")) as running:
        yield running


@pytest.fixture(scope="module")
def runs(pool, tmp_path_factory):
    return [watched_run(pool, context, tmp_path_factory.mktemp("owner")) for context in TABLES]


@contextmanager
def workers_stopped(pool):
    family = psutil.Process(pool.process.pid).children(recursive=True)
    stopped = [process for process in family if "valkey" not in process.name() and stop(process)]
    try:
        yield
    finally:
        for process in stopped:
            process.send_signal(signal.SIGCONT)


def contents(server):
    """The values of all keys, as they are: DUMP would compress them."""
    readers = {
        b"string": lambda key: [server.get(key) or b""],
        b"list": lambda key: server.lrange(key, 0, -1),
        b"set": server.smembers,
        b"zset": lambda key: server.zrange(key, 0, -1),
        b"hash": lambda key: [b"%s %s" % entry for entry in server.hgetall(key).items()],
    }
    return {key: b"\n".join(readers.get(server.type(key), lambda key: [])(key)) for key in server.scan_iter()}


def files_in(folder):
    return b"\n".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def watched_run(pool, context, folder):
    table = write_csv(folder / f"{FILE}.csv", context)
    (folder / "sitecustomize.py").write_text(f"import socket\nsocket.gethostname = lambda: {HOST!r}\n")
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    with Relay(pool.broker_port, tls_of(pool)) as relay, pool.redis() as broker:
        until(lambda: not broker.exists("pool:owner") and pool.cores())
        flags = ["--on", at_port(pool.address, relay.port), "-o", f"{FILE}.json"]
        command = [sys.executable, "-c", TELLING_COMMAND, "run", table, *flags]
        with subprocess.Popen(command, cwd=folder, env=os.environ | SETTINGS | {"PYTHONPATH": path}) as run:
            try:
                with workers_stopped(pool):
                    until(lambda: run.poll() is not None or has_all_inputs(broker))
                    secrets, at_home = secrets_of(context, table)
                    stored = contents(broker)
                assert run.wait(60) == 0
            finally:
                run.kill()
    result = json.loads((folder / f"{FILE}.json").read_text())
    assert {frozenset(each["intent"]): each["support"] for each in result["concepts"]} == true_supports(context)
    return Seen(secrets, at_home, list(map(bytes, relay.streams)), stored, files_in(pool.folder) + pool.log.encode())


def has_all_inputs(broker):
    return broker.exists("keys:all") and [broker.pttl(flag) for flag in broker.keys("in:*:open")] == [-1]


def unpacked(saved_by_seal):
    return zstandard.ZstdDecompressor().decompressobj().decompress(saved_by_seal[16:])


def secrets_of(context, table):
    """What the owner of a running job must keep to itself, and the bytes that hold it there."""
    url, folder, token, passwords = json.loads(until(lambda: list(table.parent.glob("told")))[0].read_text())
    with closing((store := Store(url)).redis):
        [job] = store.active_jobs()
        checksums, rows, kept = store.get(CHECKSUMS, job.id), store.get(ROWS, job.id), contents(store.redis)
    key = decode(next(Path(folder, "keys").glob(f"{job.id}*")).read_bytes(), bytes)
    secrets = {
        "names": MARK.encode(),
        "file": FILE.encode(),
        "folder": str(table.parent).encode(),
        "host": HOST.encode(),
        "cells as text": table.read_bytes().split(b"\n")[1].partition(b",")[2],
        "cells as bits": np.packbits(context.incidence).tobytes()[:16],
        "merged rows": rows.cells.data[:16],
        "secret key": key[2000:2032],
        "unpacked secret key": unpacked(key)[2000:2032],
        "checksums": checksums.values.data,
        "points": checksums.points.data,
        "token": token.encode(),
    }
    for server, accounts in passwords.items():
        secrets |= {f"{account} on the {server}": password.encode() for account, password in accounts.items()}
    return secrets, b"\n".join([*kept.values(), key, table.read_bytes()])


def found(secrets, data):
    """The secrets that are in the data, or in the base64 of one of Celery's messages there."""
    data += b"\n".join(map(base64.b64decode, re.findall(rb'"body": ?"([A-Za-z0-9+/=]+)"', data)))
    return {name for name, secret in secrets.items() if secret in data}


def values_in(stream):
    values, reader = [], io.BytesIO(stream)
    with suppress(EOFError):
        while True:
            values.append(read(reader))
    return values


def sizes_of(seen):
    """All that has a size of its own, without the random ids. How often the owner polls is a matter of time."""
    sizes = {kind: Counter() for kind in ("inputs", "keys", "tasks", "replies", "stored", "entries")}
    for sent, answered in zip(seen.streams[::2], seen.streams[1::2], strict=True):
        for command, answer in zip(values_in(sent), values_in(answered), strict=False):
            if command[0] == b"SET" and command[1].startswith(b"keys:"):
                # SEAL compresses them, so their size varies by chance. Decision makes them, and never has the table.
                keys = decode(command[2], EvaluationKeys)
                sizes["keys"][len(unpacked(keys.relinearisation)), len(unpacked(keys.galois))] = 1
            elif command[0] == b"SET":
                sizes["inputs"][without_id(command[1]), len(command[2])] = 1
            elif command[0] == b"LPUSH":
                sizes["tasks"].update((len(each), assignment_in(each).task) for each in command[2:])
            elif command[0] == b"HSET":
                sizes["entries"][command[3]] = 1
            elif name_of(command) == "collect":
                replies = [data for _, kind, data in answer if kind == b"reply"]
                sizes["replies"].update(len(data) for data in replies if decode(data, Reply).counts)
    sizes["stored"].update((without_id(key), len(value)) for key, value in seen.stored.items() if key[:3] == b"in:")
    return sizes


def without_id(key):
    return re.sub(rb":\w+-", b":", key, count=1)


def test_a_pool_receives_and_stores_no_name_cell_or_secret(runs):
    for seen in runs:
        assert found(seen.secrets, b"\n".join(seen.streams)) == set()
        assert found(seen.secrets, b"\n".join([*seen.stored, *seen.stored.values()])) == set()
        assert found(seen.secrets, seen.on_disk) == set()


def test_the_same_search_finds_the_secrets_on_the_owners_side(runs):
    kept = {"names", "file", "cells as text", "cells as bits", "merged rows", "secret key", "checksums", "points"}
    assert [kept - found(seen.secrets, seen.at_home) for seen in runs] == [set(), set()]


def test_the_same_search_finds_a_name_that_is_planted_in_a_task(pool, runs):
    [(_, task), *_] = sizes_of(runs[0])["tasks"]
    with Relay(pool.broker_port, tls_of(pool)) as relay:
        server = pool_at(at_port(pool.address, relay.port), "--on")
        WorkerTraffic(server).assign([(Assignment("run", "ticket", 1, task, (TABLES[0].attributes[0],)), "")])
    assert MARK.encode() not in relay.recorded()
    assert found(runs[0].secrets, relay.recorded()) == {"names"}


def test_two_tables_of_one_padded_shape_give_a_pool_the_same_sizes(runs):
    first, second = map(sizes_of, runs)
    assert all(first.values())
    assert first["tasks"].total() == first["replies"].total() > 1
    assert first == second
