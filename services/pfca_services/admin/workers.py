"""The accounts of workers: adding and revoking those of other machines, and the standing of all."""

import re
from collections import Counter

from pfca_common.errors import InputError
from pfca_common.servers.accounts import WORKER_PREFIX, acl_line, broker_rules
from pfca_common.servers.store import decode_entries
from pfca_common.servers.store_records import SUSPENSIONS, WORKER_RECORDS, Suspension, WorkerRecord
from pfca_common.text.escaping import printable
from pfca_services.admin.folder import ServerFolder, new_password, set_account

LOCAL_ACCOUNT = f"{WORKER_PREFIX}local"  # shared by the deployment's own worker containers


def add_worker(broker: ServerFolder, name: str, port: int) -> str:
    """Add a worker's account. Returns the worker's URL, which holds the only copy of the password."""
    account, password = _account(name), new_password()
    with broker.connected() as server:
        if account in server.acl_users():
            raise InputError(f"the account {account} exists; to give it a new password, revoke it first")
        url = broker.url(account, password, port)
        set_account(server, acl_line(account, password, broker_rules(account)))
        server.acl_save()
    return url


def joining_command(url: str) -> str:
    return f"PFCA_BROKER_URL='{url}' pfca serve worker"


def revoke_worker(broker: ServerFolder, name: str) -> None:
    account = _account(name)
    with broker.connected() as server:
        if not server.acl_deluser(account):  # this closes its connections too
            raise InputError(f"there is no account {account}")
        server.acl_save()
        server.unlink(f"replies:{account}", f"taken:{account}")


def connections_by_worker(broker: ServerFolder) -> dict[str, int]:
    with broker.connected() as server:
        connections = Counter(client["user"] for client in server.client_list())
        return {account: connections[account] for account in server.acl_users() if account.startswith(WORKER_PREFIX)}


def standings(store: ServerFolder) -> tuple[dict[str, WorkerRecord], dict[str, Suspension]]:
    """What decision has recorded of each account, and the suspensions."""
    with store.connected(as_text=False) as server:
        records, suspensions = server.hgetall(WORKER_RECORDS), server.hgetall(SUSPENSIONS)
    return decode_entries(records, WorkerRecord), decode_entries(suspensions, Suspension)


def lift_suspension(store: ServerFolder, name: str) -> None:
    with store.connected() as server:
        if not server.hdel(SUSPENSIONS, WORKER_PREFIX + name):
            raise InputError(f"{printable(WORKER_PREFIX + name[:40])} is not suspended; make list-workers shows who is")


def _account(name: str) -> str:
    # The name becomes part of an ACL pattern, where * or a space would grant more than one reply list.
    if not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,31}", name):
        raise InputError(f"NAME is {name[:40]!r}, but must be 1 to 32 of a-z, 0-9 and -, and not start with -")
    if WORKER_PREFIX + name == LOCAL_ACCOUNT:
        raise InputError(f"{LOCAL_ACCOUNT} is the account of this host's own workers; PFCA_WORKERS sets their number")
    return WORKER_PREFIX + name
