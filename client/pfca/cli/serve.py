"""`pfca serve`."""

import click

from pfca_services.main import run_service


@click.command()
@click.argument("service", type=click.Choice(["ingestion", "worker", "decision", "assembler", "flower"]))
def serve(service: str) -> None:
    """Run one service. PFCA_* variables set it up."""
    run_service(service)
