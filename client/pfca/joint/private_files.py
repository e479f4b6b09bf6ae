"""Files that only their user may read. On Windows, they have their folder's permissions."""

import os

from pfca_common.errors import InputError


def write_private(path: str | os.PathLike[str], data: bytes) -> None:
    """It never replaces a file."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600)
        try:
            with open(descriptor, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except BaseException:
            os.unlink(path)  # half a file is of no use, and would stand in the way of the next try
            raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
