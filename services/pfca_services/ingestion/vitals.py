"""Which services are alive and reach the broker, and so whom a job is really waiting for."""

from pfca_common.jobs.job import JobRecord
from pfca_common.servers.store import Store
from pfca_services.consumer import HEARTBEAT_SECONDS

SILENT_SECONDS = 4 * HEARTBEAT_SECONDS
IN_WORDS = {"ingestion": "ingestion", "decision": "the key holder", "assembler": "the assembler"}


class Vitals:
    """The services' heartbeats at one moment."""

    def __init__(self, store: Store) -> None:
        self.heartbeats, self.now = store.heartbeats(), store.now()

    def fault(self, service: str) -> str | None:
        """What keeps the service from its work. Nothing is known of a service that has never sent a heartbeat."""
        if (last := self.heartbeats.get(service)) is None:
            return None
        if self.now - last.time > SILENT_SECONDS:
            return f"{IN_WORDS[service]}, whose heartbeat has stopped"
        return None if last.reaches_broker else f"the broker, which {IN_WORDS[service]} cannot reach"

    def faults(self) -> list[str]:
        return [
            fault
            for service, words in IN_WORDS.items()
            if (fault := self.fault(service) if service in self.heartbeats else f"{words}, which has sent no heartbeat")
        ]

    def awaited(self, job: JobRecord) -> str | None:
        """The service that holds the job up. None if the job's own record says what it waits for."""
        if job.state == "counting":
            is_summing = not (job.method.has_workers or job.has_sums)
            service = "ingestion" if is_summing else "decision"
            is_unattended = is_summing and job.progress.seconds_left is None
            return self.fault(service) or ("ingestion" if is_unattended else None)
        return self.fault({"queued": "decision", "assembling": "assembler"}.get(job.state, ""))


def obstacles(store: Store) -> list[str]:
    """All that a new job would have to wait for."""
    return Vitals(store).faults() + ["a worker"] * (not store.census().workers)
