"""The terms of a joint job: who contributes what, under which plan and key. An invitation pins their hash."""

import hashlib
import itertools
from dataclasses import dataclass, field
from typing import ClassVar

from pfca_common.counting.fingerprint import Points
from pfca_common.counting.levels import Levels
from pfca_common.counting.plan import Plan
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Owner, Proposal
from pfca_common.records import Numbers

ID_HASH_BYTES = 16


@dataclass(frozen=True)
class Terms:
    """All that an owner agrees to, and needs in order to encrypt. Workers never see them."""

    format_version: ClassVar[int] = 2

    job: str
    proposal: Proposal
    plan: Plan
    order: tuple[int, ...] = field(repr=False)  # each item's position among the proposal's attributes
    public_key: bytes = field(repr=False)
    levels: Levels | None = None  # if the plan counts a column's values
    points: Points | None = None  # if owners of columns encrypt their parts of a fingerprint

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

    def fingerprinters(self) -> list[Owner]:
        """The owners with a part in the fingerprint: those with the weights, or with a column that tasks vary."""
        varying = set(range(self.plan.roles.fixed.start))
        owners = self.proposal.owners if self.points else ()
        return [owner for owner in owners if owner == self.lane_owner or varying & self.own_columns(owner)]

    def chunks(self, owner: Owner) -> range:
        """The chunks that the owner has a share in."""
        if self.proposal.split == "columns" or self.plan.is_summed:
            return range(self.plan.chunks)
        place = self.proposal.owners.index(owner)
        return range(sum(self.plan.part_chunks[:place]), sum(self.plan.part_chunks[: place + 1]))

    def inputs(self, owner: Owner) -> list[int]:
        """The inputs of each such chunk that the owner encrypts."""
        if self.proposal.split == "rows":
            return list(range(self.plan.inputs))
        own, weights = self.own_columns(owner), [0] if owner == self.lane_owner else []
        return weights + [
            index for column, inputs in self.plan.column_inputs.items() if column in own for index in inputs
        ]

    def per_chunk(self, owner: Owner) -> int:
        """An upload goes chunk by chunk. Each has the owner's inputs, and then its part of the fingerprint."""
        return len(self.inputs(owner)) + (owner in self.fingerprinters()) * self.plan.fingerprint_inputs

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
class Opened:
    """The answer to a proposal: all that the invitations need from the service."""

    job: str
    pin: str
    key_fingerprint: str
    tokens: dict[str, str] = field(repr=False)  # by owner


def pin(terms: bytes) -> str:
    return hashlib.sha256(terms).hexdigest()
