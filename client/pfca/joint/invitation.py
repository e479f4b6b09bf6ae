"""An invitation to a joint job, and what its owner can do with it: contribute, and read the result."""

import os
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, Unpack
from urllib.parse import urlsplit

import msgspec

from pfca.http.transport import Transport, segment
from pfca.job import Job, group_warning
from pfca.joint.contributor import Contributor
from pfca.joint.credentials import Credentials
from pfca.joint.keys.journal import Journal
from pfca.keywords import ReadKeywords, documents_keywords, requested
from pfca.sources import Notify, warn
from pfca.study.study import Study
from pfca_common.errors import InputError, VersionError
from pfca_common.jobs.proposal import Proposal
from pfca_common.jobs.sentences import NOT_ROUNDED
from pfca_common.jobs.signing_key import SigningKey
from pfca_common.jobs.terms import Opened
from pfca_common.lattice.lattice import Lattice
from pfca_common.options.machine import is_local_only
from pfca_common.options.read_options import ReadOptions
from pfca_common.storage.files import write_new_secret

FORMAT = "pfca-invitation/1"


@dataclass(frozen=True)
class Invitation(Credentials):
    """An owner's access to one joint job.

    Hand it over privately: it holds the owner's token, and the key that hides the ids from the service.
    """

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read the file that `save` or `pfca invite` wrote."""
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
        """Write a new file that only this user can read. On Windows, it has its folder's permissions."""
        write_new_secret(path, as_file(self))
        if notice := loopback_notice(self.url):
            warn(notice)

    @property
    def job(self) -> Job:
        return Job(Transport(self.url, self.token), self.job_id)

    @documents_keywords
    def result(
        self,
        table: object = None,
        *,
        timeout: float | None = None,
        key: str | os.PathLike[str] | None = None,
        **options: Unpack[ReadKeywords],
    ) -> Lattice:
        """Wait for the joint lattice. With the owner's `table`, add the extents that it determines, on this machine.

        With the owner's `key`, warn if the result's owners are not those with whom it exchanged keys.
        """
        _, reading, study, _ = requested(options, ReadKeywords)
        return owners_result(self, table, reading, study, key, lambda job: job.result(timeout), warn)


def as_file(invitation: Invitation) -> bytes:
    return msgspec.json.format(msgspec.json.encode({"format": FORMAT, **msgspec.to_builtins(invitation)})) + b"\n"


def loopback_notice(url: str) -> str | None:
    if not is_local_only(urlsplit(url).hostname or ""):
        return None
    return f"the invitation's address, {url}, works only on this machine; give other sites one that they can reach"


def owners_result(
    invitation: Invitation,
    table: object,
    reading: ReadOptions,
    study: Study | None,
    key: str | os.PathLike[str] | None,
    awaited: Callable[[Job], Lattice],
    notify: Notify,
) -> Lattice:
    group = Journal(SigningKey.load(key).path, invitation.pin).group() if key else ()
    if table is None:
        lattice = awaited(invitation.job)
    else:
        contributor = Contributor(invitation, study=study)
        own = contributor.read(table, reading, notify)
        lattice = contributor.with_extents(awaited(contributor.job), own, notify)
    if warning := group_warning(group, lattice):
        notify(warning)
    elif key and not group:
        notify(f"the journal of {key} has no group for this job, so the result's owners were not checked")
    elif not key and lattice.job.get("split") == "rows":
        proposal = Contributor(invitation).terms.proposal
        if proposal.has_keys and proposal.min_owners is not None:
            notify("the service could have split the owners into groups; pass --key to check the result's owners")
    return lattice


def _as_json(proposal: Proposal) -> bytes:
    """A deployment refuses fields that it does not know, so those since format 4 are sent only where they are used."""
    fields = msgspec.to_builtins(proposal)
    for record, name in ((fields, "key_holder"), (fields, "min_rows"), (fields["options"], "lattice")):
        if record[name] is None:
            del record[name]
    for scale in (scale for owner in fields["owners"] for scale in owner["scales"]):
        for name in ("inclusive", "dates"):
            if not scale[name]:
                del scale[name]
    return msgspec.json.encode(fields)


def open_joint_job(
    transport: Transport, proposal: Proposal, expires_days: float | None = None
) -> dict[str, Invitation]:
    request = {"content": _as_json(proposal), "headers": {"Content-Type": "application/json"}}
    opened = transport.call("POST", "/joint-jobs", Opened, params=_expiry(expires_days), **request)
    id_key = secrets.token_bytes(32)  # made here, and never sent to the service
    return {
        owner: Invitation(transport.url, opened.job, owner, opened.pin, opened.key_fingerprint, token, id_key)
        for owner, token in opened.tokens.items()
    }


def reissued(transport: Transport, earlier: Invitation, owner: str | None, expires_days: float | None) -> Invitation:
    """The key of the ids comes from an `earlier` invitation to the job, since the service does not have it."""
    owner = owner or earlier.owner
    path = f"/jobs/{segment(earlier.job_id)}/invitations/{segment(owner)}"
    opened = transport.call("POST", path, Opened, params=_expiry(expires_days))
    return replace(earlier, owner=owner, token=opened.tokens[owner])


def _expiry(days: float | None) -> dict[str, float]:
    return {} if days is None else {"expires_days": days}


@documents_keywords
def contribute(
    invitation: Invitation | str | os.PathLike[str],
    source: object,
    *,
    timeout: float | None = None,
    wait: bool = True,
    key: str | os.PathLike[str] | None = None,
    **options: Unpack[ReadKeywords],
) -> Job:
    """Read, scale and encrypt a table here, and upload only ciphertexts.

    With the owner's own copy of the `study`, nothing is sent to a job whose terms differ from it. If its owners have
    keys, `key` is the file that `pfca keygen` wrote, and the call first waits until all owners have come.

    In live search it stays for all rounds, and with `ids="common"` it first waits for the other owners' ids. After
    `timeout` seconds it raises `TimeoutError`, and can be called again. With `wait=False` it sends what the job asks
    for now, if anything, and returns.
    """
    _, reading, study, _ = requested(options, ReadKeywords)
    invitation = invitation if isinstance(invitation, Invitation) else Invitation.load(invitation)
    contributor = Contributor(invitation, study=study, key=key)
    table = contributor.read(source, reading, warn)
    if not contributor.terms.proposal.options.round_to:
        warn(NOT_ROUNDED)
    contributor.upload(table, timeout=timeout, wait=wait)
    return contributor.job
