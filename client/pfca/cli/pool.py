"""`pfca pool`."""

import signal
import socket
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from pfca.cluster.pool import Pool
from pfca.cluster.ssh import Attachment
from pfca.cluster.valkey import server_binary
from pfca.progress import note
from pfca_common.errors import InputError
from pfca_common.options.machine import is_local_only, usable_cores
from pfca_common.options.settings import MAX_WORKERS
from pfca_common.text.wording import counted
from pfca_services.admin import workers
from pfca_services.admin.certificate import alternative_name
from pfca_services.pool.folder import USUAL_PORT, PoolFolder, usual_folder
from pfca_services.pool.relay import listen


@click.command()
@click.option(
    "--host", metavar="H", help="The name or IP address by which others reach this machine. Default: as before."
)
@click.option("--port", type=click.IntRange(0, 65535), metavar="P", help="Default: as before, or 6380 if that is free.")
@click.option(
    "--folder",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="F",
    help="Keeps the address and the workers' accounts over restarts. Default: ~/.local/state/pfca/pool.",
)
@click.option("--cores", type=click.IntRange(0, MAX_WORKERS), envvar="PFCA_WORKERS", metavar="N", help="Default: all.")
@click.option("--bind", metavar="IP", help="Listen only there. Default: as before, or on --host, or everywhere.")
@click.option(
    "--flower", type=click.IntRange(1, 65535), metavar="P", help="Serve Flower on this port, with PFCA_FLOWER_PASSWORD."
)
@click.option("--address", "shows_address", is_flag=True, help="Only print the address of the folder's pool.")
@click.option(
    "--add-worker", metavar="NAME", help="Only print the command by which a further machine joins the running pool."
)
@click.option("--revoke-worker", metavar="NAME", help="Only delete that machine's account on the running pool.")
@click.option("--attached", is_flag=True, hidden=True)
def pool(
    host: str | None,
    port: int | None,
    folder: Path | None,
    cores: int | None,
    bind: str | None,
    flower: int | None,
    shows_address: bool,
    add_worker: str | None,
    revoke_worker: str | None,
    attached: bool,
) -> None:
    """Offer this machine's cores for counting, and print an address for `pfca run --on`.

    A pool gets only ciphertexts, and needs no trust. Whoever has the address can use the pool, so keep it secret.
    """
    if shows_address or add_worker is not None or revoke_worker is not None:
        _manage(PoolFolder(folder or usual_folder()), shows_address, add_worker, revoke_worker)
        return
    server_binary()  # early: a system without the binary may lack these signals too
    stops: list[int] = []
    for stop in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(stop) is not signal.SIG_IGN:  # as under nohup
            signal.signal(stop, lambda number, _: stops.append(number))
    cores = usable_cores() if cores is None else cores
    with ExitStack() as stack:
        if attached:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pfca-")))
        stack.enter_context((kept := PoolFolder(folder or usual_folder())).held())
        attachment = Attachment(kept) if attached else None
        listener = stack.enter_context(_settled(kept, host, port, bind))
        running = Pool(stack, click.get_current_context().obj, kept, cores, flower)
        running.open(listener)
        click.echo(kept.address)
        _note_reach(kept)
        place = "every interface" if (bound := listener.getsockname()[0]) in ("::", "0.0.0.0") else bound
        note(f"the pool has {counted(cores, 'core')} here, and listens on {place}, port {kept.port}")
        note("on the machine with the table, run: pfca run TABLE --on 'ADDRESS'")
        running.serve(_note, lambda: not stops and (attachment is None or attachment.is_alive()))


def _settled(folder: PoolFolder, host: str | None, port: int | None, bind: str | None) -> socket.socket:
    """Listen, and write the host and the port into the folder."""
    before = folder.read("tls.host"), folder.port
    alternative_name(host := (before[0] or "localhost") if host is None else host, "--host")
    bind = folder.read("bind") if bind is None else bind
    try:
        listener = listen(bind or host, (folder.port or USUAL_PORT) if port is None else port, bool(bind))
    except InputError:
        if port is not None or folder.port:
            raise
        listener = listen(bind or host, 0, bool(bind))
    folder.settle(host, listener.getsockname()[1])
    folder.write("bind", bind)
    if all(before) and before != (host, folder.port):
        note("the pool has a new address, and its further machines need new commands")
    return listener


def _manage(folder: PoolFolder, shows_address: bool, added: str | None, revoked: str | None) -> None:
    if revoked is not None:
        workers.revoke_worker(folder, revoked)
        note(f"revoked worker-{revoked}")
    if added is not None:
        click.echo(workers.joining_command(workers.add_worker(folder, added, folder.port)))
        note("run this on the further machine, where it uses every core; its password cannot be shown again")
        _note_reach(folder)
    if shows_address:
        click.echo(folder.address)


def _note_reach(folder: PoolFolder) -> None:
    if is_local_only(folder.read("tls.host")):
        note("this address works only on this machine; for others, give the pool --host and its name or IP address")


def _note(notice: str) -> None:
    """The terminal that the pool was started from may be gone."""
    with suppress(OSError):
        print(f"note: {notice}", file=sys.stderr)
