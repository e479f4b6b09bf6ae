"""The step before the servers start: it writes their accounts and their certificates."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress

from pfca_common.options.limits import BROKER_HEADROOM_MB
from pfca_common.options.settings import Settings
from pfca_common.servers.accounts import (
    BROKER_RULES,
    STORE_RULES,
    WORKER_PREFIX,
    acl_line,
    broker_acl,
    broker_rules,
    store_acl,
)
from pfca_services.admin.certificate import ensure_certificate
from pfca_services.admin.folder import NotRunningError, ServerFolder, set_account
from pfca_services.admin.passwords import password_of
from pfca_services.admin.workers import LOCAL_ACCOUNT

_HASH = re.compile(r"#[0-9a-f]{64}")


def set_up(broker: ServerFolder, store: ServerFolder, environment: Mapping[str, str]) -> list[str]:
    """Write both servers' accounts and certificates.

    Safe to repeat, also while the servers run. Returns notices for the operator.
    """
    limits = Settings.from_environment(environment).limits
    broker_accounts = broker_acl(_passwords(broker, [*BROKER_RULES, LOCAL_ACCOUNT], environment))
    store_accounts = store_acl(_passwords(store, STORE_RULES, environment))
    host = environment.get("PFCA_PUBLIC_HOST", "")
    renewed = [folder for folder in (broker, store) if ensure_certificate(folder.path, host, "PFCA_PUBLIC_HOST")]

    broker.write("server.conf", f"maxmemory {limits.max_broker_mb + BROKER_HEADROOM_MB}mb\n")
    _install(broker, [*broker_accounts.splitlines(), *added_workers(broker.read("users.acl")).values()])
    _install(store, store_accounts.splitlines())
    return [f"the {folder.name} has a new certificate, for {host}; URLs must carry this one" for folder in renewed]


def _passwords(folder: ServerFolder, accounts: Iterable[str], environment: Mapping[str, str]) -> dict[str, str]:
    return {
        account: folder.password(account) if account == "admin" else password_of(account, folder.name, environment)
        for account in accounts
    }


def added_workers(acl: str) -> dict[str, str]:
    """The line of each account that the operator added. It keeps its passwords, and gets the present rules."""
    lines = {}
    for words in map(str.split, acl.splitlines()):
        if "on" in words and (account := words[1]).startswith(WORKER_PREFIX) and account != LOCAL_ACCOUNT:
            hashes = " ".join(filter(_HASH.fullmatch, words))
            lines[account] = _HASH.sub(hashes, acl_line(account, "", broker_rules(account)))
    return lines


def _install(folder: ServerFolder, lines: list[str]) -> None:
    folder.write("users.acl", "\n".join([*lines, ""]))
    # Not ACL LOAD, which drops every connection: this step also runs when workers are added in the middle of a job.
    with suppress(NotRunningError), folder.connected() as server:
        for line in lines:
            set_account(server, line)
