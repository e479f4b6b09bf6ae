"""`pfca serve`: run one service in this process."""

import importlib

import click

from pfca_common.settings import Settings


@click.command()
@click.argument("service", type=click.Choice(["ingestion", "worker", "decision", "assembler", "flower"]))
def serve(service: str) -> None:
    """Run one service. PFCA_* variables set it up."""
    from pfca_services.runtime import start_logging

    settings = Settings.from_environment()
    start_logging(service)
    # Only this service's code is loaded, so a worker's process has none that handles a secret key.
    importlib.import_module(f"pfca_services.{service}.service").serve(settings)
