"""`pfca admin`: the commands behind `make up`, `make add-worker` and the like. They run in the deployment's image."""

import os
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pfca.progress import note

if TYPE_CHECKING:
    from pfca_services.admin.folder import ServerFolder

_PORT = click.IntRange(1, 65535)
_broker_port = click.option("--broker-port", type=_PORT, envvar="PFCA_BROKER_TLS_PORT", required=True, show_envvar=True)
_store_port = click.option("--store-port", type=_PORT, envvar="PFCA_STORE_TLS_PORT", required=True, show_envvar=True)


@click.group()
@click.option("--folder", type=click.Path(path_type=Path), default="/config", help="Holds broker/ and store/.")
@click.pass_context
def admin(context: click.Context, folder: Path) -> None:
    """Manage a deployment's accounts. Its make targets call this."""
    context.obj = folder


@admin.command()
def setup() -> None:
    """Write the servers' accounts and certificates."""
    from pfca_services.admin.setup import set_up

    for notice in set_up(_server("broker"), _server("store"), os.environ):
        note(notice)


@admin.command("add-worker")
@click.argument("name")
@_broker_port
def add(name: str, broker_port: int) -> None:
    """Add the account worker-NAME, and print the command that joins."""
    from pfca_services.admin.workers import add_worker

    broker = _server("broker")
    url = add_worker(broker, name, broker_port)
    if broker.certificate.host == "localhost":
        note("this URL works only on this host; for other machines, set PFCA_PUBLIC_HOST and PFCA_BROKER_BIND")
    note("run this on the worker's machine, once for each core; its password cannot be shown again")
    click.echo(f"PFCA_BROKER_URL='{url}' pfca serve worker")


@admin.command("revoke-worker")
@click.argument("name")
def revoke(name: str) -> None:
    """Delete the account worker-NAME, its connections and its replies."""
    from pfca_services.admin.workers import revoke_worker

    revoke_worker(_server("broker"), name)
    note(f"revoked worker-{name}")


@admin.command("list-workers")
def list_workers() -> None:
    """List the worker accounts with their open connections, their tasks and their state."""
    from pfca_common.servers.store_records import WorkerRecord
    from pfca_services.admin.workers import connections_by_worker, standings

    connections, (records, suspensions) = connections_by_worker(_server("broker")), standings(_server("store"))
    layout = "{:<40}{:>11}{:>9}{:>6}{:>10}  {}".format
    click.echo(layout("account", "connections", "counted", "lost", "rejected", "state"))
    for account, count in connections.items():
        record, state = records.get(account, WorkerRecord()), "active"
        if suspension := suspensions.get(account):
            state = f"suspended {datetime.fromtimestamp(suspension.since, UTC):%Y-%m-%d %H:%M} UTC: {suspension.reason}"
        click.echo(layout(account, count, record.counted, record.lost, record.rejected, state))


@admin.command("lift-suspension")
@click.argument("name")
def lift(name: str) -> None:
    """Let the suspended account worker-NAME take tasks again."""
    from pfca_services.admin.workers import lift_suspension

    lift_suspension(_server("store"), name)
    note(f"worker-{name} is no longer suspended")


@admin.command("key-holder")
@_broker_port
@_store_port
def key_holder(broker_port: int, store_port: int) -> None:
    """Print the settings for a decision service on another machine."""
    from pfca_services.admin.setup import password_of

    for server, port in (("broker", broker_port), ("store", store_port)):
        url = _server(server).url("decision", password_of("decision", server, os.environ), port)
        click.echo(f"PFCA_{server.upper()}_URL={url}")


def _server(name: str) -> "ServerFolder":
    from pfca_services.admin.folder import ServerFolder

    path: Path = click.get_current_context().obj / name
    if not path.is_dir():
        raise click.UsageError(f"there is no folder {path}; use the make targets, which run this in a container")
    return ServerFolder(path)
