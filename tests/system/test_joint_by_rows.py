"""A table split by rows: owners count for themselves, and ingestion adds."""

import numpy as np
import pytest

import pfca
from pfca.joint.contributor import Contributor
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.errors import ConflictError
from pfca_common.lattice.lattice import render
from tests.owners import WHOLE, contribute_all, decrypted_by_decision, opened, put, split
from tests.tables import context_of, random_context, supports, true_supports


def test_decision_gets_the_sum_and_no_single_owners_counts(cluster):
    parts = {"a": context_of([[1, 0]] * 3 + [[1, 1]] * 5), "b": context_of([[1, 0]] * 4 + [[1, 1]] * 6 + [[0, 0]])}
    job, slots = decrypted_by_decision(cluster, parts, cluster.client.open_joint("rows", parts, max_rows=20))
    assert sorted(slots[slots > 0]) == [1, 7, 11]
    lattice = job.result(60)
    assert (lattice.job["worker_seconds"], lattice.job["exposure"]) == (0, "nothing, since no worker takes part")


def test_no_worker_is_needed_and_the_bounds_on_rows_change_no_work(cluster):
    context = random_context(3000, 15)
    parts, methods = split(context, "rows", 3), []
    for bounds in ({"max_rows": 3000, "max_distinct_rows": 1}, {"max_rows": 1_000_000}):
        invitations = cluster.client.open_joint("rows", parts, min_support=700, **bounds)
        methods.append(Contributor(invitations["owner0"]).terms.method)
        with cluster.workers_paused():
            lattice = contribute_all(parts, invitations)
        for concept in lattice:
            columns = [context.attributes.index(attribute) for attribute in concept.intent]
            assert concept.support == context.incidence[:, columns].all(axis=1).sum()
        together = context.incidence.T.astype(int) @ context.incidence
        assert len(lattice) == 1 + (np.triu(together) >= 700).sum()  # no three attributes share that many objects
    assert [method.chunks * method.inputs for method in methods] == [2**15 // 8192] * 2


def test_an_upload_that_is_no_table_fails_the_job_with_the_reason(cluster):
    parts, invitations = opened(cluster, "rows")
    terms = Contributor(invitations["owner0"]).terms
    garbage = Encryptor(terms.plan.parameters, terms.public_key).encrypt(np.arange(8192))
    assert put(invitations["owner0"], garbage).status_code == 200
    with pytest.raises(pfca.JobError, match="do not add up to a table"):
        contribute_all(parts, invitations)


@pytest.mark.parametrize("search", ["exhaustive", "guided"])
def test_a_job_starts_without_an_owner_who_stays_away_and_names_those_who_are_in(cluster, search):
    parts, invitations = opened(cluster, "rows", owners=3, min_owners=2, search=search)
    job = cluster.client.job(invitations["owner0"].job_id)
    assert "as soon as 2 owners are in" in " ".join(invitations["owner1"].job.status().terms)
    pfca.contribute(invitations["owner0"], parts["owner0"])
    with pytest.raises(ConflictError, match="at least 2 owners, but has 1"):
        job.start()
    pfca.contribute(invitations["owner2"], parts["owner2"])
    assert job.start().state == "counting"
    with pytest.raises(ConflictError, match="takes no contributions"):
        pfca.contribute(invitations["owner1"], parts["owner1"])

    lattice, stayed = job.result(60), [name not in parts["owner1"].objects for name in WHOLE.objects]
    assert supports(lattice) == true_supports(context_of(WHOLE.incidence[stayed]))
    assert (lattice.job["owners"], lattice.job["absent_owners"]) == (["owner0", "owner2"], ["owner1"])
    assert "the tables of owner0, owner2, and without owner1" in "".join(render(lattice, "summary"))


def test_without_the_term_a_job_needs_all_its_owners(cluster):
    parts, invitations = opened(cluster, "rows", owners=3)
    for owner in ("owner0", "owner1"):
        pfca.contribute(invitations[owner], parts[owner])
    with pytest.raises(ConflictError, match="opened without --min-owners"):
        cluster.client.job(invitations["owner0"].job_id).start()
