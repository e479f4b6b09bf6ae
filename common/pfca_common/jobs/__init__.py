"""A job's record and status, and the proposal, terms, roster and signatures of a joint job."""

# Pickles of a status name these classes by this package.
from pfca_common.jobs.job import Rejection
from pfca_common.jobs.status import Status

__all__ = ["Rejection", "Status"]
