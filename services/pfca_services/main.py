"""Runs one service in this process."""

import importlib
import logging
import os
from dataclasses import replace
from pathlib import Path

from pfca_common.options.secrets_file import read_secrets
from pfca_common.options.settings import Settings
from pfca_services.open_files import allow_open_files


def run_service(service: str, given_plan: bytes = b"", cores: int | None = None) -> None:
    ignored = _drop_celery_variables()  # first, since Celery reads some as it is imported
    for variable in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):  # a worker is to take one core
        os.environ.setdefault(variable, "1")
    from pfca_services.runtime import start_logging

    allow_open_files()
    if path := os.environ.get("PFCA_SECRETS_FILE"):
        os.environ.update(read_secrets(Path(path)))
    settings = replace(Settings.from_environment(), given_plan=given_plan, cores=cores)
    start_logging(service)
    if ignored:
        logging.getLogger(__name__).warning("ignoring %s: only PFCA_* variables set up a service", ", ".join(ignored))
    # Only this service's code is loaded, so a worker's process has none that handles a secret key.
    importlib.import_module(f"pfca_services.{service}.service").serve(settings)


def _drop_celery_variables() -> list[str]:
    """Remove the variables that Celery and kombu would put above pfca's settings, and return their names."""
    names = sorted(name for name in os.environ if name.startswith(("CELERY_", "KOMBU_")))
    for name in names:
        del os.environ[name]
    return names
