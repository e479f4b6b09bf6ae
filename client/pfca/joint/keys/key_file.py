"""An owner's private key, in a file of its own."""

import os
from pathlib import Path

from pfca.joint.keys.journal import journal_path
from pfca_common.jobs.signing_key import SigningKey


class OwnerKey(SigningKey):
    """An owner's key, which has a journal beside it."""

    def exposed(self) -> list[Path]:
        """The paths, among the key's file and its journal, that other users of this machine may read."""
        paths = filter(Path.exists, (self.path, journal_path(self.path))) if os.name == "posix" else ()
        return [path for path in paths if path.stat().st_mode & 0o044]
