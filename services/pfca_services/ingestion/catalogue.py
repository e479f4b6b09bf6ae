"""Counts and sizes of all jobs, without reading every job: ingestion files each job once, after its end."""

from collections import Counter
from functools import partial

from redis.client import Pipeline

from pfca_common.jobs.job import ENDED, JobRecord
from pfca_common.methods.on_workers import evaluation_key_bytes
from pfca_common.servers.store import Store, keys_of
from pfca_common.servers.store_records import EVALUATION_KEYS, PUBLIC_KEY

FILES = [f"ended:{state}" for state in ENDED]
AT_ONCE = 200
JOB_KEYS = PUBLIC_KEY, EVALUATION_KEYS  # an open job is charged for them in advance, and no ended job uses them again


def key_bytes(job: JobRecord) -> int:
    """What the job's keys will take, for its team's quota. A key pair is three polynomials over all primes."""
    parameters, method = job.plan.parameters, job.method
    pair = 3 * 8 * parameters.degree * (parameters.top_level + 1)
    return pair + (evaluation_key_bytes(job.plan) if method.ingestion_multiplies else 0)


class Catalogue:
    """Finds unfiled jobs by itself, so it also covers the jobs that an older pfca has ended."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def update(self) -> None:
        """File the jobs that have ended since the last time, and remove their keys."""
        total, active, *filed = self._lengths()
        if total > active + sum(filed):
            unfiled = [each.decode() for each in self._store.redis.zdiff(["jobs:all", "jobs:active", *FILES])]
            for start in range(0, len(unfiled), AT_ONCE):
                ids = unfiled[start : start + AT_ONCE]
                self._store.transaction(partial(self._file, ids), [f"job:{each}" for each in ids])

    def ended(self) -> Counter[str]:
        """The number of jobs in each state of `ENDED`."""
        self.update()
        return Counter(dict(zip(ENDED, self._lengths()[2:], strict=True)))

    def ended_before(self, time: float) -> list[str]:
        """Of the jobs that are filed."""
        found = (self._store.redis.zrange(key, "-inf", time, byscore=True, offset=0, num=AT_ONCE) for key in FILES)
        return [each.decode() for ids in found for each in ids]

    def stored_bytes(self, team: str) -> float:
        """What a team's ended jobs take, and what its open jobs took or were promised when they were accepted."""
        self.update()
        return float(sum(size for _, size in self._store.redis.zrange(f"sizes:{team}", 0, -1, withscores=True)))

    def charge(self, job: JobRecord, uploads: int = 0) -> None:
        """Count a team's open job with its records, and with the bytes that its keys and uploads will take."""
        if job.team:
            size = self._size(job.id) + key_bytes(job) + uploads
            self._store.redis.zadd(f"sizes:{job.team}", {job.id: size}, xx=True)

    def _lengths(self) -> list[int]:
        pipeline = self._store.redis.pipeline().zcard("jobs:all").scard("jobs:active")
        for key in FILES:
            pipeline.zcard(key)
        return list(pipeline.execute())

    def _file(self, ids: list[str], pipeline: Pipeline) -> None:
        ended = [(job, submission.team) for job, submission, _ in self._store.with_records(ids) if job.state in ENDED]
        pipeline.multi()
        for job, team in ended:
            pipeline.zadd(f"ended:{job.state}", {job.id: job.entered})
            pipeline.unlink(*(kind.key(job.id) for kind in JOB_KEYS))
            if team:
                pipeline.zadd(f"sizes:{team}", {job.id: self._size(job.id)})

    def _size(self, job_id: str) -> int:
        pipeline = self._store.redis.pipeline(transaction=False)
        for key in {*keys_of(job_id)} - {kind.key(job_id) for kind in JOB_KEYS}:
            pipeline.memory_usage(key, samples=0)
        return sum(filter(None, pipeline.execute()))
