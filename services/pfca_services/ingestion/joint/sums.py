"""Where owners count for themselves, ingestion adds their uploads. Decision can read the sum, and no single upload."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pfca_common.encryption.seal import Ciphertext, scheme_for
from pfca_common.jobs.job import JobRecord, Progress
from pfca_common.jobs.masks import KEY_HOLDER, Group
from pfca_common.jobs.terms import pin
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import EVALUATION_KEYS, GROUP, SUMS, TERMS, sum_entry
from pfca_services.ingestion.joint.small_group_filter import SmallGroupFilter
from pfca_services.ingestion.joint.uploads import Uploads

log = logging.getLogger(__name__)

SUMS_AT_ONCE = 16


def add_up(job: JobRecord, uploads: Uploads, store: Store) -> None:
    """Store each chunk's sum, if need be without the small groups."""
    started, terms, owners = time.perf_counter(), uploads.terms, uploads.group
    chunks = len(uploads.chunks(owners[0]))
    scheme, level, writes = scheme_for(terms.plan.parameters), terms.plan.parameters.top_level, []
    finish: Callable[[Ciphertext], bytes] = scheme.pack
    if size := terms.plan.shape.min_group:
        finish = SmallGroupFilter(terms.plan.parameters, size, terms.public_key, store.get(EVALUATION_KEYS, job.id))
    if terms.proposal.masks_sum:
        keys = {name: offer.exchange_key for name, offer in uploads.roster.greetings.items()}
        sealed = uploads.roster.greetings[first := terms.first_of(keys)].sealed.get(KEY_HOLDER, b"")
        writes.append(GROUP.put(Group(pin(store.get(TERMS, job.id)), keys, first, sealed), "group"))
    for chunk in range(chunks):
        total = scheme.empty_ciphertext()
        scheme.operations.add_many([scheme.unpack(uploads.ciphertext(each, chunk, 0), level) for each in owners], total)
        writes.append(SUMS.put(finish(total), sum_entry(uploads.roster.round, chunk)))
        if len(writes) == SUMS_AT_ONCE:
            share = (chunk + 1) / chunks
            progress = Progress(share, (time.perf_counter() - started) * (1 / share - 1))
            store.update(job, partial(replace, progress=progress), writes)
            writes.clear()

    def hand_over(job: JobRecord) -> JobRecord:
        progress = Progress(1.0, waiting_for="the key holder")
        job = replace(job, owner_bytes=job.owner_bytes + uploads.size(owners[0].name))
        return replace(job.timed("count", time.perf_counter() - started), has_sums=True, starts=0, progress=progress)

    store.update(job, hand_over, writes)
    log.info("job=%s added up %d uploads", job.id, len(owners))
