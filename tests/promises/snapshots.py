"""Snapshots of jobs as a release stored them: the store's keys, the services' files and what the owners keep."""

import base64
import json
import lzma
from pathlib import Path

import msgspec

import pfca

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"


def save(cluster, job_id, path, invitations=None, kept=()):
    """With `invitations`, also save the services' files and the files that the owners have `kept`.

    Keys and ciphertexts are binary, and xz finds the public key's second copy, so such a snapshot is not JSON.
    """
    store, keys = cluster.redis("store"), {}
    for key in sorted([*store.keys(f"*:{job_id}"), *store.keys("request:*")]):
        if store.type(key) == b"hash":
            keys[key.decode()] = {entry.decode(): data for entry, data in store.hgetall(key).items()}
        elif key.endswith(job_id.encode()) or job_id.encode() in store.get(key):
            keys[key.decode()] = store.get(key)
    if invitations is None:
        path.write_bytes(msgspec.json.format(msgspec.json.encode({"id": job_id, "keys": keys}), indent=1) + b"\n")
        return
    files = {
        f"{folder}/{file.name}": file.read_bytes()
        for folder in ("keys", "uploads")
        for file in cluster.files(folder, job_id)
    }
    texts = {}
    for owner, invitation in invitations.items():
        invitation.save(saved := cluster.processes.folder / f"{job_id}-{owner}.invitation")
        texts[owner] = saved.read_text()
    snapshot = {"id": job_id, "keys": keys, "files": files, "invitations": texts}
    snapshot["kept"] = {file.name: file.read_bytes() for file in kept}
    path.write_bytes(lzma.compress(msgspec.msgpack.encode(snapshot)))


def restore(cluster, path):
    """Put an ended job into the store, and return it."""
    snapshot = json.loads(path.read_text())
    _fill_store(cluster, snapshot["keys"], base64.b64decode)
    return cluster.client.job(snapshot["id"])


def restore_open(cluster, path, folder):
    """Put an open joint job back, and return its invitations. The owners' files go into `folder`."""
    snapshot = _unpack_into_store(cluster, path)
    _activate(cluster, snapshot)
    return _give_to_owners(cluster, snapshot, folder)


def restore_done(cluster, path, folder):
    """Put a finished joint job back, and return its invitations. The owners' files go into `folder`."""
    return _give_to_owners(cluster, _unpack_into_store(cluster, path), folder)


def restore_running(cluster, path):
    """Put back a job that workers were counting, and return it."""
    snapshot = _unpack_into_store(cluster, path)
    _activate(cluster, snapshot)
    return cluster.client.job(snapshot["id"])


def whole_store(store):
    """Every key of a store by its Redis type, ready for JSON. Redis's own dump would tie it to a server's version."""
    readers = {
        "string": store.get,
        "hash": lambda key: {entry.decode(): data for entry, data in store.hgetall(key).items()},
        "set": lambda key: sorted(member.decode() for member in store.smembers(key)),
        "zset": lambda key: {member.decode(): score for member, score in store.zrange(key, 0, -1, withscores=True)},
        "stream": lambda key: {
            id.decode(): {name.decode(): data for name, data in fields.items()} for id, fields in store.xrange(key)
        },
    }
    keys = {kind: {} for kind in readers}
    for key in sorted(store.keys()):
        kind = store.type(key).decode()
        keys[kind][key.decode()] = readers[kind](key)
    return msgspec.to_builtins(keys)


def restore_whole_store(cluster, keys):
    """Put what `whole_store` gave into the store of a new cluster."""
    _fill_store(cluster, keys["string"] | keys["hash"], base64.b64decode)
    with cluster.redis("store").pipeline() as store:  # at once, since the services already follow the lists of jobs
        for key, members in keys["set"].items():
            store.sadd(key, *members)
        for key, scores in keys["zset"].items():
            store.zadd(key, scores)
        for key, entries in keys["stream"].items():
            for id, fields in entries.items():
                store.xadd(key, {name: base64.b64decode(data) for name, data in fields.items()}, id)
        store.execute()


def _unpack_into_store(cluster, path):
    snapshot = msgspec.msgpack.decode(lzma.decompress(path.read_bytes()))
    _fill_store(cluster, snapshot["keys"], bytes)
    return snapshot


def _activate(cluster, snapshot):
    with cluster.paused("decision") as pause:  # or it could look for a key that is not back yet
        pause()
        cluster.redis("store").sadd("jobs:active", snapshot["id"])  # before the files, or they are swept away
        for name, data in snapshot["files"].items():
            (file := cluster.processes.folder / name).parent.mkdir(exist_ok=True)
            file.write_bytes(data)


def _give_to_owners(cluster, snapshot, folder):
    """Only the invitations' URL is new, since the port is."""
    for name, data in snapshot.get("kept", {}).items():
        (folder / name).touch(mode=0o600)
        (folder / name).write_bytes(data)
    for owner, text in snapshot["invitations"].items():
        (folder / owner).write_text(text.replace(json.loads(text)["url"], cluster.url))
    return {owner: pfca.Invitation.load(folder / owner) for owner in snapshot["invitations"]}


def _fill_store(cluster, keys, to_bytes):
    store = cluster.redis("store")
    for key, value in keys.items():
        if isinstance(value, dict):
            store.hset(key, mapping={entry: to_bytes(data) for entry, data in value.items()})
        else:
            store.set(key, to_bytes(value))
