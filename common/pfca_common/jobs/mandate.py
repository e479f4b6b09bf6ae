"""The key holder's signature on a joint job whose study names it.

The key holder may see no name, so it signs the part of the terms that it acts on. It keeps a copy beside the job's
secret key, since the service could change the job's record after the owners have checked the signature.
"""

from dataclasses import dataclass, field

from pfca_common.associations.premises import Premises
from pfca_common.counting.plan import Plan, Split
from pfca_common.counting.values import ColumnValues
from pfca_common.jobs.signatures import unambiguous
from pfca_common.options.job_options import JobOptions


@dataclass(frozen=True)
class Mandate:
    """All that decides what the key holder does with the counts that it decrypts."""

    job: str
    key_fingerprint: str
    split: Split | None
    options: JobOptions
    plan: Plan
    premises: Premises | None
    values: ColumnValues | None
    unmasks: bool  # whether it takes its masks off each sum


@dataclass(frozen=True)
class Endorsement:
    """A mandate and the key holder's X25519 key for the job, signed."""

    mandate: bytes = field(repr=False)  # as the key holder encoded it, which another release might do differently
    exchange_key: bytes
    signature: bytes = b""

    @property
    def statement(self) -> bytes:
        return unambiguous("mandate", self.mandate, self.exchange_key)
