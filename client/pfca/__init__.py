"""Formal concept analysis on encrypted data.

`mine` runs a job on this machine, `Client` sends one to a deployment, and `contribute` takes part in a joint one.
"""

from pfca.client import Client
from pfca.invitation import Invitation, contribute
from pfca.job import Job
from pfca.mining import mine, mine_joint
from pfca.sources import Notice, read
from pfca_common.context import Context
from pfca_common.errors import InputError, JobError, LimitError, PfcaError, ServiceError
from pfca_common.jobs import Status
from pfca_common.lattice import Concept, Implication, Lattice, Rule, load

__all__ = [
    "Client",
    "Concept",
    "Context",
    "Implication",
    "InputError",
    "Invitation",
    "Job",
    "JobError",
    "Lattice",
    "LimitError",
    "Notice",
    "PfcaError",
    "Rule",
    "ServiceError",
    "Status",
    "contribute",
    "load",
    "mine",
    "mine_joint",
    "read",
]
