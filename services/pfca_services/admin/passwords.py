"""The deployment's secrets. Each service has a folder of its own, with a file that holds only its own."""

import re
from collections.abc import Mapping
from pathlib import Path

from pfca_common.errors import InputError
from pfca_common.jobs.people import check_operators_token
from pfca_common.options.secrets_file import read_secrets
from pfca_common.servers.accounts import TRUSTED
from pfca_common.storage.files import whole_file
from pfca_services.admin.folder import new_password
from pfca_services.admin.workers import LOCAL_ACCOUNT

ACCOUNTS = {**{service: service for service in TRUSTED}, "worker": LOCAL_ACCOUNT, "flower": "flower"}  # by service
LOGINS = {"ingestion": ["PFCA_TOKEN"], "flower": ["PFCA_FLOWER_PASSWORD"]}


def settled_secrets(root: Path, environment: Mapping[str, str]) -> dict[str, str]:
    """Each secret as the environment gives it, or else as it was before, or else new and random."""
    settled: dict[str, str] = {}
    for service in ACCOUNTS:
        before = secrets_of(root, service) if _path(root, service).exists() else {}
        settled |= {name: environment.get(name) or before.get(name) or new_password() for name in _variables(service)}
    check_operators_token(settled["PFCA_TOKEN"])
    for name in (name for name, value in settled.items() if not value.isprintable()):
        raise InputError(f"{name} must be one line of text")
    return settled


def hand_out(root: Path, secrets: Mapping[str, str], given: Mapping[str, str | None]) -> None:
    """Write each service's file, with its URLs for the servers: at the given addresses, or else where they were."""
    before = secrets_of(root, "ingestion") if _path(root, "ingestion").exists() else {}
    addresses = {
        server: address or before.get(f"PFCA_{server.upper()}_URL", f"{server}:6379").rpartition("@")[2]
        for server, address in given.items()
    }
    for service, account in ACCOUNTS.items():
        own = {name: secrets[name] for name in _variables(service)}
        for server in _servers(service):
            password = password_of(account, server, secrets)
            own[f"PFCA_{server.upper()}_URL"] = f"redis://{account}:{password}@{addresses[server]}"
        (root / service).mkdir(mode=0o700, exist_ok=True)
        with whole_file(_path(root, service), private=True) as file:
            file.write("".join(f"{name}={value}\n" for name, value in own.items()).encode())


def secrets_of(root: Path, service: str) -> dict[str, str]:
    return read_secrets(_path(root, service))


def password_of(account: str, server: str, secrets: Mapping[str, str]) -> str:
    variable = _variable(account, server)
    if not re.fullmatch(r"[\w-]{16,}", secrets.get(variable, ""), re.ASCII):  # it goes into a URL as it is
        raise InputError(f"{variable} must be 16 or more letters, digits, - or _; without it, make up writes a new one")
    return secrets[variable]


def _path(root: Path, service: str) -> Path:
    return root / service / "secrets"


def _servers(service: str) -> list[str]:
    return ["broker", "store"] if service in TRUSTED else ["broker"]


def _variable(account: str, server: str) -> str:
    return f"PFCA_{server}_PASSWORD_{account}".upper().replace("-", "_")


def _variables(service: str) -> list[str]:
    return [*(_variable(ACCOUNTS[service], server) for server in _servers(service)), *LOGINS.get(service, [])]
