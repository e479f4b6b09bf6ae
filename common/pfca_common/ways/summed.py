"""Owners of rows count for themselves, and ingestion adds their uploads. No worker takes part."""

from collections.abc import Iterator

import numpy as np

from pfca_common.arrays import Ints
from pfca_common.counting.digits import as_numbers
from pfca_common.counting.plan import Plan, Shape, Split
from pfca_common.counting.slots import Rows
from pfca_common.encryption.parameters import flooded_parameters, sum_parameters
from pfca_common.errors import InputError
from pfca_common.limits import MB
from pfca_common.settings import Settings
from pfca_common.ways.base import Way
from pfca_common.ways.cost import Estimate, encryption_ms, product_ms, seconds
from pfca_common.wording import counted, duration


class SummedGroups(Way):
    """A slot holds the number of rows with one combination of levels, and a chunk is one ciphertext of those."""

    has_workers = False
    inputs = 1
    exposure = "nothing, since no worker takes part"

    @classmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        bound, owners, size = shape.count_bound, len(shape.parts), shape.min_group
        parameters = flooded_parameters(bound, owners, factors=size + 1) if size else sum_parameters(bound, owners)
        if parameters is None:
            raise InputError(
                f"--min-group {size:,} is too large for secure parameters in a split by rows; 31 always fits"
            )
        yield Plan("exhaustive", shape, parameters, 1, (1, shape.combinations), settings.planned_workers)

    @property
    def counts(self) -> int:
        return self.shape.combinations

    @property
    def chunks(self) -> int:
        return -(-self.counts // self.parameters.degree)

    def chunks_of(self, part: int) -> range:
        return range(self.chunks)

    def slots(self, rows: Rows, part: int = 0) -> Iterator[Iterator[Ints]]:
        groups = np.zeros(self.chunks * self.parameters.degree, dtype=np.int64)
        np.add.at(groups, as_numbers(rows.cells, self.shape.levels), rows.weights)
        return (iter([chunk]) for chunk in np.split(groups, self.chunks))

    @property
    def reply_lanes(self) -> int:
        return self.parameters.degree  # every slot stands alone

    @property
    def ingestion_multiplies(self) -> bool:
        return bool(self.shape.min_group)

    def estimate(self) -> Estimate:
        """The owners encrypt side by side. Ingestion then checks and adds each upload, and decision decrypts."""
        parameters, top = self.parameters, self.parameters.top_level
        encrypt = seconds(parameters, self.chunks * encryption_ms(parameters))
        wall = encrypt + seconds(parameters, self.chunks * (8 + 0.6 * top * len(self.shape.parts)))
        if size := self.shape.min_group:  # a tree of products, two floods, and a second decryption
            wall += seconds(parameters, self.chunks * (size * product_ms(parameters, top) + 40))
        return Estimate(0, 0, encrypt, 1 + wall, 0, 0, 0)

    def verification(self, split: Split | None) -> str:
        return "no workers"

    def estimated_time(self) -> str:
        cost = self.estimate()
        return f"{duration(cost.wall_seconds)}; encryption {duration(cost.encrypt_seconds)} for each owner"

    def outline(self) -> dict[str, str]:
        return {
            "Packing": f"each owner counts its own rows, and encrypts {counted(self.chunks, 'ciphertext')}",
            "Estimated time": self.estimated_time(),
            "Estimated traffic": f"{self.upload_bytes / MB:,.1f} MB from each owner",
        }
