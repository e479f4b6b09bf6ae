"""A script that runs the fork server of the tests' clusters, which has done the imports of every service.

In a folder with a file `skip`, decision gets a lease clock that a test can put forward. The test writes the seconds to
skip, in all, to that file. The clock copies them to `skipped` as it takes them.
"""

from pathlib import Path

from pfca.cluster import fork_server
from pfca_services.decision.on_workers import scheduler
from pfca_services.decision.on_workers.ledger import LeaseClock

SERVICES = ("ingestion", "decision", "assembler", "worker")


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
    scheduler.LeaseClock = lambda: SkippingClock() if Path("skip").exists() else LeaseClock()
    fork_server.SHARED += tuple(f"pfca_services.{service}.service" for service in SERVICES)
    fork_server.main()
