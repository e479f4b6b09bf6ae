"""The caps on a request's process. The system enforces them, and they grow with a table that is within the limits."""

import math
import resource
from contextlib import suppress
from dataclasses import dataclass, field

from pfca_common.options.limits import MB, Limits

# Bytes of memory that reading or rendering may need, for each of these.
_COSTS = {"received": 60, "max_unzipped_mb": 6 * MB, "max_objects": 400, "max_cells": 30}


@dataclass(frozen=True)
class Allowance(Limits):
    """Limits that widen this process's caps by what each amount that they let through will cost.

    A small file can hold a large table, so no cap that follows from the upload's size alone would admit every table.
    """

    granted: dict[str, float] = field(default_factory=dict)

    def check(self, limit: str, amount: float, what: str) -> None:
        super().check(limit, amount, what)
        if limit in _COSTS:
            self.grant(limit, amount)

    def grant(self, kind: str, amount: float) -> None:
        self.granted[kind] = max(self.granted.get(kind, 0), amount * _COSTS[kind])
        growth = 1 + sum(self.granted.values()) / (max(self.max_request_memory_mb, Limits.max_request_memory_mb) * MB)
        _cap(resource.RLIMIT_DATA, self.max_request_memory_mb * MB + sum(self.granted.values()))
        _cap(resource.RLIMIT_CPU, self.max_request_seconds * growth)


def _cap(kind: int, amount: float) -> None:
    hard = resource.getrlimit(kind)[1]
    with suppress(ValueError):  # macOS takes no cap on memory
        resource.setrlimit(kind, (min(math.ceil(amount), 2**62 if hard == resource.RLIM_INFINITY else hard), hard))
