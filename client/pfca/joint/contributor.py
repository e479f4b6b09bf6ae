"""An owner's dealings with the service: it fetches the pinned terms, reads its table by them, and uploads."""

import os
from collections.abc import Callable
from functools import partial

from pfca.http.patience import Patience
from pfca.http.transport import Transport
from pfca.job import Job
from pfca.joint.checks import check_endorsement, check_plan
from pfca.joint.columns import ColumnContribution
from pfca.joint.contribution import Contribution
from pfca.joint.credentials import Credentials
from pfca.joint.ids import identified, note_positions
from pfca.joint.keys.party import KeyedParty
from pfca.joint.live import LiveContribution
from pfca.joint.party import Party, Show
from pfca.joint.rows import RowContribution
from pfca.sources import Notify, name_of, require_rows, with_notices
from pfca.study.consent import check_consent
from pfca.study.study import Study
from pfca_common.errors import InputError
from pfca_common.jobs.signing_key import SigningKey
from pfca_common.jobs.status import Status
from pfca_common.jobs.terms import Terms, pin
from pfca_common.lattice.lattice import Lattice
from pfca_common.options.job_caveats import own_left_out
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.storage.records import decode
from pfca_tables.reading.reader import Reading, read_as_owner

CHANGED_TABLE = (
    "your journal shows that you have sent another table to a study with these columns; whoever has both results can "
    "compare them and see who changed, even if they are rounded"
)


def contribution_for(terms: Terms) -> type[Contribution]:
    if terms.method.has_rounds:
        return LiveContribution
    return RowContribution if terms.proposal.split == "rows" else ColumnContribution


class Contributor:
    """One owner of a joint job. Making one fetches the terms, and refuses any but those that the invitation pins.

    With the owner's own copy of the `study`, it also refuses terms that differ from that copy. Where the owners have
    keys, a contributor can send only if it was made with the study and the owner's `key`.
    """

    has_changed_table = False  # since an earlier job of the study, as far as the journal of its key knows

    def __init__(
        self,
        invitation: Credentials,
        watch: Callable[[], None] | None = None,
        study: Study | None = None,
        key: str | os.PathLike[str] | None = None,
    ) -> None:
        self._transport = Transport(invitation.url, invitation.token, watch)
        self.job = Job(self._transport, invitation.job_id)
        request = partial(self._transport.fetch, "GET", f"/jobs/{self.job.id}/terms")
        served = Patience(self._transport, self.job.id).repeating(request)
        terms = decode(served, Terms) if pin(served) == invitation.pin else None
        if terms is None or pin(terms.public_key) != invitation.key_fingerprint:
            raise InputError("the job's key or terms are not those that the invitation pins, so nothing was sent")
        if study:
            check_consent(study, terms)
            check_plan(terms)
        check_endorsement(terms)
        self.terms, self.owner = terms, terms.owner(invitation.owner)
        self._has_key, self._party = key is not None, Party(invitation)
        if key is not None:
            if study is None:
                raise InputError("--key needs --study, since only your own copy can vouch for the other owners' keys")
            if not terms.proposal.has_keys:
                raise InputError(f"the owners in {study.label} have no keys, so --key would protect nothing")
            self._party = KeyedParty(terms, invitation, self._transport, SigningKey.load(key))
        self.contribution = contribution_for(terms)(terms, invitation, self._transport, self._party)

    def read(self, source: object, options: ReadOptions, notify: Notify) -> Reading:
        """The owner's table under the job's scales."""
        if options.scale:
            raise InputError("the scales are fixed in the joint job, so an owner cannot pass --scale")
        owner = self.owner
        id_column = owner.id_column if owner.id_column_is_binding or options.names is None else None
        layout, limits = self.terms.proposal.layout, Settings.from_environment().limits
        table = with_notices(read_as_owner(source, owner.scales, layout, options, limits, id_column), notify)
        require_rows(table, source, owner.name)
        table.check_target(self.terms.proposal.question.target, is_part=self.terms.proposal.split == "rows")
        if self.terms.proposal.split == "columns":
            table = identified(table, name_of(source), self.terms.proposal.ids, notify)
            note_positions(table, name_of(source), owner.id_column, notify)
        self.terms.proposal.check_rows(len(table.context.objects), name_of(source))
        if self._party.has_sent_another(table):
            self.has_changed_table = True
            notify(CHANGED_TABLE)
        return table

    def upload(
        self, table: Reading, show: Show = lambda share, activity: None, timeout: float | None = None, wait: bool = True
    ) -> Status:
        """Encrypt and send the table, or its counts. Without `wait`, send only what needs no other owner first."""
        if self.terms.proposal.has_keys and not self._has_key:
            raise InputError("the owners of this job have keys; pass your copy of the study with --study, and --key")
        height, allowed = len(table.context.objects), self.terms.proposal.max_rows_of(self.owner)
        if height > allowed:
            raise InputError(f"the table has {height:,} rows, but the job allows {self.owner.name} {allowed:,}")
        status = self.contribution.contribute(table, show, timeout, wait)
        self.job._group = self._party.group
        return status

    def with_extents(self, lattice: Lattice, table: Reading, notify: Notify) -> Lattice:
        """The joint lattice, with the extents that the owner's table determines."""
        if not self.terms.proposal.options.has_lattice:
            notify("the job gives the associations alone, so its result has no extents")
            return lattice
        may_lack_some = lattice.round_to or lattice.object_count < len(table.context.objects)
        if self.terms.proposal.ids == "common" and may_lack_some:
            notify("no owner is told which of its objects were joined, so the result has no extents")
            return lattice
        lattice = lattice.with_extents(table.context)
        if own := lattice.job.get("own_left_out"):
            notify(own_left_out(own))
        return lattice
