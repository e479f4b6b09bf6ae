"""Writes an output to the path that a user gave, which may be a stream, and explains why a path cannot be written."""

import gzip
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import BinaryIO

from pfca_common.errors import InputError
from pfca_common.storage.files import draft, whole_file

# These are links to open descriptors. Even when one leads to an ordinary file, that file is the shell's.
_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")


def is_stream(path: Path) -> bool:
    """Whether the path is a device, a pipe or a descriptor, which must be written in place."""
    if _DESCRIPTOR.fullmatch(os.path.abspath(path)):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def check_writable(path: Path) -> None:
    """Refuse now a path that `write_file` would refuse later."""
    with _explained(path):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; give a file name")
        if (path.exists() or is_stream(path)) and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied; choose another path")
        if not is_stream(path):
            with draft(Path(os.path.realpath(path)).parent):
                pass


def write_file(path: Path, pieces: Iterable[str]) -> None:
    """Write UTF-8 text, gzipped if the name ends in `.gz`."""
    check_writable(path)
    with _explained(path), output_file(path) as file:
        encoded = (piece.encode() for piece in pieces)
        if path.suffix.lower() == ".gz":
            # With no name and no time in the header, equal results are equal files.
            with gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0) as compressed:
                compressed.writelines(encoded)
        else:
            file.writelines(encoded)


def output_file(path: Path) -> AbstractContextManager[BinaryIO]:
    """Open a file that takes the path's place only once all of it is written. A stream is written in place."""
    return open(path, "ab") if is_stream(path) else whole_file(path)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"cannot write {path}: its folder does not exist; create it or choose another path") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}; choose another path") from None
