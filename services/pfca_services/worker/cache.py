"""A machine's cache of keys, inputs and products, which all its cores share. It only ever saves work.

The cache is a private folder, with a folder for each run and a file for each entry. A file starts with a checksum,
so an entry that is damaged or half written is simply missing. A core *claims* a missing entry by a lock on its file,
which ends with the core's process.
"""

import fcntl
import hashlib
import os
import secrets
import shutil
import time
from collections.abc import Callable, Hashable
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from pfca_common.counting.products import ClaimedError
from pfca_common.options.limits import MB
from pfca_common.options.machine import SHARED_MEMORY, fits_shared_memory

PREFIX = "pfca-cache-"
PATIENCE_SECONDS = 10  # with another core's claim, since that core may be stopped
SPARED_BYTES = 2**30  # of the disk, or a tenth if that is less, stay free for others
_TALLY, _TALLY_UNIT = "tally", 2**12  # a run's file that grows by a byte for so many bytes of entries
_HEADER_BYTES, _LARGEST_BYTES = 12, 2**29  # the broker holds no larger value


class CacheFolder:
    """The folder of one machine. Its processes hold a lock on it, so that others can tell when it is abandoned."""

    def __init__(self, limit_bytes: float) -> None:
        self.limit_bytes, self._held = limit_bytes, ExitStack()
        temporary = Path(os.environ.get("TMPDIR") or "/tmp").absolute()  # `tempfile` refuses a full disk
        place = SHARED_MEMORY if fits_shared_memory(limit_bytes / MB) else temporary
        self.path = place / f"{PREFIX}{secrets.token_hex(8)}"
        for other in (*SHARED_MEMORY.glob(f"{PREFIX}*"), *temporary.glob(f"{PREFIX}*")):
            with suppress(OSError), ExitStack() as stack:
                fcntl.flock(_opened_private(other, stack), fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(other, ignore_errors=True)
        self.sweep(lambda run: False)

    def open(self, stack: ExitStack) -> int:
        """A descriptor of the folder, which is made again if it was lost. Another user may have taken its name."""
        with suppress(FileNotFoundError):
            return _opened_private(self.path, stack)
        self.path.mkdir(mode=0o700, exist_ok=True)
        return _opened_private(self.path, stack)

    def runs(self) -> set[str]:
        with suppress(OSError), ExitStack() as stack:
            return set(map(_run_of, os.listdir(self.open(stack))))
        return set()

    def sweep(self, is_open: Callable[[str], bool]) -> None:
        """Remove the entries of the runs that have ended, and lock the folder anew, in case it was lost."""
        with self._held, suppress(OSError):
            self._held = ExitStack()
            fcntl.flock(root := self.open(self._held), fcntl.LOCK_SH | fcntl.LOCK_NB)
            for name in os.listdir(root):
                if not is_open(_run_of(name)):
                    shutil.rmtree(name, ignore_errors=True, dir_fd=root)

    def remove(self) -> None:
        with self._held:
            shutil.rmtree(self.path, ignore_errors=True)


class RunCache:
    """The entries of one run, for one task.

    `rejections` is how many of the machine's replies the job has rejected. An entry may have been wrong from the start,
    so the first task after a rejection empties the cache.
    """

    def __init__(self, folder: CacheFolder, run: str, rejections: int = 0) -> None:
        self._folder, self._rejections = folder, rejections
        self._name = f"{rejections}.{quote(run, safe='')}"
        self._claimed_since: dict[str, float] = {}

    def __call__(self, name: Hashable, build: Callable[[], bytes]) -> bytes:
        """The entry, which is built if it is missing. Raises a `ClaimedError` while another core is doing that."""
        path, file = f"{self._name}/{hashlib.sha256(repr(name).encode()).hexdigest()[:32]}", None
        with ExitStack() as stack:
            with suppress(OSError):
                if (entry := _read(root := self._folder.open(stack), path)) is not None:
                    return entry
                file = self._claim(root, path, stack)
                if (entry := _read(root, path)) is not None:  # it was finished just before the claim
                    return entry
            entry = build()
            with suppress(OSError):
                if file is not None and self._takes_room(root, len(entry), stack):
                    os.writev(file, [_header(path, entry), entry])
            return entry

    def _claim(self, root: int, path: str, stack: ExitStack) -> int | None:
        """The entry's file, locked. None if there is no room for the entry, or no point in waiting for it."""
        with suppress(FileExistsError):
            os.mkdir(self._name, 0o700, dir_fd=root)
            for other in set(os.listdir(root)) - {self._name} if self._rejections else ():
                # Another run's folder from after a rejection stays, or the two would empty each other's for ever.
                if other.startswith("0.") or _run_of(other) == _run_of(self._name):
                    shutil.rmtree(other, ignore_errors=True, dir_fd=root)
        disk = os.fstatvfs(root)
        is_disk_full = disk.f_bavail < min(disk.f_blocks // 10, SPARED_BYTES // disk.f_frsize)
        if is_disk_full or _used(root) >= self._folder.limit_bytes:
            return None  # a full cache keeps what it has, since no entry is needed more than another
        try:
            fcntl.flock(file := _opened(path, os.O_WRONLY | os.O_CREAT, stack, root), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() - self._claimed_since.setdefault(path, time.monotonic()) < PATIENCE_SECONDS:
                raise ClaimedError from None
            return None
        return file

    def _takes_room(self, root: int, size: int, stack: ExitStack) -> bool:
        """Count an entry in first, so that cores which write at once cannot pass the limit together."""
        tally = _opened(f"{self._name}/{_TALLY}", os.O_WRONLY | os.O_CREAT | os.O_APPEND, stack, root)
        os.write(tally, bytes(-(-(_HEADER_BYTES + size) // _TALLY_UNIT)))
        return _used(root) <= self._folder.limit_bytes


def _run_of(folder_name: str) -> str:
    return unquote(folder_name.partition(".")[2])


def _used(root: int) -> int:
    units = 0
    for name in os.listdir(root):
        with suppress(FileNotFoundError, NotADirectoryError):
            units += os.stat(f"{name}/{_TALLY}", dir_fd=root).st_size
    return units * _TALLY_UNIT


def _opened(path: Path | str, flags: int, stack: ExitStack, folder: int | None = None) -> int:
    descriptor = os.open(path, flags | os.O_NOFOLLOW, 0o600, dir_fd=folder)
    stack.callback(os.close, descriptor)
    return descriptor


def _opened_private(folder: Path, stack: ExitStack) -> int:
    status = os.fstat(descriptor := _opened(folder, os.O_RDONLY | os.O_DIRECTORY, stack))
    if status.st_uid != os.geteuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return descriptor


def _read(root: int, path: str) -> bytes | None:
    with suppress(FileNotFoundError), ExitStack() as stack:
        header = os.read(file := _opened(path, os.O_RDONLY, stack, root), _HEADER_BYTES)
        entry = os.read(file, min(int.from_bytes(header[8:]), _LARGEST_BYTES))
        if header == _header(path, entry):
            return entry
    return None


def _header(path: str, entry: bytes) -> bytes:
    """A checksum of the entry and its name, and its length. A plain sum of words shows accidents, and costs little."""
    words, length = len(entry) // 8, len(entry).to_bytes(4)
    name = hashlib.sha256(path.encode() + length + entry[8 * words :]).digest()
    return (int(np.frombuffer(entry, np.uint64, words).sum()) ^ int.from_bytes(name[:8])).to_bytes(8) + length
