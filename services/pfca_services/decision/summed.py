"""Decision's side of the jobs whose owners count for themselves: it decrypts the sum of each round."""

import hmac
import itertools
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from cryptography.exceptions import InvalidTag

from pfca_common.counting.plan import Plan
from pfca_common.jobs.job import JobRecord, Progress
from pfca_common.jobs.masks import KEY_HOLDER, Group, masked, tagged, unseal
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import GROUP, ROUND, SUMS, sum_entry
from pfca_common.sets.arrays import Ints
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.keys import KeyFolder
from pfca_services.decision.open_job import OpenJob
from pfca_services.decision.searches.summed import SummedSearch, no_table


class SumTaker:
    """Takes the sums that ingestion has stored. They stay encrypted there, and are opened again after a restart."""

    def __init__(self, keys: KeyFolder, open_job: Callable[[JobRecord], OpenJob[SummedSearch]]) -> None:
        self._keys, self._open_job = keys, open_job
        self._between_rounds: dict[str, tuple[OpenJob[SummedSearch], Group | None]] = {}  # by run

    def take(self, job: JobRecord) -> None:
        """Ask for the job's next round, or hand its findings on."""
        started = time.perf_counter()
        kept = self._between_rounds.pop(job.run, None)
        held, group = kept or (self._open_job(job), None)
        held.take(job)
        if job.unmasks and not group:  # only with round 1, or the service could answer later ones as a group of its own
            group = held.store.get(GROUP, job.id, "group")
        search = held.search
        counts = search.length
        while search.rounds_taken < job.round and (search.asked or not search.rounds_taken):
            search.rounds_taken, counts = search.rounds_taken + 1, search.length
            is_first = search.rounds_taken == 1
            slots = self._slots(held, group, counts + job.plan.further_slots * is_first)
            if is_first:
                search.further_slots = slots[counts:]
            search.asked = search.take_sum(slots[:counts])

        def taken(job: JobRecord) -> JobRecord:
            return replace(job, counts=job.counts + counts).timed("decide", time.perf_counter() - started)

        if (following := search.asked) is None:
            held.conclude(taken)
        else:
            progress = Progress(waiting_for="ingestion")
            asking = partial(replace, round=job.round + 1, has_sums=False, starts=0, progress=progress)
            held.update(lambda job: asking(taken(job)), [ROUND.put(following)])
            self._between_rounds[job.run] = held, group
        if job.method.has_rounds:
            held.broker.call("ingestion", job.id)

    def discard_unused(self, store: Store) -> None:
        runs = list(self._between_rounds)  # before asking, so that a newer run is not judged
        for run in itertools.filterfalse(store.runs_in_use(), runs) if runs else ():
            self._between_rounds.pop(run, None)

    def _slots(self, held: OpenJob[SummedSearch], group: Group | None, length: int) -> Ints:
        """The sum of the round that the search is taking."""
        job, plan, round = held.job, held.job.plan, held.search.rounds_taken
        entries = (sum_entry(round, chunk) for chunk in range(-(-(length + plan.tag_slots) // plan.parameters.degree)))
        sums = [held.store.get(SUMS, job.id, each) for each in entries]
        if held.keys.mandate:
            parts = [*sums, group.pin.encode(), group.digest] if group else sums
            self._keys.open_once(job.run, held.keys, round, parts)
        chunks = [_opened(held.decryptor, each, plan) for each in sums]
        slots = np.concatenate(_unmasked(held, group, chunks) if group else chunks)
        if slots[length:].any():
            raise no_table()
        return slots[:length]


def _unmasked(held: OpenJob[SummedSearch], group: Group, chunks: list[Ints]) -> list[Ints]:
    """The sum without the key holder's masks. If it has a tag, that is checked, and then set to zero."""
    plan, round = held.job.plan, held.search.rounds_taken
    shared = group.pair_keys(KEY_HOLDER, held.keys.exchange_key, group.exchange_keys)
    modulus = plan.parameters.plain_modulus
    chunks = list(masked(chunks, KEY_HOLDER, shared, round, held.search.sets_digest, modulus))
    if plan.tag_slots:
        try:
            key = unseal(group.sealed, shared[group.first])
        except (KeyError, ValueError, InvalidTag):
            raise no_table("the key of the sum's tag is not from the group") from None
        given = chunks[-1].tobytes()
        chunks[-1][-plan.tag_slots :] = 0
        *_, last = tagged(chunks, key, group.pin, round, modulus)
        if not hmac.compare_digest(last.tobytes(), given):
            raise no_table("the sum's tag is wrong")
    return chunks


def _opened(decryptor: Decryptor, payload: bytes, plan: Plan) -> Ints:
    """The slots of one sum.

    Under `--min-group`, ingestion sends z and y = size · z, which are both 0 for a group that is too small.
    """
    if plan.shape.min_group is None:
        return decryptor.open(payload, 1).ravel()
    (z, y), modulus = decryptor.open(payload, 2), plan.parameters.plain_modulus
    present = np.flatnonzero(z)
    inverses = np.array([pow(each, -1, modulus) for each in z[present].tolist()], dtype=np.int64)
    y[present] = y[present] * inverses % modulus
    sizes: Ints = y
    return sizes
