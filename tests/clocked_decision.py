"""A script that runs the decision service with a lease clock that a test can put forward.

The test writes the seconds to skip, in all, to the file `skip`. The clock copies them to `skipped` as it takes them.
"""

from pathlib import Path

from pfca_services.decision.on_workers import scheduler
from pfca_services.decision.on_workers.ledger import LeaseClock
from pfca_services.main import run_service


class SkippingClock(LeaseClock):
    skipped = 0.0

    def tick(self):
        super().tick()
        if (text := Path("skip").read_text()) and float(text) != self.skipped:  # it is empty while it is written
            self.skipped = float(text)
            Path("skipped").write_text(text)

    def __call__(self):
        return super().__call__() + self.skipped


if __name__ == "__main__":
    scheduler.LeaseClock = SkippingClock
    run_service("decision")
