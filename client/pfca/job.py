"""A handle on one job of a deployment."""

import re
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial

from pfca.http.patience import Patience
from pfca.http.transport import Transport, segment
from pfca.progress import notebook_progress
from pfca.sources import warn
from pfca.study.advice import advising
from pfca.study.study import Study
from pfca_common.errors import JobError, NotFoundError
from pfca_common.jobs.status import Status
from pfca_common.lattice.conversion import from_record
from pfca_common.lattice.lattice import Lattice, lattice_of
from pfca_common.storage.stored import StoredLattice


class Job:
    """A job of a deployment, to follow, cancel or fetch the result of.

    Get one from `Client.submit`, `Client.job` or `contribute`.
    """

    def __init__(self, transport: Transport, id: str) -> None:
        if not re.fullmatch(r"[0-9A-Za-z_-]+", id):
            raise NotFoundError(f"there is no job {id[:40]!r}")
        self._transport, self.id = transport, id
        self._study: Study | None = None  # the study that the job was submitted with, for the advice if it fails
        self._group: Sequence[str] = ()  # the owners with whom this one exchanged keys

    def __repr__(self) -> str:
        return f"<Job {self.id} at {self._transport.url}>"

    def status(self) -> Status:
        """Where the job stands now."""
        return self._transport.call("GET", f"/jobs/{self.id}", Status)

    def wait(self, timeout: float | None = None, on_status: Callable[[Status], object] | None = None) -> Status:
        """Wait until the job is done. Raise `JobError` if it failed or was cancelled, or else `TimeoutError`.

        `on_status` is called with each status. Without it, a notebook shows a progress bar.
        """
        with advising(self._study), nullcontext(on_status) if on_status else notebook_progress() as show:

            def is_done(status: Status) -> bool:
                show(status)
                return status.state == "done"

            return follow(self._transport, self.id, is_done, timeout, "has not ended")

    def result(self, timeout: float | None = None, on_status: Callable[[Status], object] | None = None) -> Lattice:
        """Wait for the job as `wait` does, and fetch its lattice."""
        self.wait(timeout, on_status)
        lattice = fetch_result(self._transport, self.id)
        if warning := group_warning(self._group, lattice):
            warn(warning)
        return lattice

    def cancel(self) -> Status:
        """Stop the job, and have its key and ciphertexts deleted."""
        return self._transport.call("POST", f"/jobs/{self.id}/cancel", Status)

    def resume(self) -> Status:
        """Go on with a failed or cancelled job, under a fresh key."""
        return self._transport.call("POST", f"/jobs/{self.id}/resume", Status)

    def start(self) -> Status:
        """Start a joint job by rows with the owners who are in, if they are at least its `min_owners`."""
        return self._transport.call("POST", f"/jobs/{self.id}/start", Status)

    def withdraw(self, owner: str) -> Status:
        """Forget an owner's contribution to a joint job that still collects, so that it can send another.

        The status and the result record the withdrawal.
        """
        return self._transport.call("DELETE", f"/jobs/{self.id}/contributions/{segment(owner)}", Status)

    def revoke(self, owner: str) -> None:
        """Stop an owner's invitation from working. What the owner has contributed stays."""
        self._transport.fetch("DELETE", f"/jobs/{self.id}/invitations/{segment(owner)}")

    def delete(self) -> None:
        """Stop the job if it runs, and remove it with its table and result."""
        self._transport.fetch("DELETE", f"/jobs/{self.id}")


def fetch_result(transport: Transport, id: str) -> Lattice:
    request = partial(transport.record, "GET", f"/jobs/{id}/result", StoredLattice, params={"format": "packed"})
    return lattice_of(from_record(Patience(transport, id).repeating(request)))


def group_warning(group: Sequence[str], lattice: Lattice) -> str | None:
    """A warning if the result's owners are not the `group` with which an owner exchanged keys."""
    named = lattice.job.get("owners")
    named = list(map(str, named)) if isinstance(named, list) else []
    if not group or set(named) == set(group):
        return None
    return (
        f"the result names the owners {', '.join(named) or 'of no joint job'}, but you exchanged keys in the group of "
        f"{', '.join(group)}; the service has split the owners, so tell the others and do not use this result"
    )


def follow(
    transport: Transport, id: str, is_there: Callable[[Status], bool], timeout: float | None, lack: str
) -> Status:
    """Poll a job's status until it `is_there`, through restarts of the service. `lack` words the timeout."""
    patience = Patience(transport, id, timeout)
    while True:
        with patience.attempt():
            has_arrived = is_there(status := Job(transport, id).status())
            check_alive(status)
            if has_arrived:
                return status
        patience.check(lack)
        patience.pause()


def check_alive(status: Status) -> None:
    if status.state in ("failed", "cancelled"):
        raise JobError(f"job {status.id} failed: {status.error}" if status.error else f"job {status.id} was cancelled")
