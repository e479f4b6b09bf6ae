"""A deployment with users, teams and a past, recorded both as its store and as its backup."""

import json

import httpx
import psutil

import pfca
from pfca_services.admin.folder import ServerFolder
from tests.by_hand import ByHand
from tests.cluster import stop, until
from tests.owners import contribute_each
from tests.promises import snapshots, wards
from tests.tables import TABLE_1

USERS = {
    "ann": {"team": "red"},
    "amy": {"team": "red", "expires_days": 36_500},
    "bob": {"team": "blue"},
    "revoked": {"team": "red"},
    "expired": {"team": "blue", "expires_days": 1e-9},
}
REPEATED = "monday"  # an idempotency key that both teams and the operator have used


class AwaitingRestore(ByHand):
    """A new deployment, of which at first only the two servers run."""

    def start(self, servers_only=True):
        super().start(servers_only)


def ask(deployment, path, token=None, method="GET", **query):
    """A request with the operator's token or another."""
    url, headers = f"{deployment.url}/v1{path}", {"Authorization": f"Bearer {token or deployment.token}"}
    # The URL is plain HTTP, and loading the authorities' certificates would take longer than the request.
    return httpx.request(method, url, headers=headers, params=query, trust_env=False, verify=False)


def record(path):
    """Write the store, the tokens and the API's answers to `path`, and the backup beside it."""
    with ByHand() as deployment:
        tokens = {
            name: ask(deployment, "/users", method="POST", name=name, **query).json()["token"]
            for name, query in USERS.items()
        }
        clients = {name: pfca.Client(deployment.url, token) for name, token in tokens.items()}
        jobs = _finish_jobs(deployment.client, clients["ann"], clients["bob"], deployment.home)
        ask(deployment, "/users/revoked", method="DELETE").raise_for_status()
        assert ask(deployment, "/jobs", tokens["revoked"]).status_code == 401
        until(lambda: "was refused" in ask(deployment, "/audit").text)
        _add_suspended_worker(deployment)

        stop(_decision())  # so the next jobs get no key, which keeps the fixtures small
        jobs |= {"open": clients["amy"].submit(TABLE_1), "cancelled": clients["bob"].submit(TABLE_1)}
        jobs["cancelled"].cancel()
        ask(deployment, "/metrics").raise_for_status()  # which files the jobs that have ended
        deployment.admin("backup backup.tar.gz")
        with ServerFolder(deployment.root / "store").connected(as_text=False) as store:
            recorded = {
                "tokens": tokens,
                "jobs": {name: job.id for name, job in jobs.items()},
                "key_holder": key_holder(deployment),
                "users": ask(deployment, "/users").json(),
                "audit": ask(deployment, "/audit").json(),
                "store": snapshots.whole_store(store),
            }
        path.with_name("backup.tar.gz").write_bytes((deployment.home / "backup.tar.gz").read_bytes())
        path.write_text(json.dumps(recorded, indent=1) + "\n")


def key_holder(deployment):
    """The key that decision logs."""
    words = until(lambda: [each for each in (deployment.home / "log").read_text().split() if "ed25519:" in each])
    return words[-1]


def _finish_jobs(operator, red, blue, folder):
    jobs = {
        "operator": operator.submit(TABLE_1, idempotency_key=REPEATED),
        "red": red.submit(TABLE_1, idempotency_key=REPEATED),
        "blue": blue.submit(TABLE_1, idempotency_key=REPEATED),
        "strata": wards.ONE_OWNER["strata"].submit(red, folder),
    }
    parts = {owner: wards.scaled(["smokes", "ill"]) for owner in wards.OWNERS}
    jobs["deleted"] = blue.job(contribute_each(parts, blue.open_joint("rows", parts, max_rows=len(wards.PATIENTS))).id)
    for job in jobs.values():
        job.result(60)
    jobs["deleted"].delete()
    return jobs


def _add_suspended_worker(deployment):
    deployment.admin("add-worker far --broker-port 1")
    with ServerFolder(deployment.root / "broker").connected() as broker:
        broker.lpush("replies:worker-far", "garbage")
    until(lambda: b"an unreadable message" in deployment.admin("list-workers"))


def _decision():
    [process] = [each for each in psutil.Process().children(True) if each.cmdline()[-2:] == ["serve", "decision"]]
    return process
