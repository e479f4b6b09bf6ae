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

    max_upload_mb: int = 512  #: The size of an uploaded file.
    max_unzipped_mb: int = 2048  #: The size that an upload, or a saved result, unzips to.
    max_objects: int = 10_000_000  #: The objects of a table.
    max_attributes: int = 10_000  #: The attributes of a table, after scaling.
    max_cells: int = 500_000_000  #: Objects × attributes, and in live search the cells of the sets.
    max_json_values: int = 10_000_000  #: The JSON values in a table, or in a joint job's proposal.
    max_concepts: int = 1_000_000  #: The concepts in a result.
    max_exhaustive: int = 24  #: The counts of exhaustive search, as an exponent of two.
    max_conditions: int = 26  #: The supports derived from those counts, as an exponent of two, and at least that one.
    max_bounded_counts: int = 5_000_000  #: The counts of bounded search. An owner of rows uploads 10 bytes for each.
    max_guided_counts: int = 5_000_000  #: The counts of guided or live search. An owner applies its own to each round.
    max_premises: int = 100_000  #: A target's premises: by rows all possible ones, and else the tested ones.
    max_work_hours: float = 100  #: A job's estimated worker time.
    max_broker_mb: int = 2048  #: The input ciphertexts on the broker. Jobs that do not fit together take turns.
    max_request_memory_mb: int = 900  #: The memory of a request's process, which grows with its table. Linux only.
    max_request_seconds: float = 300  #: Its processor time, likewise. Also the longest pause in a download.
    max_request_processes: int = 2  #: Such processes at once, for each kind of request and for each user.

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
