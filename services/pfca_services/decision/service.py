"""The decision process. Its Celery task makes a job's key; its scheduler then sees the job through the counting.

Where owners of rows have counted for themselves, the task also decrypts the sum of each round.
"""

import hashlib
import logging
import time
from dataclasses import replace

from pfca_common.encryption.seal import scheme_for
from pfca_common.encryption.secret_key import new_key_pair
from pfca_common.errors import JobError
from pfca_common.jobs.job import JobRecord
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import Broker
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import COLUMN_VALUES, ENDORSEMENT, EVALUATION_KEYS, LEDGER, PUBLIC_KEY
from pfca_services.consumer import SWEEP_SECONDS, JobConsumer, failing_on_error, traffic_with_workers
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.keys import KeyFolder, mandate_of
from pfca_services.decision.on_workers.scheduler import Scheduler
from pfca_services.decision.open_job import OpenJob
from pfca_services.decision.summed import SumTaker
from pfca_services.runtime import repeat

log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    broker, store = Broker(settings.require("broker_url")), Store(settings.require("store_url"))
    keys = KeyFolder(settings.require("key_folder"))
    log.info("the key holder's key, for [key_holder] in a study file, is %s", keys.signing_key.public)
    scheduler = Scheduler(broker, traffic_with_workers(settings, store), store, keys, settings)
    sums = SumTaker(keys, lambda job: OpenJob(job, keys.load(job.run), broker, store, settings.limits))

    def make_keys(job: JobRecord) -> None:
        if job.key_holder not in (None, keys.signing_key.public):
            raise JobError(f"the study names another key holder than this deployment's, {keys.signing_key.public}")
        if job.unmasks and not job.plan.tag_slots:
            raise JobError("the key holder signs no job whose sum has no tag; upgrade the deployment's ingestion")
        started = time.perf_counter()
        secret_key, public_key = new_key_pair(scheme_for(job.plan.parameters))
        fingerprint = hashlib.sha256(public_key).hexdigest()

        def announce(job: JobRecord) -> JobRecord:
            job = replace(job.timed("keys", time.perf_counter() - started), key_fingerprint=fingerprint)
            return job.entering("collecting" if job.split else "counting")

        writes = [PUBLIC_KEY.put(public_key), LEDGER.drop()]
        if job.key_holder:
            values = None if job.plan.shape.is_cross_table else store.get(COLUMN_VALUES, job.id)
            mandate = mandate_of(replace(job, key_fingerprint=fingerprint), values)
            writes.append(ENDORSEMENT.put(keys.store_endorsed(job.run, secret_key, mandate)))
        else:
            keys.store(job.run, secret_key)
        if job.method.ingestion_multiplies:
            decryptor = Decryptor(job.plan.parameters, job.method.reply_lanes, secret_key, job.method.copies)
            writes.append(EVALUATION_KEYS.put(decryptor.evaluation_keys()))
        store.update(job, announce, writes)
        log.info("job=%s public key %s", job.id, fingerprint)
        broker.call("ingestion", job.id)
        scheduler.wake()

    def is_due(job: JobRecord) -> bool:
        return job.state == "queued" or (job.state == "counting" and job.has_sums)

    def attend(job: JobRecord) -> None:
        if job.state == "queued":
            make_keys(job)
        else:
            sums.take(job)

    def discard_keys() -> float:
        keys.discard_unused(store)
        sums.discard_unused(store)
        for job in store.active_jobs():  # so that no owner contributes in vain
            with failing_on_error(store, job):
                if job.state == "collecting" and not keys.path(job.run).exists():
                    keys.load(job.run)
        return SWEEP_SECONDS

    repeat(discard_keys)
    repeat(scheduler.step)
    JobConsumer("decision", broker, store, is_due, attend).serve(settings)
