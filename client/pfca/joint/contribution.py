"""What differs on the owners' side between a table split by rows and one split by columns."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial

from pfca.http.patience import Patience
from pfca.http.transport import Transport
from pfca.job import Job
from pfca.joint.credentials import Credentials
from pfca.joint.party import Party, Show
from pfca.joint.upload import Upload
from pfca_common.errors import ConflictError
from pfca_common.jobs.signatures import upload_statement
from pfca_common.jobs.status import Status
from pfca_common.jobs.terms import Terms
from pfca_tables.reading.reader import Reading


class Contribution(ABC):
    """One owner's contribution to a joint table."""

    def __init__(self, terms: Terms, credentials: Credentials, transport: Transport, party: Party) -> None:
        self.terms, self.owner = terms, terms.owner(credentials.owner)
        self._credentials, self._transport, self._party = credentials, transport, party
        self._job = Job(transport, credentials.job_id)

    def send_ids(self, table: Reading) -> list[bytes]:
        """Send what the other owners need before they can encrypt. Returns the hashes, the table's own first."""
        return []

    @abstractmethod
    def upload(self, table: Reading, show: Show, timeout: float | None) -> Upload: ...

    def contribute(self, table: Reading, show: Show, timeout: float | None, wait: bool) -> Status:
        """Send all that the job needs of this owner, or without `wait` all that can be sent now."""
        patience = Patience(self._transport, self._job.id, timeout)
        status = patience.repeating(self._job.status)
        if (name := self.owner.name) in status.absent_owners:
            raise ConflictError(f"job {status.id} takes no contributions of {name}, since it was started without them")
        if name not in status.missing_owners:  # the service checks too, but only after the work
            if wait:
                raise ConflictError(f"{name} has already contributed to job {status.id}")
            return status
        tries = itertools.count()

        def send() -> Status:
            if next(tries) and self.owner.name not in (now := self._job.status()).missing_owners:
                return now  # the upload arrived, and its answer was lost
            upload = self.upload(table, show, timeout if wait else 0)
            return self._send(upload, lambda share: show(share, "encrypting and uploading"))

        try:
            return patience.repeating(send)
        except TimeoutError:
            if wait:
                raise
            return self._job.status()

    def _send(self, upload: Upload, show: Callable[[float], object]) -> Status:
        def body() -> Iterator[bytes]:
            for done, ciphertext in enumerate(upload.ciphertexts(), 1):
                yield ciphertext
                show(done * len(ciphertext) / upload.size)

        pin, size = self._credentials.pin, upload.size + self._party.signature_bytes
        headers = {**upload.headers, "Content-Length": str(size), "Pfca-Pin": pin}
        content = self._party.signed(body(), partial(upload_statement, pin, self.owner.name, upload.label))
        path = f"/jobs/{self._job.id}/contribution"
        return self._transport.call("PUT", path, Status, content=content, headers=headers)
