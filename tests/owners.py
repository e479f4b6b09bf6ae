"""Splits tables among owners, and acts for them."""

from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np

import pfca
from pfca.joint.contributor import Contributor
from pfca_common.options.read_options import ReadOptions
from pfca_common.servers.store_records import SUMS
from pfca_common.storage.records import decode
from pfca_services.decision.decryptor import Decryptor
from tests.cluster import until
from tests.tables import random_context

WHOLE = random_context(12, 4, seed=3)


def part(context, rows=slice(None), columns=slice(None)):
    objects, attributes = np.array(context.objects, dtype=object), np.array(context.attributes, dtype=object)
    return pfca.Context(objects[rows], attributes[columns], context.incidence[rows][:, columns])


def split(context, join, owners, seed=0):
    """Parts of uneven size, each with its rows and columns in an order of its own."""
    generator, (height, width) = np.random.default_rng(seed), context.incidence.shape
    size = height if join == "rows" else width
    shares = np.split(generator.permutation(size), np.sort(generator.choice(range(1, size), owners - 1, replace=False)))
    if join == "rows":
        return {f"owner{n}": part(context, rows, generator.permutation(width)) for n, rows in enumerate(shares)}
    return {f"owner{n}": part(context, generator.permutation(height), columns) for n, columns in enumerate(shares)}


def opened(cluster, join, context=WHOLE, owners=2, seed=0, client=None, **options):
    parts = split(context, join, owners, seed)
    return parts, (client or cluster.client).open_joint(join, parts, **{"max_rows": len(context.objects), **options})


def send_ids(invitation, table):
    contributor = Contributor(invitation)
    return contributor.contribution.send_ids(contributor.read(table, ReadOptions(), lambda notice: None))


def contribute_each(parts, invitations):
    """Every owner that has yet to, contributes. Returns the job."""
    job = next(iter(invitations.values())).job
    for owner in job.status().missing_ids:
        send_ids(invitations[owner], parts[owner])
    for owner in job.status().missing_owners:
        pfca.contribute(invitations[owner], parts[owner])
    return job


def contribute_all(parts, invitations):
    return contribute_each(parts, invitations).result(60)


def put(invitation, body, **headers):
    headers = {"Authorization": f"Bearer {invitation.token}", "Pfca-Pin": invitation.pin, **headers}
    url = f"{invitation.url}/v1/jobs/{invitation.job_id}/contribution"
    return httpx.put(url, content=body, headers=headers, trust_env=False)


def upload_of(invitation, table):
    contributor = Contributor(invitation)
    contribution = contributor.contribution.upload(contributor.read(table, ReadOptions(), print), print, None)
    return b"".join(contribution.ciphertexts())


def split_file(text, join, owners, seed):
    """A CSV's rows or columns, shared out among owners. Each part keeps the header and the ids."""
    generator, (header, *body) = np.random.default_rng(seed), [line.split(b",") for line in text.splitlines()]
    cells = np.array([header, *generator.permutation(body)])
    shares = np.array_split(generator.permutation(range(1, cells.shape[join == "columns"])), owners)
    parts = [cells.take([0, *share], axis=int(join == "columns")) for share in shares]
    return {f"owner{n}": b"".join(b",".join(row) + b"\n" for row in part) for n, part in enumerate(parts)}


def with_rows(text, keep):
    """The CSV with only the rows whose id `keep` accepts."""
    header, *rows = text.splitlines(keepends=True)
    return header + b"".join(row for row in rows if keep(row.partition(b",")[0].decode()))


def decrypted_by_decision(cluster, parts, invitations):
    """Run a job, and return it with every slot of the sums, which is all that decision can decrypt."""
    with cluster.paused("decision") as pause:
        pause()
        job = contribute_each(parts, invitations)
        plan = until(lambda: (stored := cluster.store.job(job.id)).has_sums and stored).plan
        secret_key = decode(cluster.files("keys", job.id)[0].read_bytes(), bytes)
        decryptor, sums = (
            Decryptor(plan.parameters, plan.parameters.degree, secret_key),
            cluster.store.entries(SUMS, job.id),
        )
        held = {key.decode().partition(":")[0] for key in cluster.redis("store").keys(f"*{job.id}*")}
        assert held <= {"job", "receipt", "terms", "table", "levels", "public", "evaluation", "roster", "sums"}
        assert cluster.redis("broker").keys(f"*{job.id}*") == []
    parts = 2 if plan.shape.min_group else 1
    return job, np.hstack([decryptor.open(sums[entry], parts) for entry in sorted(sums, key=int)])


def contribute_together(parts, invitations, **options):
    """All owners stay until the job needs no more of them. Returns the job."""
    with ThreadPoolExecutor(len(parts)) as pool:
        jobs = pool.map(lambda owner: pfca.contribute(invitations[owner], parts[owner], timeout=90, **options), parts)
        return list(jobs)[-1]


def await_round(job, number):
    return until(lambda: (status := job.status()).state == "collecting" and status.round == number and status)
