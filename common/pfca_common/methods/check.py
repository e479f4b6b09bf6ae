"""What the services and the owners need from a counting method in order to verify the workers' counts."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Set

from pfca_common.counting.checksums import Checksums, Points
from pfca_common.counting.messages import Task
from pfca_common.counting.slots import Rows
from pfca_common.sets.arrays import Ints

BY_CHECKSUMS = "fingerprint"  # the `verification` of a job that has a check, as results have always stored it

Summands = dict[int, list[tuple[int, int]]]
"""For each input after the job's own, the ciphertexts that add up to it: each by its owner and its place in a part."""


class Check(ABC):
    """Makes secret checksums of a table, and compares each task's counts with them.

    With one owner, ingestion computes the checksums from the plain rows. In a split by columns nobody has whole rows:
    each owner encrypts its *part* of every row's term, ingestion combines the parts, and decision decrypts the sums.
    """

    @abstractmethod
    def checksums(self, rows: Rows) -> Checksums:
        """The checksums of one owner's table, at fresh secret points."""

    @abstractmethod
    def matches(self, checksums: Checksums, task: int, counts: Ints) -> bool: ...


class JointCheck(Check):
    """A check that also works in a split by columns."""

    @property
    @abstractmethod
    def inputs(self) -> int:
        """How many ciphertexts of each chunk hold one owner's part."""

    @property
    @abstractmethod
    def columns(self) -> range:
        """The columns whose owners have a part. The owner who encrypts the weights always has one."""

    @abstractmethod
    def joint_points(self) -> Points:
        """Fresh secret points, for the terms."""

    @abstractmethod
    def part(self, points: Points, rows: Rows, own_columns: Set[int]) -> list[Ints]:
        """An owner's part, as rows × lanes for each of the `inputs`."""

    @abstractmethod
    def combining(self, owners: int) -> Iterator[tuple[Task, Summands]]:
        """The tasks that ingestion runs on the parts of this many owners. Each gives all checksums at some points."""

    @property
    @abstractmethod
    def sums(self) -> int:
        """The number of pairs in each of the `combining` tasks."""
