"""What owners send for a joint job. It stays in ingestion's folder, away from the key."""

import hashlib
from pathlib import Path
from typing import IO

from pfca_common.encryption.residues import parse_residues
from pfca_common.errors import InputError, JobError
from pfca_common.jobs.proposal import Owner
from pfca_common.jobs.roster import Roster
from pfca_common.jobs.terms import Terms
from pfca_common.storage.records import decode, encode
from pfca_services.files import RunFolder
from pfca_services.ingestion.joint.matching import Matching


class Uploads:
    """The files of one joint job: each owner's ciphertexts of the present round, its hashed ids, and their matching."""

    def __init__(self, folder: RunFolder, run: str, terms: Terms, roster: Roster) -> None:
        self.terms, self.roster, self._folder, self._run = terms, roster, folder, run
        self._per_chunk: dict[str, int] = {}

    def part(self, owner: Owner, ids: bool = False) -> str:
        kind = "-ids" if ids else f"-{self.roster.round}" if self.roster.round > 1 else ""
        return f"{self.terms.proposal.owners.index(owner)}{kind}"

    def chunks(self, owner: Owner) -> range:
        return range(self.roster.round_chunks) or self.terms.chunks(owner)

    def size(self, name: str) -> int:
        owner = self.terms.owner(name)
        return len(self.chunks(owner)) * self.terms.per_chunk(owner) * self.terms.input_bytes

    def check(self, name: str, upload: IO[bytes]) -> bytes:
        """Refuse an upload of the wrong length, or with anything but ciphertexts. Returns the digest of the first."""
        parameters, length = self.terms.plan.parameters, self.terms.input_bytes
        if (size := upload.tell()) != (expected := self.size(name)):
            raise InputError(f"the contribution has {size:,} bytes instead of {expected:,}")
        upload.seek(0)
        while ciphertext := upload.read(length):
            parse_residues(ciphertext, parameters, parameters.top_level)
        upload.seek(0)
        return hashlib.sha256(upload.read(length)).digest()[:16]

    def keep(self, name: str, upload: IO[bytes]) -> None:
        self._folder.keep(upload, self._run, self.part(self.terms.owner(name)))

    def ciphertext(self, owner: Owner, chunk: int, place: int) -> bytes:
        """The ciphertext at this place in the owner's contribution to a chunk."""
        if owner.name not in self._per_chunk:
            self._per_chunk[owner.name] = self.terms.per_chunk(owner)
        number = (chunk - self.chunks(owner).start) * self._per_chunk[owner.name] + place
        with self._existing(self.part(owner), f"the contribution of {owner.name}").open("rb") as file:
            file.seek(number * self.terms.input_bytes)
            return file.read(self.terms.input_bytes)

    @property
    def group(self) -> list[Owner]:
        return [owner for owner in self.terms.proposal.owners if owner.name not in self.roster.absent]

    def require_all(self) -> None:
        """Raise an error unless the folder has all that the roster says was sent."""
        for owner in self.group:
            if owner.name not in self.roster.missing:
                self._existing(self.part(owner), f"the contribution of {owner.name}")
            if self.terms.proposal.ids == "common" and owner.name not in self.roster.missing_ids:
                self.hashes(owner)

    def hashes(self, owner: Owner) -> bytes:
        return self._existing(self.part(owner, ids=True), f"the hashed ids of {owner.name}").read_bytes()

    def save_hashes(self, owner: Owner, hashes: bytes) -> None:
        self._folder.save(hashes, self._run, self.part(owner, ids=True))

    def matching(self) -> Matching:
        return decode(self._existing("matching", "the matching of ids").read_bytes(), Matching)

    def save_matching(self, matching: Matching) -> None:
        self._folder.save(encode(matching), self._run, "matching")

    def forget(self, owner: Owner, ids: bool = False) -> None:
        self._folder.path(self._run, self.part(owner, ids)).unlink(missing_ok=True)

    def _existing(self, part: str, what: str) -> Path:
        if not (path := self._folder.path(self._run, part)).exists():
            raise JobError(f"ingestion's folder no longer has {what}; open a new joint job")
        return path
