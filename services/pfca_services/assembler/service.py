"""The assembler process: it orders the concepts, checks them against the plain table, and stores the result."""

import time
from collections import defaultdict
from dataclasses import asdict, replace
from importlib.metadata import version

from pfca_common.jobs.job import JobRecord
from pfca_common.jobs.roster import Roster
from pfca_common.lattice.conversion import to_record
from pfca_common.options.settings import Settings
from pfca_common.planning.description import exposure
from pfca_common.servers.broker import Broker
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import FINDINGS, RESULT, TABLE, WORKING, StoredTable
from pfca_services.assembler.assembly import assemble, associations_of, no_lattice, rounded_for
from pfca_services.assembler.audit import audit
from pfca_services.consumer import JobConsumer

STAGES = ("read", "keys", "owners", "encrypt", "upload", "count", "decide", "assemble")


def serve(settings: Settings) -> None:
    broker, store = Broker(settings.require("broker_url")), Store(settings.require("store_url"))

    def emit(job: JobRecord) -> None:
        started = time.perf_counter()
        table = store.get(TABLE, job.id)
        context = table.context.context() if table.context else None
        findings, audit_seconds = store.get(FINDINGS, job.id), 0.0
        associations = associations_of(job, findings, table, context, settings.limits)
        lattice = (
            assemble(job, findings, table, context) if job.options.has_lattice else no_lattice(table, associations)
        )
        if context is not None and job.options.has_lattice:
            assembled = time.perf_counter()
            audit(lattice, context.incidence, job.counted_by)
            audit_seconds = time.perf_counter() - assembled
            if job.options.round_to:  # decision has rounded a joint job's findings
                lattice = rounded_for(job, lattice, context)
        lattice = replace(lattice, associations=associations)
        job = job.timed("verify", audit_seconds).timed("assemble", time.perf_counter() - started)
        named = table.context if job.options.keeps_names else None
        result = to_record(lattice, named, table.scales, _report(job, store.roster(job), table))
        store.update(job, lambda _: job.entering("done"), [RESULT.put(result), *(kind.drop() for kind in WORKING)])

    JobConsumer("assembler", broker, store, lambda job: job.state == "assembling", emit).serve(settings)


def _report(job: JobRecord, roster: Roster, table: StoredTable) -> dict[str, object]:
    """The result's "job" entry."""
    return {
        "id": job.id,
        "pfca": version("pfca"),
        **({"study": asdict(table.purpose)} if table.purpose else {}),
        "search": job.plan.search,
        "direction": job.plan.shape.direction,
        **job.facts(roster),
        **({"left_out": table.left_out} if job.options.min_group and table.context else {}),
        **({"most_changed": table.most_changed} if table.most_changed else {}),
        "seconds": _stages(job),
        "worker_seconds": round(job.worker_seconds, 3),
        "verify_seconds": round(job.seconds.get("verify", 0.0), 3),
        **({} if job.plan.shape.hides_items else {"counts": job.counts}),
        **({"rounds": job.round, "owner_bytes": job.owner_bytes} if job.owner_bytes else {}),
        "exposure": exposure(job.plan),
    }


def _stages(job: JobRecord) -> dict[str, float]:
    """The job's time by stage. Decrypting is subtracted from the workers' time, and what no stage took is waiting."""
    measured = defaultdict(float, job.seconds)
    measured["decide"] += measured["decrypt"]
    measured["count"] += max(0.0, measured["counting"] - measured["decrypt"])
    if measured["workers"]:  # the whole time from the key to the findings, which is all that format 4 and earlier noted
        measured["count"] += max(0.0, measured["workers"] - measured["encrypt"] - measured["decide"])
    measured["upload"] = max(measured["upload"], measured["upload keys"])  # which go up side by side
    left = total = round(max(measured["read"], measured["read"] + time.time() - job.created), 3)
    stages = {}
    for stage in (stage for stage in STAGES if stage != "upload" or measured[stage]):
        stages[stage] = round(min(measured[stage], left), 3)
        left = max(0.0, left - stages[stage])
    return {**stages, "wait": round(left, 3), "total": total}
