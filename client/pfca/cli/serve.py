"""`pfca serve`."""

import click
from click.core import ParameterSource

from pfca_common.options.settings import MAX_WORKERS
from pfca_services.main import run_service


@click.command()
@click.argument("service", type=click.Choice(["ingestion", "worker", "decision", "assembler", "flower"]))
@click.option(
    "--cores",
    type=click.IntRange(0, MAX_WORKERS),
    metavar="N",
    envvar="PFCA_WORKERS",
    help="For worker: count N tasks at a time, with one cache. Default: the cores that this process may use.",
)
def serve(service: str, cores: int | None) -> None:
    """Run one service. PFCA_* variables set it up."""
    if service != "worker" and click.get_current_context().get_parameter_source("cores") is ParameterSource.COMMANDLINE:
        raise click.UsageError("--cores applies only to `pfca serve worker`")
    run_service(service, cores=cores)
