"""The file of a backup: a gzipped tar, which ends with a checksum of all that comes before.

pfca-backup.json    the format, and the time of the backup
files/PATH          the servers' certificates, the workers' accounts and the key holder's signing key
hashes/KEY          the users, and the workers' records
jobs/ID             a job with all its records
audit/NUMBER        the events of the audit log, in pages
SHA256
"""

import gzip
import hashlib
import io
import json
import tarfile
import time
import zlib
from collections.abc import Iterable, Iterator
from typing import IO

from pfca_common.errors import InputError, VersionError

FORMAT = "pfca-backup/1"
FIRST, LAST = "pfca-backup.json", "SHA256"
DAMAGED = "the archive is empty, cut short or damaged; nothing was changed"
FOREIGN = (
    "the file is not an archive of `make backup`; nothing was changed. For a tar of the volumes, "
    "see 'Upgrade' in docs/reference/releases.md"
)

Member = tuple[str, bytes]


def write_archive(members: Iterable[Member], target: IO[bytes]) -> None:
    checksum, now = hashlib.sha256(), int(time.time())
    with gzip.GzipFile("", "wb", 1, target) as zipped, tarfile.open(fileobj=zipped, mode="w|") as archive:

        def add(name: str, data: bytes) -> None:
            entry = tarfile.TarInfo(name)
            entry.size, entry.mtime, entry.mode = len(data), now, 0o600
            archive.addfile(entry, io.BytesIO(data))
            checksum.update(_digest(name, data))

        add(FIRST, json.dumps({"format": FORMAT, "time": now}).encode())
        for name, data in members:
            add(name, data)
        add(LAST, checksum.hexdigest().encode())


def read_archive(source: IO[bytes]) -> Iterator[Member]:
    """The members, the first one included. Nothing is sure until this has run to its end without an error."""
    checksum, is_whole, refusal = hashlib.sha256(), False, None
    try:
        with gzip.GzipFile("", "rb", fileobj=source) as zipped, tarfile.open(fileobj=zipped, mode="r|") as archive:
            for place, entry in enumerate(archive):
                data = file.read() if entry.isfile() and (file := archive.extractfile(entry)) else b""
                if place == 0 and (refusal := _refusal(entry.name, data)):
                    break  # it is raised only if gzip finds no damage
                is_whole = (entry.name, data) == (LAST, checksum.hexdigest().encode())
                checksum.update(_digest(entry.name, data))
                if entry.name != LAST:
                    yield entry.name, data
            while zipped.read(2**20):  # gzip checks its own end
                pass
    except (gzip.BadGzipFile, tarfile.TarError, EOFError, zlib.error) as error:
        raise InputError(FOREIGN if "Not a gzipped" in str(error) else DAMAGED) from None
    if not is_whole:
        raise refusal or InputError(DAMAGED)


def _refusal(name: str, data: bytes) -> Exception | None:
    try:
        found = json.loads(data)["format"] if name == FIRST else None
    except (ValueError, KeyError, TypeError):
        return InputError(DAMAGED)
    if found is None:
        return InputError(FOREIGN)
    other_format = f"the archive is a {str(found)[:40]}, but this pfca reads {FORMAT}; upgrade pfca"
    return None if found == FORMAT else VersionError(other_format)


def _digest(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode(errors="replace")).digest() + hashlib.sha256(data).digest()
