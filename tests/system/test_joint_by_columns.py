"""A table split by columns: the fingerprint under encryption, and the matching of ids."""

import hmac
from dataclasses import replace

import pandas
import pytest

import pfca
from pfca.http.transport import Transport
from pfca.joint.contributor import Contributor
from pfca.joint.ids import padded_hashes
from pfca_common.errors import ConflictError
from pfca_common.lattice.lattice import render
from pfca_common.servers.store_records import ROSTER
from tests.cluster import Cluster, until
from tests.liar import Liar, with_one_count_raised
from tests.owners import contribute_all, contribute_each, put, send_ids, split_file, upload_of
from tests.tables import many_valued_table, supports, true_supports

BANK = b"patient,loan\nann,1\nbob,0\ncem,1\ndee,1\n"
INSURER = b"patient,claim\ndee,0\neve,1\nann,1\nbob,1\nfay,0\n"
JOINED = {frozenset(): 3, frozenset(["loan"]): 2, frozenset(["claim"]): 2, frozenset(["loan", "claim"]): 1}


@pytest.fixture(scope="module")
def cluster():
    """Its tasks are small, so that a job has several, and they fix some columns."""
    with Cluster(lease_seconds=15, task_seconds=0.3) as running:
        yield running


def opened(cluster, parts=None, **options):
    parts = parts or {"bank": BANK, "insurer": INSURER}
    return parts, cluster.client.open_joint("columns", parts, **{"max_rows": 9, "ids": "common", **options})


def leaves_out_a_chunk(liar, taken):
    return liar.count(taken, replace(taken.task, chunks=taken.task.chunks - 1))


def counts_a_chunk_twice(liar, taken):
    return liar.count(
        taken, replace(taken.task, chunks=taken.task.chunks + 1), lambda chunk, index: (max(0, chunk - 1), index)
    )


def swaps_two_inputs(liar, taken):
    first, *_, last = sorted(set().union(*taken.task.left, *taken.task.right) - {0})[:3]
    return liar.count(taken, None, lambda chunk, index: (chunk, {first: last, last: first}.get(index, index)))


def raises_one_count(liar, taken):
    return with_one_count_raised(taken.task, liar.count(taken))


@pytest.mark.parametrize(
    ("ids", "misdeeds"),
    [("same", (leaves_out_a_chunk, counts_a_chunk_twice)), ("common", (swaps_two_inputs, raises_one_count))],
)
def test_a_careful_lie_is_rejected_and_beside_an_honest_worker_the_result_is_exact(cluster, ids, misdeeds):
    text, scales = many_valued_table(4200, [("yes/no", 2)] * 4 + [("nominal", 3), ("ordinal", 3)], missing=0.1)
    parts, invitations = opened(cluster, split_file(text, "columns", 2, 0), max_rows=4200, scale=scales, ids=ids)
    method, liars = (
        Contributor(invitations["owner0"]).terms.method,
        [Liar(cluster, f"worker-{ids}-{n}") for n in (1, 2)],
    )
    assert min(method.chunks, method.tasks) > 1
    with cluster.workers_paused():
        job = contribute_each(parts, invitations)
        for liar, misdeed in zip(liars, misdeeds, strict=True):
            taken = liar.take(job)
            liar.answer(taken, misdeed(liar, taken))
        until(lambda: len(job.status().rejections) == 2)
    assert [(each.account, each.reason) for each in job.status().rejections] == [
        (liar.account, "a wrong reply: its counts do not match the checksum") for liar in liars
    ]
    assert supports(job.result(120)) == true_supports(pfca.read(text, scale=scales))


def test_an_owner_waits_for_the_others_ids_and_can_stop_and_come_again(cluster):
    _, invitations = opened(cluster)
    with pytest.raises(TimeoutError, match="has not got all owners' ids"):
        pfca.contribute(invitations["bank"], BANK, timeout=0)
    assert invitations["bank"].job.status().missing_ids == ("insurer",)
    with pytest.raises(ConflictError, match="already sent other ids"):
        pfca.contribute(invitations["bank"], BANK + b"eve,1\n")
    assert pfca.contribute(invitations["insurer"], INSURER).status().overlap == 3
    assert supports(pfca.contribute(invitations["bank"], BANK).result(60)) == JOINED
    with pytest.warns(pfca.Notice, match="no owner is told which of its objects were joined"):
        lattice = invitations["bank"].result(BANK)
    assert lattice.objects == ()
    assert "Only the objects that all owners have" in "".join(render(lattice, "summary"))


def test_ids_can_be_withdrawn_only_until_the_overlap_is_told(cluster):
    parts, invitations = opened(cluster)
    job = cluster.client.job(invitations["bank"].job_id)
    send_ids(invitations["bank"], b"patient,loan\nann,1\n")
    assert set(job.withdraw("bank").missing_ids) == {"bank", "insurer"}
    send_ids(invitations["insurer"], INSURER)
    pfca.contribute(invitations["bank"], BANK.replace(b"ann,1", b"ann,0"))
    status = job.withdraw("bank")  # its cells, and no more
    assert (status.missing_ids, status.missing_owners, status.overlap) == ((), ("bank", "insurer"), 3)
    with pytest.raises(ConflictError, match="the ids of bank stay, since the overlap has been told"):
        job.withdraw("bank")
    with pytest.raises(ConflictError, match="already sent other ids; others need a new job"):
        pfca.contribute(invitations["bank"], BANK + b"eve,1\n")
    stale = put(invitations["insurer"], upload_of(invitations["insurer"], INSURER), **{"Pfca-Ids": "0" * 32})
    assert "not in the order that the matching of ids gave" in stale.json()["cause"]
    lattice = contribute_all(parts, invitations)
    assert (supports(lattice), lattice.job["withdrawals"]) == (JOINED, {"bank": 2})


def test_the_padding_is_the_owners_own_and_the_same_after_a_restart(cluster):
    _, invitations = opened(cluster)
    bank, job = invitations["bank"], cluster.client.job(invitations["bank"].job_id)
    first = send_ids(bank, BANK)
    assert send_ids(bank, BANK) == first
    job.withdraw("bank")
    second = send_ids(bank, BANK)
    assert (second[:4], set(second[4:]) & set(first)) == (first[:4], set())
    # Even with the salt and the ids' key, all ids but one do not give it.
    salt = cluster.store.get(ROSTER, job.id).id_salts["bank"]
    for guess, with_salt in ((["ann", "bob", "cem"], salt), ([], salt), ([], "")):
        assert not set(padded_hashes(guess, "bank", 9, bank.id_key, with_salt)) & set(second[4:])


def test_ids_that_were_sent_without_a_salt_are_made_again(cluster):
    parts, invitations = opened(cluster)
    bank = invitations["bank"]
    hashes = [b"id:ann", b"id:bob", b"id:cem", b"id:dee", *(b"fill:bank:%d" % number for number in range(4, 9))]
    body = b"".join(sorted(hmac.digest(bank.id_key, each, "sha256")[:16] for each in hashes))
    Transport(bank.url, bank.token).fetch("PUT", f"/jobs/{bank.job_id}/ids", content=body)
    assert supports(contribute_all(parts, invitations)) == JOINED


def test_with_no_id_in_common_the_job_fails_and_names_the_usual_causes(cluster):
    _, invitations = opened(cluster)
    send_ids(invitations["bank"], BANK.upper().replace(b"PATIENT,LOAN", b"patient,loan"))
    with pytest.raises(pfca.JobError, match=r"no id in common.*case.*leading zeros.*another column"):
        pfca.contribute(invitations["insurer"], INSURER)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (b"row,loan\n1,1\n2,0\n3,1\n", {}, "the column 'patient', by which the job matches"),
        (b"row,loan\n1,1\n2,0\n3,1\n", {"names": "row"}, "the column 'patient', by which the job matches"),
        (b"loan\n1\n0\n1\n", {}, "the column 'patient', by which the job matches"),
        (pandas.DataFrame({"loan": [1, 0]}, index=[7, 3]), {}, "the column 'patient', by which the job matches"),
        (b"row,patient,loan\n1,ann,1\n", {"names": "row"}, "leave out --names"),
    ],
)
def test_a_table_without_the_id_column_that_the_coordinator_named_is_refused(cluster, table, options, cause):
    _, invitations = opened(cluster, ids="same", names="patient")
    assert "by the ids in the column 'patient'" in invitations["bank"].job.status().terms[1]
    with pytest.raises(pfca.InputError, match=cause):
        pfca.contribute(invitations["bank"], table, **options)


def test_the_id_column_is_found_wherever_it_stands(cluster):
    _, invitations = opened(cluster, names="patient")
    frame = pandas.DataFrame({"patient": ["dee", "ann", "bob"], "claim": [0, 1, 1]}).set_index("patient")
    parts = {"bank": b"loan,patient\n1,ann\n0,bob\n1,dee\n", "insurer": frame}
    assert supports(contribute_all(parts, invitations)) == JOINED


def test_an_id_column_that_only_the_template_suggests_may_be_replaced_on_purpose(cluster):
    _, invitations = opened(cluster, ids="same")
    renamed = BANK.replace(b"patient", b"customer")
    with pytest.raises(pfca.InputError, match="the column 'patient'"):
        pfca.contribute(invitations["bank"], renamed)
    assert pfca.contribute(invitations["bank"], renamed, names="customer").status().missing_owners == ("insurer",)


@pytest.mark.parametrize("numbered", [False, True])
def test_a_match_by_position_shows_in_the_status_and_the_result(cluster, numbered):
    _, invitations = opened(cluster, {"bank": b"loan\n", "insurer": b"claim\n"}, ids="same")
    parts = {"bank": b"id,loan\n1,1\n2,0\n3,1\n", "insurer": b"id,claim\n1,1\n2,1\n3,0\n"}
    parts = parts if numbered else {"bank": b"loan\n1\n0\n1\n", "insurer": b"claim\n1\n1\n0\n"}
    with pytest.warns(pfca.Notice, match="matched by position"):
        job = contribute_each(parts, invitations)
    assert supports(job.result(60)) == JOINED
    for text in (" ".join(job.status().notices), "".join(render(job.result(), "summary"))):
        assert "rows of bank, insurer are matched by position" in text
