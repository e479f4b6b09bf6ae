"""The terms of a joint job: who contributes what, under which plan and key. An invitation pins their hash."""

import hashlib
import itertools
from collections.abc import Container
from dataclasses import dataclass, field

from pfca_common.column_scale import format_version_of
from pfca_common.counting.checksums import Points
from pfca_common.counting.plan import Plan
from pfca_common.counting.rounds import Round
from pfca_common.counting.values import ColumnValues
from pfca_common.errors import InputError
from pfca_common.jobs.job import format_version
from pfca_common.jobs.mandate import Endorsement
from pfca_common.jobs.proposal import Owner, Proposal
from pfca_common.jobs.roster import KeyOffer
from pfca_common.jobs.status import Status
from pfca_common.methods import method_of
from pfca_common.methods.base import CountingMethod
from pfca_common.storage.records import Numbers

ID_HASH_BYTES = 16


@dataclass(frozen=True)
class Terms:
    """All that an owner agrees to, and needs in order to encrypt. Workers never see them."""

    job: str
    proposal: Proposal
    plan: Plan
    order: tuple[int, ...] = field(repr=False)  # each item's position among the proposal's attributes
    public_key: bytes = field(repr=False)
    levels: ColumnValues | None = None  # the columns' values, if the plan counts by values
    points: Points | None = None  # if owners of columns encrypt their parts of the checksums
    endorsement: Endorsement | None = None  # if the proposal names a key holder

    @property
    def format_version(self) -> int:
        proposal = self.proposal
        is_of_format_4 = proposal.question.stratify or proposal.key_holder
        of_study = 5 if proposal.min_rows else 4 if is_of_format_4 else 3 if proposal.layout or proposal.has_keys else 1
        of_study = max(of_study, proposal.layout.options.format_version if proposal.layout else 1)
        return max(of_study, format_version_of(proposal.given_scales), format_version(self.plan, proposal.options))

    @property
    def method(self) -> CountingMethod:
        return method_of(self.plan)

    @property
    def shares_secret(self) -> bool:
        """Whether the group's first owner seals a key for the other parties: that of the ids, or of the sum's tag."""
        return self.proposal.has_keys and (self.proposal.split == "columns" or bool(self.plan.tag_slots))

    def first_of(self, group: Container[str]) -> str:
        return next(name for name in self.proposal.names if name in group)

    def owner(self, name: str) -> Owner:
        for owner in self.proposal.owners:
            if owner.name == name:
                return owner
        raise InputError(f"job {self.job} has no owner {name[:80]!r}")

    @property
    def lane_owner(self) -> Owner:
        return self.proposal.lane_owner(by_values=self.levels is not None)

    def own_columns(self, owner: Owner) -> set[int]:
        """The places in the plan of the owner's columns."""
        own, attributes = set(owner.attributes), self.proposal.attributes
        widths = [column.columns for column in self.levels.columns] if self.levels else [1] * len(attributes)
        starts = list(itertools.accumulate(widths, initial=0))[:-1]
        return {column for column, start in enumerate(starts) if attributes[self.order[start]] in own}

    def checksum_owners(self) -> list[Owner]:
        """The owners with a part in the checksums: those with the weights, or with a column that tasks vary."""
        if not (check := self.method.joint_check):
            return []
        columns, lane_owner = set(check.columns), self.lane_owner
        return [owner for owner in self.proposal.owners if owner == lane_owner or columns & self.own_columns(owner)]

    def part(self, owner: Owner) -> int:
        """The owner's place among the parts of the plan's shape. Owners of columns share the only one."""
        return min(self.proposal.owners.index(owner), len(self.plan.shape.parts) - 1)

    def chunks(self, owner: Owner) -> range:
        """The chunks to which the owner contributes."""
        return self.method.chunks_of(self.part(owner))

    def inputs(self, owner: Owner) -> list[int]:
        """The inputs that the owner encrypts in each of its chunks."""
        if self.proposal.split == "rows":
            return list(range(self.method.inputs))
        own, weights = self.own_columns(owner), [0] if owner == self.lane_owner else []
        by_column = self.method.column_inputs.items()
        return weights + [index for column, inputs in by_column if column in own for index in inputs]

    def per_chunk(self, owner: Owner) -> int:
        """The ciphertexts in each chunk of an upload: the owner's inputs, and then its part of the checksums."""
        return len(self.inputs(owner)) + (owner in self.checksum_owners()) * self.method.checksum_inputs

    @property
    def input_bytes(self) -> int:
        return self.plan.parameters.ciphertext_bytes(self.plan.parameters.top_level)

    def upload_bytes(self, owner: Owner) -> int:
        return len(self.chunks(owner)) * self.per_chunk(owner) * self.input_bytes


@dataclass(frozen=True)
class Placement:
    """The row of each hashed id that an owner sent, in the order sent. Its upload quotes `digest`."""

    digest: str
    rows: Numbers


@dataclass(frozen=True)
class Turn:
    """What an owner of a live job is told: where the job stands, and the round if it waits for this owner."""

    status: Status
    round: Round | None
    table_digest: str | None  # the digest that the owner gave with its first counts
    time: float  # by the service's clock; the upload quotes it, so that the owner's work is not taken for waiting

    @property
    def is_over(self) -> bool:
        return self.status.state not in ("collecting", "counting")


@dataclass(frozen=True)
class KeyExchange:
    """What an owner with a key is told before it sends anything else. The group is the owners who have offered keys."""

    status: Status
    greetings: dict[str, KeyOffer]  # the key offers, by owner
    awaited: tuple[str, ...]  # the owners who owe a key offer, or the first owner if it owes the key that it seals
    retired: int = 0  # how many key offers of this owner were replaced or withdrawn


@dataclass(frozen=True)
class Opened:
    """The answer to a proposal: all that the invitations need from the service."""

    job: str
    pin: str
    key_fingerprint: str
    tokens: dict[str, str] = field(repr=False)  # by owner


def pin(terms: bytes) -> str:
    return hashlib.sha256(terms).hexdigest()
