"""What a service that cheats can do to a joint job, and what it sees."""

from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import chisquare

from pfca_common.counting.rounds import Round
from pfca_common.encryption.seal import scheme_for
from pfca_common.jobs.terms import Terms, pin
from pfca_common.servers.store_records import ROSTER, ROUND, SUMS, TERMS, sum_entry
from pfca_common.storage.records import decode, encode
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.keys import KeyFolder
from tests.cluster import until
from tests.consortium import Consortium
from tests.tables import random_context

WHOLE, LIVE = random_context(60, 4, seed=1), "search = 'live'"


def opener(cluster, job):
    """Decrypts the first ciphertext of an upload with the key holder's secret."""
    stored = cluster.store.job(job.id)
    parameters, secret_key = (
        stored.plan.parameters,
        KeyFolder(cluster.processes.folder / "keys").load(stored.run).secret_key,
    )
    decryptor = Decryptor(parameters, parameters.degree, secret_key)
    return lambda upload: decryptor.open(upload[: parameters.ciphertext_bytes(1)], 1).ravel()


def is_uniform(slots):
    """The counts here are below 1,000, and in the first slots. Of 4 random ones, all are that small once in 10⁷."""
    spread = chisquare(np.bincount(slots % 65537 * 32 // 65537, minlength=32)).pvalue
    return spread > 1e-9 and (slots[:4] % 65537).max() > 1000


def rewrite(cluster, job, kind, change):
    """As a service that cheats would."""
    cluster.store.update(cluster.store.job(job.id), writes=[kind.put(change(cluster.store.get(kind, job.id)))])


def met(cluster, tmp_path, terms="", owners=3, key_holder=None):
    """All have greeted, and none has yet seen the group."""
    group = Consortium(tmp_path, WHOLE, owners, terms=terms, key_holder=key_holder).open(cluster.client)
    for name in group.parts:
        rewrite(cluster, group.job, ROSTER, lambda roster: replace(roster, missing_greetings=(*group.parts,)))
        group.step(name)
    rewrite(cluster, group.job, ROSTER, lambda roster: replace(roster, missing_greetings=()))
    return group, cluster.store.get(ROSTER, group.job.id).greetings


def show(cluster, owners, greetings):
    rewrite(cluster, owners.job, ROSTER, lambda roster: replace(roster, greetings=greetings, missing=(*owners.parts,)))


def show_group(cluster, owners, greetings, group):
    """Show only these owners' key offers, and keep the uploads so far."""
    rewrite(cluster, owners.job, ROSTER, lambda roster: replace(roster, greetings={n: greetings[n] for n in group}))


def ask(cluster, owners, sets):
    asked = Round.of(np.array(sets), 4)
    cluster.store.update(cluster.store.job(owners.job.id), writes=[ROUND.put(asked)])
    opened = {"round": asked.number, "round_digest": asked.digest, "missing": (*owners.parts,)}
    rewrite(cluster, owners.job, ROSTER, lambda roster: replace(roster, **opened))


def serve_terms(cluster, owners, change):
    """Change the terms before the invitations are written, which then pin the changed ones."""
    terms = change(decode(cluster.store.get(TERMS, owners.job.id), Terms))
    rewrite(cluster, owners.job, TERMS, lambda _: encode(terms))
    pinned = {"pin": pin(encode(terms)), "key_fingerprint": pin(terms.public_key)}
    owners.invitations = {name: replace(each, **pinned) for name, each in owners.invitations.items()}


@contextmanager
def before_decision(cluster, owners, round=1):
    """Two owners answer up to this round. Yields the job's record, while decision has yet to see the round's sum."""
    stored = partial(cluster.store.job, owners.job.id)
    for number in range(1, round + 1):
        until(lambda number=number: (job := stored()).state == "collecting" and job.round == number)
        with cluster.paused("decision") as pause:
            pause()
            owners.step(*["owner0", "owner1"] * (2 if number == 1 else 1))  # the key exchange takes a pass of its own
            job = until(lambda: (job := stored()).has_sums and job)
            if number == round:
                yield job


def with_offsets(cluster, job, offsets):
    """The first ciphertext of the present round's sum, with these numbers added. `offsets` has them by slot."""
    scheme, slots = scheme_for(job.plan.parameters), np.zeros(job.plan.parameters.degree, dtype=np.int64)
    slots[list(offsets)] = list(offsets.values())
    total = scheme.unpack(cluster.store.get(SUMS, job.id, sum_entry(job.round, 0)), 1)
    scheme.operations.add_plain_inplace(total, scheme.encode(slots))
    return scheme.pack(total)


def add_to_sum(cluster, job, offsets):
    cluster.store.update(job, writes=[SUMS.put(with_offsets(cluster, job, offsets), sum_entry(job.round, 0))])
