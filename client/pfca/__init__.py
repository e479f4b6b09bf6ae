"""Formal concept analysis on encrypted data.

`mine` runs a job on this machine, and `local` starts a cluster there for many. `Client` sends jobs to a deployment, and
`contribute` takes part in a joint one.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from pfca.moved import MovedModules

if TYPE_CHECKING:
    from pfca.client import Client
    from pfca.job import Job
    from pfca.joint.invitation import Invitation, contribute
    from pfca.mining import local, mine, mine_joint
    from pfca.sources import Notice, read
    from pfca_common.context import Context
    from pfca_common.errors import InputError, JobError, LimitError, PfcaError, ServiceError
    from pfca_common.jobs.status import Status
    from pfca_common.lattice.association import Association
    from pfca_common.lattice.concept import Concept
    from pfca_common.lattice.implications import Counterexamples, Implication
    from pfca_common.lattice.lattice import Lattice, load
    from pfca_common.lattice.rules import Rule
    from pfca_common.lattice.target_rules import TargetRule

__all__ = [
    "Association",
    "Client",
    "Concept",
    "Context",
    "Counterexamples",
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
    "TargetRule",
    "contribute",
    "load",
    "local",
    "mine",
    "mine_joint",
    "read",
]

sys.meta_path.append(MovedModules())

# A name is loaded on first use, since the services start through this package too and need none of them.
_MODULES = {
    "pfca.client": ["Client"],
    "pfca.joint.invitation": ["Invitation", "contribute"],
    "pfca.job": ["Job"],
    "pfca.mining": ["local", "mine", "mine_joint"],
    "pfca.sources": ["Notice", "read"],
    "pfca_common.context": ["Context"],
    "pfca_common.errors": ["InputError", "JobError", "LimitError", "PfcaError", "ServiceError"],
    "pfca_common.jobs.status": ["Status"],
    "pfca_common.lattice.association": ["Association"],
    "pfca_common.lattice.concept": ["Concept"],
    "pfca_common.lattice.implications": ["Counterexamples", "Implication"],
    "pfca_common.lattice.lattice": ["Lattice", "load"],
    "pfca_common.lattice.rules": ["Rule"],
    "pfca_common.lattice.target_rules": ["TargetRule"],
}


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module 'pfca' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
