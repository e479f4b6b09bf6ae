"""An invitation to a joint job, and what its owner can do with it: contribute once, and read the result."""

import os
import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, Unpack

import msgspec

from pfca.contribution import check_ids, prepare
from pfca.job import Job
from pfca.keywords import ReadKeywords, documents_keywords, reading_options
from pfca.sources import Notify, name_of, read_table, warn
from pfca.transport import Transport
from pfca_common.errors import ConflictError, InputError, VersionError
from pfca_common.jobs.job import Status
from pfca_common.jobs.terms import Opened, Proposal, Terms, pin
from pfca_common.lattice import Lattice
from pfca_common.reading import Reading, ReadOptions
from pfca_common.records import decode

FORMAT = "pfca-invitation/1"


@dataclass(frozen=True)
class Invitation:
    """An owner's access to one joint job.

    Hand it over privately: it holds the owner's token, and the key that hides the ids from the service.
    """

    url: str
    job_id: str
    owner: str
    pin: str  # the SHA-256 of the job's terms, which include its public key
    key_fingerprint: str  # of the public key alone, as the key holder logs it
    token: str = field(repr=False)
    id_key: bytes = field(repr=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        try:
            fields = msgspec.json.decode(Path(path).read_bytes().removeprefix(b"\xef\xbb\xbf"), type=dict[str, Any])
            if (found := str(fields.get("format"))) != FORMAT and found.startswith("pfca-invitation/"):
                raise VersionError(f"{path} is a {found[:40]}, but this pfca reads {FORMAT}; upgrade pfca")
            return msgspec.convert(fields, cls)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except (msgspec.DecodeError, UnicodeDecodeError):
            raise InputError(f"{path} is not an invitation to a joint job") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a new file that only this user can read."""
        text = msgspec.json.format(msgspec.json.encode({"format": FORMAT, **msgspec.to_builtins(self)}))
        try:
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                file.write(text + b"\n")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    @property
    def job(self) -> Job:
        return Job(Transport(self.url, self.token), self.job_id)

    @documents_keywords
    def result(self, table: object = None, *, timeout: float | None = None, **options: Unpack[ReadKeywords]) -> Lattice:
        """Wait for the joint lattice. With the owner's `table`, add the extents that it determines, on this machine."""
        if table is None:
            return self.job.result(timeout)
        own = read_own(self, table, reading_options(options), warn)[1]
        return self.job.result(timeout).with_extents(own.context)


def open_joint_job(transport: Transport, proposal: Proposal) -> dict[str, Invitation]:
    content, headers = msgspec.json.encode(proposal), {"Content-Type": "application/json"}
    opened = transport.call("POST", "/joint-jobs", Opened, content=content, headers=headers)
    id_key = secrets.token_bytes(32)  # made here, and never sent to the service
    return {
        owner: Invitation(transport.url, opened.job, owner, opened.pin, opened.key_fingerprint, token, id_key)
        for owner, token in opened.tokens.items()
    }


@documents_keywords
def contribute(invitation: Invitation | str | os.PathLike[str], source: object, **options: Unpack[ReadKeywords]) -> Job:
    """Read, scale and encrypt a table here, and upload only ciphertexts."""
    invitation = invitation if isinstance(invitation, Invitation) else Invitation.load(invitation)
    upload(invitation, *read_own(invitation, source, reading_options(options), warn))
    return invitation.job


def read_own(invitation: Invitation, source: object, options: ReadOptions, notify: Notify) -> tuple[Terms, Reading]:
    """The pinned terms, and the owner's table under their scales."""
    if options.scale:
        raise InputError("the scales are fixed in the joint job, so an owner cannot pass --scale")
    terms = pinned_terms(invitation)
    reading = read_table(source, options, notify, terms.owner(invitation.owner).scales)
    if terms.proposal.split == "columns" and (notice := check_ids(reading, name_of(source))):
        notify(notice)
    return terms, reading


def pinned_terms(invitation: Invitation) -> Terms:
    served = Transport(invitation.url, invitation.token).fetch("GET", f"/jobs/{invitation.job.id}/terms")
    terms = decode(served, Terms) if pin(served) == invitation.pin else None
    if terms is None or pin(terms.public_key) != invitation.key_fingerprint:
        raise InputError("the job's key or terms are not those that the invitation pins, so nothing was sent")
    return terms


def upload(invitation: Invitation, terms: Terms, reading: Reading) -> Status:
    owner = terms.owner(invitation.owner)
    contribution = prepare(terms, owner, reading, invitation.id_key)
    if owner.name not in invitation.job.status().missing_owners:  # the service checks too, but only after the work
        raise ConflictError(f"{owner.name} has already contributed to job {terms.job}")
    headers = {"Content-Length": str(terms.upload_bytes(owner)), "Pfca-Pin": invitation.pin}
    if contribution.id_digest:
        headers["Pfca-Ids"] = contribution.id_digest
    return Transport(invitation.url, invitation.token).call(
        "PUT", f"/jobs/{terms.job}/contribution", Status, content=contribution.ciphertexts(), headers=headers
    )
