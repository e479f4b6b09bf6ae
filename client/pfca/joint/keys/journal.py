"""What an owner has bound itself to in each job: its key for the job, the group, and each round's sets.

An entry is on disk before anything that depends on it is sent, and never changes. So neither a crash nor a second
process can lead an owner to send two different things under one mask.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pfca_common.errors import InputError

_SCHEMA = "CREATE TABLE IF NOT EXISTS entries_1 (pin TEXT, name TEXT, value BLOB NOT NULL, PRIMARY KEY (pin, name))"
_FIND = "SELECT value FROM entries_1 WHERE pin = ? AND name = ?"
GROUP_NAMES = "group names"
SHARED_KEY = "id key"  # or by rows, the key of the tag


def journal_path(key_path: Path) -> Path:
    return Path(f"{key_path.resolve()}.journal")


def exposed(key_path: Path) -> list[Path]:
    """The paths, among the key's file and its journal, that other users of this machine may read."""
    paths = filter(Path.exists, (key_path, journal_path(key_path))) if os.name == "posix" else ()
    return [path for path in paths if path.stat().st_mode & 0o044]


class Journal:
    """The entries of one job, or the tables that were sent to one study, in an SQLite file beside the owner's key."""

    def __init__(self, key_path: Path, pin: str) -> None:
        self.path, self._pin = journal_path(key_path), pin

    def first(self, name: str, value: bytes) -> bytes:
        """The value that was first given for this name, which may be this one."""
        with self._opened() as journal:
            journal.execute("INSERT OR IGNORE INTO entries_1 VALUES (?, ?, ?)", (self._pin, name, value))
            return bytes(journal.execute(_FIND, (self._pin, name)).fetchall()[0][0])

    def get(self, name: str) -> bytes | None:
        with self._opened() as journal:
            return next((bytes(value) for (value,) in journal.execute(_FIND, (self._pin, name)).fetchall()), None)

    def entries(self) -> dict[str, bytes]:
        with self._opened() as journal:
            return dict(journal.execute("SELECT name, value FROM entries_1 WHERE pin = ?", (self._pin,)).fetchall())

    def group(self) -> tuple[str, ...]:
        """The owners with whom this one has exchanged keys, if it has."""
        return tuple((self.get(GROUP_NAMES) or b"").decode().split())

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            os.close(os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
        except FileExistsError:
            pass  # an existing file is not opened here: closing it would drop the locks of another thread's connection
        except OSError as error:
            raise self._unusable(error.strerror) from None
        try:
            with closing(sqlite3.connect(self.path, timeout=60, isolation_level=None)) as journal:
                journal.executescript(f"PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON; {_SCHEMA}")
                yield journal
        except sqlite3.Error as error:
            raise self._unusable(str(error)) from None

    def _unusable(self, cause: str | None) -> InputError:
        return InputError(f"cannot keep the journal {self.path}: {cause}; nothing is sent without it")
