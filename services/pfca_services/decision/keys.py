"""The folder that only decision reads: the key holder's signing key, and the secret key of each run."""

import hashlib
import secrets
from dataclasses import dataclass, field, replace
from typing import Any

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from pfca_common.counting.values import ColumnValues
from pfca_common.errors import JobError
from pfca_common.jobs.job import JobRecord
from pfca_common.jobs.mandate import Endorsement, Mandate
from pfca_common.jobs.signing_key import SigningKey
from pfca_common.storage.files import locked
from pfca_common.storage.records import decode, encode
from pfca_services.files import RunFolder

SIGNING_KEY = "signing.key"


@dataclass(frozen=True)
class RunKeys:
    """The secrets of one run, and what the key holder has bound itself to if it signed for the job."""

    secret_key: bytes = field(repr=False)
    mandate: Mandate | None = None
    exchange_secret: bytes = field(default=b"", repr=False)
    opened: tuple[bytes, ...] = ()  # the digest of the sum of each round so far

    @property
    def exchange_key(self) -> X25519PrivateKey:
        return X25519PrivateKey.from_private_bytes(self.exchange_secret)


_STORED: Any = bytes | RunKeys  # a run without a mandate has its secret key alone


class KeyFolder(RunFolder):
    """Saves and loads keys. It makes the signing key if the folder has none."""

    def __init__(self, folder: str) -> None:
        super().__init__(folder, ".pfca-key")
        path = self._folder / SIGNING_KEY
        self.signing_key = SigningKey.load(path) if path.exists() else SigningKey.create(path)

    def store(self, run: str, secret_key: bytes) -> None:
        with locked(self._folder):
            self.save(encode(secret_key), run)

    def store_endorsed(self, run: str, secret_key: bytes, mandate: Mandate) -> Endorsement:
        keys = RunKeys(secret_key, mandate, secrets.token_bytes(32))
        with locked(self._folder):
            self.save(encode(keys), run)
        unsigned = Endorsement(encode(mandate), keys.exchange_key.public_key().public_bytes_raw())
        return replace(unsigned, signature=self.signing_key.private.sign(unsigned.statement))

    def load(self, run: str) -> RunKeys:
        try:
            stored = decode(self.path(run).read_bytes(), _STORED)
        except FileNotFoundError:
            raise JobError("the job's secret key is no longer in the key holder's folder") from None
        return stored if isinstance(stored, RunKeys) else RunKeys(stored)

    def open_once(self, run: str, in_hand: RunKeys, round: int, parts: list[bytes]) -> None:
        """Refuse a second sum for a round: the rounded results of a sum plus 1, plus 2 and so on give the sum.

        The file that notes the sum must still be that of the keys `in_hand`, since the service can have a new key made.
        """
        digest = hashlib.sha256(b"".join(hashlib.sha256(each).digest() for each in parts)).digest()
        with locked(self._folder):
            keys = self.load(run)
            if replace(keys, opened=in_hand.opened) != in_hand:
                raise JobError("the job has got another key since its first sum, so the key holder opens no more")
            if round == len(keys.opened) + 1:
                self.save(encode(replace(keys, opened=(*keys.opened, digest))), run)
            elif keys.opened[round - 1 : round] != (digest,):
                raise JobError(f"the key holder was given a second sum for round {round}, which it does not open")


def mandate_of(job: JobRecord, values: ColumnValues | None) -> Mandate:
    fingerprint = job.key_fingerprint or ""
    return Mandate(job.id, fingerprint, job.split, job.options, job.plan, job.premises, values, job.unmasks)
