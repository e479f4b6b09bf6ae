"""What an owner needs in order to take part in a joint job."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Credentials:
    """The contents of an invitation."""

    url: str
    job_id: str
    owner: str
    pin: str  # the SHA-256 of the job's terms, which include its public key
    key_fingerprint: str  # the hash of the public key alone, as the key holder logs it
    token: str = field(repr=False)
    id_key: bytes = field(repr=False)
