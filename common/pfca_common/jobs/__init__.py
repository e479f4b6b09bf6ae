"""A job's record, the terms of a joint job, and the stored forms of a job's table and result."""

# Pickles of a status name these classes by this package.
from pfca_common.jobs.job import Rejection
from pfca_common.jobs.status import Status

__all__ = ["Rejection", "Status"]
