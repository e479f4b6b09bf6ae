"""A trusted service's private folder. Each file belongs to one run, and goes when that run is over."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pfca_common.errors import InputError, JobError, ServiceError
from pfca_common.servers.store import Store
from pfca_common.storage import files

log = logging.getLogger(__name__)


class RunFolder:
    """A folder of files that are named by their runs."""

    def __init__(self, folder: str, suffix: str) -> None:
        self._folder, self._suffix = Path(folder), suffix
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use the folder {folder}: {error.strerror}") from None

    def path(self, run: str, part: object = 0) -> Path:
        if not re.fullmatch(r"[0-9a-z-]+", run):  # the store names the run, and no two names may lead to one file
            raise JobError("the job's id is not one that pfca makes")
        return self._folder / f"{run}.{part}{self._suffix}"

    @contextmanager
    def draft(self, run: str) -> Iterator[IO[bytes]]:
        """A file that only this user can read. It is removed at the end, unless it was kept.

        If it cannot be made, written or kept, as on a full disk, the error says so and the folder is as it was.
        """
        try:
            with files.draft(self._folder, f"{run}.draft-", self._suffix, private=True) as file:
                yield file
        except (ConnectionError, TimeoutError):
            raise  # not the disk's
        except OSError as error:
            folder = f"the {self._suffix.removeprefix('.pfca-')} folder"
            log.warning("cannot write to %s: %s", self._folder, error.strerror)
            raise ServiceError(f"{folder} cannot be written: {error.strerror}; try again once it has room") from None

    def keep(self, draft: IO[bytes], run: str, part: object = 0) -> None:
        """Give a draft its name once it is on disk, so that after a crash it is whole or absent."""
        files.keep(draft, self.path(run, part))

    def save(self, data: bytes, run: str, part: object = 0) -> None:
        self.path(run)  # which checks the name, before a draft has it
        with self.draft(run) as draft:
            draft.write(data)
            self.keep(draft, run, part)

    def discard_unused(self, store: Store) -> None:
        paths = list(self._folder.glob(f"*{self._suffix}"))  # before asking, so that a newer file is not judged
        in_use = store.runs_in_use()
        for path in paths:
            if not in_use(path.name.partition(".")[0]):
                path.unlink(missing_ok=True)
