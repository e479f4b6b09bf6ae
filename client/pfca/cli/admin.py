"""`pfca admin`: the commands behind `make up`, `make add-worker` and the like. They run in the deployment's image."""

import os
import sys
from datetime import UTC, datetime
from pathlib import Path

import click

from pfca.progress import note
from pfca_common.errors import ConflictError, InputError, ServiceError
from pfca_common.options.machine import is_local_only
from pfca_common.options.settings import Settings
from pfca_common.servers.store_records import WorkerRecord
from pfca_common.text.wording import in_utc
from pfca_services.admin import workers
from pfca_services.admin.archive import read_archive
from pfca_services.admin.backup import Contents, back_up, back_up_to, held, log_event
from pfca_services.admin.folder import ServerFolder
from pfca_services.admin.passwords import hand_out, password_of, secrets_of, settled_secrets
from pfca_services.admin.restore import restore
from pfca_services.admin.setup import set_up

_PORT = click.IntRange(1, 65535)
_broker_port = click.option("--broker-port", type=_PORT, envvar="PFCA_BROKER_TLS_PORT", required=True, show_envvar=True)
_store_port = click.option("--store-port", type=_PORT, envvar="PFCA_STORE_TLS_PORT", required=True, show_envvar=True)


@click.group()
@click.option(
    "--folder",
    type=click.Path(path_type=Path),
    default="/config",
    help="Holds broker/, store/ and the services' folders.",
)
@click.pass_context
def admin(context: click.Context, folder: Path) -> None:
    """Manage accounts and backups. The make targets call this."""
    context.obj = folder


@admin.command()
@click.option("--broker", metavar="HOST:PORT", help="For the services. Default: as before, or broker:6379.")
@click.option("--store", metavar="HOST:PORT", help="For the services. Default: as before, or store:6379.")
@click.pass_obj
def setup(folder: Path, broker: str | None, store: str | None) -> None:
    """Write the servers' accounts and certificates, and each service's secrets."""
    servers, secrets = (_server("broker"), _server("store")), settled_secrets(folder, os.environ)
    for notice in set_up(*servers, {"PFCA_PUBLIC_HOST": "localhost", **os.environ, **secrets}):
        note(notice)
    hand_out(folder, secrets, {"broker": broker, "store": store})
    note("`pfca admin token` prints the operator's token; with Compose, run `make -s token`, or")
    note("docker compose run --rm admin pfca admin token")


@admin.command()
@click.pass_obj
def token(folder: Path) -> None:
    """Print the operator's token."""
    click.echo(secrets_of(folder, "ingestion")["PFCA_TOKEN"])


@admin.command("add-worker")
@click.argument("name")
@_broker_port
def add(name: str, broker_port: int) -> None:
    """Add the account worker-NAME, and print the command that joins."""
    broker = _server("broker")
    url = workers.add_worker(broker, name, broker_port)
    _log("added a worker", name)
    if is_local_only(broker.read("tls.host")):
        note("this URL works only on this host; for other machines, set PFCA_PUBLIC_HOST to a name that they reach,")
        note("and let the broker listen there: by PFCA_BROKER_BIND with Docker, and by its --bind without")
    note("run this on the worker's machine, where it uses every core; its password cannot be shown again")
    click.echo(workers.joining_command(url))


@admin.command("revoke-worker")
@click.argument("name")
def revoke(name: str) -> None:
    """Delete the account worker-NAME, its connections and its replies."""
    workers.revoke_worker(_server("broker"), name)
    _log("revoked a worker", name)
    note(f"revoked worker-{name}")


@admin.command("list-workers")
def list_workers() -> None:
    """List the worker accounts with their open connections, their tasks and their state."""
    connections = workers.connections_by_worker(_server("broker"))
    records, suspensions = workers.standings(_server("store"))
    layout = "{:<40}{:>11}{:>9}{:>6}{:>10}  {}".format
    click.echo(layout("account", "connections", "counted", "lost", "rejected", "state"))
    for account, count in connections.items():
        record, state = records.get(account, WorkerRecord()), "active"
        if suspension := suspensions.get(account):
            state = f"suspended {in_utc(datetime.fromtimestamp(suspension.since, UTC))}: {suspension.reason}"
        click.echo(layout(account, count, record.counted, record.lost, record.rejected, state))


@admin.command("lift-suspension")
@click.argument("name")
def lift(name: str) -> None:
    """Let the suspended account worker-NAME take tasks again."""
    workers.lift_suspension(_server("store"), name)
    _log("lifted a suspension", name)
    note(f"worker-{name} is no longer suspended")


@admin.command("key-holder")
@_broker_port
@_store_port
@click.pass_obj
def key_holder(folder: Path, broker_port: int, store_port: int) -> None:
    """Print the settings for a decision service on another machine."""
    for server, port in (("broker", broker_port), ("store", store_port)):
        url = _server(server).url("decision", password_of("decision", server, secrets_of(folder, "decision")), port)
        click.echo(f"PFCA_{server.upper()}_URL={url}")


@admin.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
@click.pass_obj
def backup(folder: Path, file: Path) -> None:
    """Write a backup to the new FILE, and check it. With -, write it unchecked to standard output."""
    if str(file) == "-" and sys.stdout.isatty():
        raise InputError("a backup is not for the terminal; name a file")
    with held(_server("store").path.parent):
        if str(file) != "-":
            click.echo(f"{back_up_to(folder, file)}\nwrote {file}")
        else:
            back_up(folder, sys.stdout.buffer)
            sys.stdout.flush()
            log_event(folder, "sent out a backup")


@admin.command("log-backup", hidden=True)
@click.pass_obj
def log_backup(folder: Path) -> None:
    """For `make backup`, once it has checked and named what was sent out."""
    log_event(folder)


@admin.command("check-backup")
def check_backup() -> None:
    """Check the whole backup on standard input, and say what it holds."""
    click.echo(Contents.of(read_archive(sys.stdin.buffer)))


@admin.command("restore")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path))
@click.pass_obj
def restore_backup(folder: Path, file: Path) -> None:
    """Put the backup FILE in place of all jobs and accounts, which are first backed up beside it.

    Stop ingestion, decision and the assembler first. Afterwards restart both servers, and start the services. With -,
    read standard input, and back up nothing.
    """
    days = Settings.from_environment().keep_finished_days
    click.get_current_context().with_resource(held(_server("store").path.parent))
    with _server("store").connected() as store:
        if any(each["user"] == "ingestion" for each in store.client_list()):
            raise ConflictError("ingestion is running; stop it, decision and the assembler first")
    if str(file) != "-":
        back_up_to(folder, replaced := file.with_name(f"pfca-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-replaced.tar.gz"))
        click.echo(f"wrote {replaced}, with what the restore replaces")
    with click.open_file(str(file), "rb") as source:
        click.echo("\n".join(restore(folder, source, days)))


def _log(action: str, name: str) -> None:
    """A change to a worker's account must not wait for the store, since revoking one may be urgent."""
    try:
        log_event(_server("store").path.parent, action, f"worker-{name}")
    except ServiceError as error:
        note(f"this change is not in the audit log, since {error}")


def _server(name: str) -> ServerFolder:
    path: Path = click.get_current_context().obj / name
    if not path.is_dir():
        advice = "make it, or use the make targets, which run this in a container"
        raise click.UsageError(f"there is no folder {path}; {advice}")
    return ServerFolder(path)
