"""Writes files safely: whole or absent, by a draft that is renamed at the end, and if need be under a lock."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, BinaryIO

from pfca_common.errors import ConflictError, InputError

_PRIVATE = 0o600  # on Windows, a file has its folder's permissions all the same


@contextmanager
def draft(folder: Path, prefix: str = ".pfca-", suffix: str = ".part", private: bool = False) -> Iterator[BinaryIO]:
    """A new file, which is removed at the end of the block unless `keep` has renamed it."""
    path = folder / f"{prefix}{secrets.token_hex(6)}{suffix}"
    with ExitStack() as stack:
        file = open(path, "x+b", opener=partial(os.open, mode=_PRIVATE if private else 0o666))  # noqa: SIM115
        stack.callback(path.unlink, missing_ok=True)
        yield stack.enter_context(file)


def keep(file: IO[bytes], path: Path, durable: bool = True) -> None:
    """Close a draft and give it its name. A `durable` file is on disk first, so that it also outlasts a power cut."""
    file.flush()
    if durable:
        os.fsync(file.fileno())
    file.close()  # Windows renames no open file
    os.replace(file.name, path)


@contextmanager
def whole_file(path: Path, private: bool = False) -> Iterator[BinaryIO]:
    """Open a file that takes the path's place once all of it is written.

    A `private` file holds a secret that cannot be made again: only this user can read it, and it is durable. Any other
    file is written as a user's editor would: through a link, and with the permissions of the file that it replaces.
    """
    target = path if private else Path(os.path.realpath(path))
    inherits = not private and target.exists()
    if inherits and not os.access(target, os.W_OK):  # a rename would not ask
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    with draft(target.parent, private=private) as file:
        if inherits:
            shutil.copymode(target, file.name)
        yield file
        keep(file, target, durable=private)


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Take a free name for a private file, since a rename would replace another file. A block that fails frees it."""
    path.touch(_PRIVATE, exist_ok=False)
    try:
        yield
    except BaseException:
        path.unlink()
        raise


def write_new_secret(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a private file for a user, and refuse to replace one."""
    try:
        with claimed(Path(path)), whole_file(Path(path), private=True) as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None


@contextmanager
def locked(path: Path, refusal: str = "") -> Iterator[None]:
    """Keep other threads and processes out. Waits for the path, unless there is a `refusal` to raise instead."""
    import fcntl  # which Windows lacks

    descriptor = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (fcntl.LOCK_NB if refusal else 0))
        except BlockingIOError:
            raise ConflictError(refusal) from None
        yield
    finally:
        os.close(descriptor)
