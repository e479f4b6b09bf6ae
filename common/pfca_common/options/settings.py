"""Settings, read from `PFCA_*` variables. The manual takes the comments that start with `#:`."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from pfca_common.errors import InputError
from pfca_common.options.limits import Limits

USUAL_WORKERS, MAX_WORKERS = 4, 512
USUAL_CACHE_MB = 4096
NO_VARIABLES = ("connected_workers", "connected_machines", "cores", "given_plan", "limits")
MOST_DAYS = 36_500  # so that every date can be written


@dataclass(frozen=True)
class Settings:
    """What a service or a local cluster is configured with."""

    #: redis://ACCOUNT:PASSWORD@HOST:PORT, or rediss:// for TLS, where ?ca= may give the one certificate to trust.
    broker_url: str = field(default="", repr=False)
    store_url: str = field(default="", repr=False)  #: The store's URL, in the form of the broker's.
    pool: str = field(default="", repr=False)  #: The address of the pool that does the counting.
    token: str = field(default="", repr=False)  #: Yours, or for ingestion the operator's, of 16 characters or more.
    host: str = "127.0.0.1"  #: The address to listen on.
    port: int = 8000  #: The port to listen on.
    key_folder: str = ""  #: The folder for the signing key, and for the secret keys of open jobs.
    upload_folder: str = ""  #: The folder for owners' ciphertexts in open joint jobs.
    health_file: str = ""  #: A file that the service touches at every heartbeat.
    secrets_file: str = ""  #: A file from `pfca admin setup`, which sets the URLs and the token.

    keep_finished_days: float = 0  #: Deletes a job, with its table and result, so many days after its end.
    keep_abandoned_days: float = 0  #: Ends a joint job, and deletes its key, after so many days without an upload.
    team_quota_mb: float = 0  #: Refuses a new or resumed job if its team's jobs would then take more.

    planned_workers: int = 0  #: The cores that a job is cut for. Default: twice the connected ones, and at least 4.
    planned_machines: int = 0  #: The machines whose cores those are. Default: as connected.
    cache_mb: float = 0  #: A machine's cache. Default: up to a quarter of its memory; plans assume 4096.
    link_mbit: float = 0  #: The speed of uploads to the pool. Default: as measured.
    task_seconds: float = 30  #: What an average task should take at most, and so a new job's wait for a worker.
    task_memory_mb: int = 900  #: The most memory that a task may need.
    guided_depth: int = 3  #: Guided search starts with counts of 2^depth factors, and in a joint job twice that.
    trusted_workers: bool = False  #: Lets `auto` take guided search, which shows workers more. Never on a pool.

    lease_seconds: float = 15  #: How long a worker or pool may be silent. A pool waits twice that for its owner.
    deadline_factor: float = 10  #: A task is issued again after so many times its expected time, plus two leases.
    max_attempts: int = 5  #: The attempts at one task before its job fails.
    #: A job fails when its pool has sent no right count for so long past a task's deadline. `pfca run` takes 90.
    pool_patience_seconds: float = 0

    connected_workers: int = 0  # as a job is planned
    connected_machines: int = 0
    cores: int | None = None  # of `pfca serve worker`, which has all usable ones by default
    given_plan: bytes = b""  # in a cluster for one table's job: the encoded plan that its command has made
    limits: Limits = field(default_factory=Limits)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        return cls(**_given(cls, environment), limits=Limits(**_given(Limits, environment)))

    def as_environment(self) -> dict[str, str]:
        values = {**vars(self), **vars(self.limits)}
        given = {name: value for name, value in values.items() if value or value is False}
        return {f"PFCA_{name.upper()}": str(value) for name, value in given.items() if name not in NO_VARIABLES}

    @property
    def workers(self) -> int:
        """How many workers a job is cut for. As many again as are connected may join the job."""
        return self.planned_workers or max(USUAL_WORKERS, 2 * self.connected_workers)

    @property
    def machines(self) -> int:
        return min(self.workers, self.planned_machines or self.connected_machines or 1)

    @property
    def trusts_workers(self) -> bool:
        """A pool's workers are never trusted."""
        return self.trusted_workers and not self.pool

    @property
    def spare_workers(self) -> int:
        """The planned workers that have not connected yet."""
        return self.workers - self.connected_workers if self.connected_workers and not self.planned_workers else 0

    def for_planning(self) -> Self:
        """The settings without the pool's address, but with what follows from having a pool or none."""
        return replace(self, pool="", trusted_workers=self.trusts_workers, link_mbit=self.link_mbit if self.pool else 0)

    def require(self, name: str) -> str:
        value: str = getattr(self, name)
        if not value:
            raise InputError(f"PFCA_{name.upper()} is not set")
        return value


def _given(kind: type[Settings | Limits], environment: Mapping[str, str]) -> dict[str, Any]:
    return {
        setting.name: _parse(variable, environment[variable], setting.type)
        for setting in fields(kind)
        if setting.name not in NO_VARIABLES and environment.get(variable := f"PFCA_{setting.name.upper()}")
    }


def _parse(variable: str, text: str, kind: Any) -> Any:
    if kind is str:
        return text
    if kind is bool:
        if text.lower() not in ("true", "false", "1", "0"):
            raise InputError(f"{variable} is {text!r}, but must be true or false")
        return text.lower() in ("true", "1")
    try:
        number = kind(text)
    except ValueError:
        number = 0
    if not 0 < number < math.inf:
        raise InputError(f"{variable} is {text!r}, but must be a positive {'whole ' if kind is int else ''}number")
    if variable.endswith("_DAYS") and number > MOST_DAYS:
        raise InputError(f"{variable} is {text!r}, but must be at most {MOST_DAYS:,}; to keep jobs for ever, unset it")
    return number
