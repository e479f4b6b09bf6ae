"""Every error that pfca raises on purpose. A message is one line that names the cause and the way out."""


class PfcaError(Exception):
    """The root of pfca's errors."""


class InputError(PfcaError):
    """A file, flag or setting cannot be used as given."""


class LimitError(InputError):
    """A stated limit was passed. The message names its setting."""


class OutgrownError(LimitError):
    """A search passed a limit. Whoever may know the names of the `common_items` adds them to the message."""

    def __init__(self, message: str, common_items: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.common_items = common_items


class VersionError(InputError):
    """A record was written by a newer pfca."""


class NotFoundError(InputError):
    """There is no such job, or it is another team's."""


class ConflictError(InputError):
    """The job's state does not allow the request."""


class AccessError(InputError):
    """A token is missing, wrong, revoked or expired."""


class JobError(PfcaError):
    """A job ended without a result."""


class ServiceError(PfcaError):
    """A service died or cannot be reached."""
