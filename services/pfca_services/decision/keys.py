"""The folder of secret keys, which only decision reads."""

from pfca_common.errors import JobError
from pfca_common.storage.records import decode, encode
from pfca_services.files import RunFolder


class KeyFolder(RunFolder):
    """Saves and loads the secret key of each run."""

    def __init__(self, folder: str) -> None:
        super().__init__(folder, ".pfca-key")

    def store(self, run: str, secret_key: bytes) -> None:
        self.save(encode(secret_key), run)

    def load(self, run: str) -> bytes:
        try:
            return decode(self.path(run).read_bytes(), bytes)
        except FileNotFoundError:
            raise JobError("the job's secret key is no longer in the key holder's folder") from None
