"""The stated limits on a job, and the refusal that names the one passed."""

import gzip
import io
from dataclasses import dataclass

from pfca_common.errors import LimitError

MB = 2**20
BROKER_HEADROOM_MB = 1024  # for evaluation keys, tasks and replies, which PFCA_MAX_BROKER_MB does not count
TOO_MANY_PREMISES = (
    "the target has too many premises (PFCA_MAX_PREMISES); lower --max-premise, raise --min-support, "
    "or use fewer columns"
)


@dataclass(frozen=True)
class Limits:
    """The limits on a job's size. Each field is set by the variable of its name, in capitals, after `PFCA_`."""

    max_upload_mb: int = 512
    max_unzipped_mb: int = 2048
    max_objects: int = 10_000_000
    max_attributes: int = 10_000
    max_cells: int = 500_000_000
    max_json_values: int = 10_000_000
    max_concepts: int = 1_000_000
    max_exhaustive: int = 24  # this and the next are exponents of two
    max_conditions: int = 26
    max_bounded_counts: int = 5_000_000
    max_guided_counts: int = 5_000_000
    max_premises: int = 100_000
    max_work_hours: float = 100
    max_broker_mb: int = 2048
    max_request_memory_mb: int = 900  # this and the next grow with the size of a request's table
    max_request_seconds: float = 300
    max_request_processes: int = 2

    def check(self, limit: str, amount: float, what: str) -> None:
        """Refuse an amount above the named limit. `what` describes it, as in "the table has 12 objects"."""
        allowed = getattr(self, limit)
        if amount > allowed:
            raise LimitError(f"{what}, but the limit is {allowed:,} (PFCA_{limit.upper()})")

    def check_shape(self, objects: int, attributes: int, is_held: bool = True) -> None:
        """Refuse a table that is too large. The limit on cells applies only if some service holds the cells."""
        self.check("max_objects", objects, f"the table has {objects:,} objects")
        self.check("max_attributes", attributes, f"the table has {attributes:,} attributes")
        self.check("max_cells", objects * attributes * is_held, f"the table has {objects * attributes:,} cells")

    def check_unzipped(self, size: int, label: str) -> None:
        self.check("max_unzipped_mb", size / MB, f"{label} unzips to {size / MB:,.1f} MB or more")

    def unzipped_size(self, data: bytes, label: str) -> int:
        """Measures what a gzip file holds without keeping any of it, and stops at the limit."""
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while file.read(MB):
                self.check_unzipped(file.tell(), label)
            return file.tell()
