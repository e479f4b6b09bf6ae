"""What the planner, the services and the owners need from a counting method.

`planning/description.py` puts a method into words.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from pfca_common.counting.plan import Plan, Shape, Split
from pfca_common.counting.slots import Rows
from pfca_common.errors import JobError
from pfca_common.methods.check import Check, JointCheck
from pfca_common.methods.cost import Estimate
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.sets.arrays import Ints

CPU_WEIGHT = 0.25  # other jobs want the workers too, so a plan that is barely quicker is not worth far more work
LINK_WEIGHT = 0.5  # a pool's cores may be quicker than the cost model's, and then hide less of the upload


class CountingMethod(ABC):
    """All that follows from a plan. Its ciphertexts come in *chunks*, each with the same number of *inputs*."""

    has_workers: ClassVar[bool]
    counts_values: ClassVar[bool] = False  # whether it counts the values of columns, and not single items
    has_rounds: ClassVar[bool] = False  # for the owners, who otherwise send one upload

    def __init__(self, plan: Plan) -> None:
        self.plan, self.shape, self.parameters = plan, plan.shape, plan.parameters

    @classmethod
    @abstractmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        """The plans that the planner weighs. Each fits the noise bound."""

    @property
    @abstractmethod
    def chunks(self) -> int: ...

    @property
    @abstractmethod
    def inputs(self) -> int: ...

    @abstractmethod
    def chunks_of(self, part: int) -> range:
        """The chunks to which one of the shape's parts contributes."""

    @abstractmethod
    def slots(self, rows: Rows, part: int = 0) -> Iterator[Iterator[Ints]]:
        """For each chunk of the part, the plaintext of each input."""

    @abstractmethod
    def estimate(self) -> Estimate: ...

    def verification(self, split: Split | None) -> str:
        """What the counts are checked against, in a job with this split."""
        return "no workers"

    @property
    def counts(self) -> int | None:
        """The number of counts, if the plan fixes it."""
        return None

    @property
    def reply_lanes(self) -> int:
        """The lanes of what decision decrypts."""
        return self.plan.lanes

    @property
    def copies(self) -> int:
        """How often each row is in a ciphertext, and so in a sum."""
        return 1

    @property
    def lane_columns(self) -> int:
        """How many of the first columns lie in the lanes, and so are encrypted together with the weights."""
        return 0

    @property
    def column_inputs(self) -> dict[int, range]:
        """The inputs of each column that has its own, which an owner of columns encrypts."""
        return {}

    @property
    def check(self) -> Check | None:
        """How the workers' counts are verified, if they are."""
        return None

    @property
    def joint_check(self) -> JointCheck | None:
        """The check, if owners of columns have to send their parts of it."""
        return check if self.shape.split and isinstance(check := self.check, JointCheck) else None

    @property
    def checksum_inputs(self) -> int:
        """How many ciphertexts of each chunk an owner of columns needs for its part of the checksums."""
        return check.inputs if (check := self.joint_check) else 0

    @property
    def ingestion_multiplies(self) -> bool:
        return bool(self.joint_check)

    def for_round(self, sets: Ints) -> "CountingMethod":
        """The method for a round that asks the owners for these sets. Only a method that `has_rounds` has one."""
        raise JobError(f"{self.plan.search} search has no rounds for the owners")

    @property
    def usual_bytes(self) -> int:
        """What an owner of rows sends in the whole job, or a guess at it."""
        return self.upload_bytes

    @property
    def upload_bytes(self) -> int:
        return self.chunks * self.inputs * self.parameters.ciphertext_bytes(self.parameters.top_level)

    @property
    def broker_bytes(self) -> int:
        return 0

    def price(self, cost: Estimate) -> float:
        """What the planner keeps low."""
        work = (cost.worker_seconds + cost.encrypt_seconds) / self.plan.workers
        return cost.wall_seconds + CPU_WEIGHT * work + LINK_WEIGHT * self.plan.link_seconds(self.upload_bytes)

    def is_certain(self, options: JobOptions) -> bool:
        """Whether the job will take at least what the estimate says."""
        return True
