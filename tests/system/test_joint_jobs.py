"""Several owners, one lattice: through the real API, with encryption on each owner's side."""

import pickle
import socket
from dataclasses import replace

import httpx
import numpy as np
import pytest

import pfca
from pfca_common.errors import AccessError, ConflictError
from pfca_common.lattice.lattice import render
from tests.cluster import until
from tests.liar import Liar, shifted
from tests.owners import WHOLE, contribute_all, contribute_each, opened, part, put, split, upload_of
from tests.relay import Relay
from tests.tables import random_context, supports, true_supports


@pytest.mark.parametrize("join", ["rows", "columns"])
def test_an_owner_adds_the_extents_that_its_table_determines(cluster, join):
    parts, invitations = opened(cluster, join, random_context(400, 6), owners=4, min_support="1%")
    joint, own = contribute_all(parts, invitations), parts["owner0"]
    whole = random_context(400, 6)
    lattice = invitations["owner0"].result(own)
    for concept in lattice:
        has = whole.incidence[:, [whole.attributes.index(a) for a in concept.intent]].all(axis=1)
        extent = set(np.array(whole.objects)[has])
        if join == "rows":
            assert set(concept.extent) == extent & set(own.objects)
        elif set(concept.intent) <= set(own.attributes):
            assert set(concept.extent) == extent
        else:
            assert concept.extent is None
    assert joint.rules(0.4)
    assert pickle.loads(pickle.dumps(joint))._repr_svg_().count("<svg") == 1


def test_all_owners_use_the_scales_of_the_job(cluster, tmp_path):
    for name, text in {
        "like": "age,smokes\n",
        "a": "age,smokes\n30,yes\n35,no\n",
        "b": "smokes,age\nyes,70\nyes,80\n",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)
    template = dict.fromkeys("ab", tmp_path / "like.csv")
    invitations = cluster.client.open_joint("rows", template, max_rows=5, scale="age=50")
    lattice = contribute_all({owner: tmp_path / f"{owner}.csv" for owner in "ab"}, invitations)
    assert supports(lattice) == {frozenset(): 4, frozenset(["smokes"]): 3, frozenset(["smokes", "age>50"]): 2}


@pytest.mark.parametrize(("join", "ids"), [("rows", "same"), ("columns", "same"), ("columns", "common")])
def test_the_service_receives_and_stores_no_object_name_and_no_cell(cluster, join, ids):
    context = random_context(256, 4, mark="MARK")
    with Relay(cluster.ports["ingestion"]) as relay, cluster.paused("decision") as pause:
        client = pfca.Client(f"http://127.0.0.1:{relay.port}", cluster.token)
        parts, invitations = opened(cluster, join, context, client=client, ids=ids)
        pause()
        owner, invitation = next(iter(invitations.items()))
        again = b"" if ids == "common" else upload_of(invitation, parts[owner])
        job = contribute_each(parts, invitations)
        until(lambda: cluster.store.job(job.id).has_sums or cluster.redis("broker").pttl(f"in:{job.id}-0:open") == -1)
        uploads = [path.read_bytes() for path in cluster.files("uploads", job.id)]
        seen = relay.recorded() + b"".join(uploads)
        for server in map(cluster.redis, ("store", "broker")):
            seen += b"".join(server.get(key) for key in server.keys(f"*{job.id}*") if server.type(key) == b"string")
        # All that an owner sends beyond its request lines is the upload, which differs each time it is made.
        assert sum(upload in relay.recorded() for upload in uploads) == (4 if ids == "common" else 2)
        assert not again or again[:64] not in seen
    assert len(uploads) == (5 if ids == "common" else 2)  # with common ids, also two of hashes and their matching
    assert b"MARKa0" in seen
    assert b"MARKo" not in seen
    assert invitation.id_key not in seen
    for own in parts.values():
        for cells in (own.incidence, own.incidence.T):
            assert cells.tobytes()[:64] not in seen
            assert np.packbits(cells).tobytes()[:8] not in seen
    cluster.client.job(job.id).wait(60)
    until(lambda: not cluster.files("uploads", job.id))


def test_each_mistake_gets_a_clear_error_and_leaves_the_job_open(cluster):
    parts = split(WHOLE, "rows", 2)
    invitations = cluster.client.open_joint("rows", parts, max_rows=12, max_distinct_rows=10, search="guided")
    first, own = invitations["owner0"], parts["owner0"]
    for table, invitation, cause in [
        (part(own, columns=slice(1, None)), first, "is missing"),
        (random_context(3, 5), first, "is not one"),
        (random_context(13, 4), first, "13 rows, but the job allows owner0 12"),
        (
            pfca.Context(map(str, range(11)), WHOLE.attributes, np.arange(11)[:, None] >> np.arange(4) & 1),
            first,
            "11 distinct",
        ),
        (own, replace(first, pin="0" * 64), "not those that the invitation pins"),
        (own, replace(first, key_fingerprint="0" * 64), "not those that the invitation pins"),
    ]:
        with pytest.raises(pfca.InputError, match=cause):
            pfca.contribute(invitation, table)
    whole = upload_of(first, own)
    for body, headers, status, cause in [
        (whole, {"Pfca-Pin": "0" * 64}, 400, "another key"),
        (whole[:-1], {}, 400, "bytes instead of"),
        (whole + b"\0", {}, 413, "more than"),
        (whole[:-8] + b"\xff" * 8, {}, 400, "out of range"),
    ]:
        answer = put(first, body, **headers)
        assert (answer.status_code, cause in answer.json()["cause"]) == (status, True)
    status = first.job.status()
    assert (status.state, status.missing_owners) == ("collecting", ("owner0", "owner1"))

    assert pfca.contribute(first, own).status().missing_owners == ("owner1",)
    with pytest.raises(ConflictError, match="already contributed"):
        pfca.contribute(first, own)
    assert put(first, whole).status_code == 409
    assert supports(contribute_all(parts, invitations)) == true_supports(WHOLE)


def test_an_interrupted_upload_can_be_repeated(cluster):
    parts, invitations = opened(cluster, "rows")
    first = invitations["owner0"]
    body = upload_of(first, parts["owner0"])
    head = (
        f"PUT /v1/jobs/{first.job_id}/contribution HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {first.token}\r\n"
        f"Pfca-Pin: {first.pin}\r\nContent-Length: {len(body)}\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", cluster.ports["ingestion"])) as connection:
        connection.sendall(head.encode() + body[: len(body) // 2])
        until(lambda: cluster.files("uploads", first.job_id))
    until(lambda: not cluster.files("uploads", first.job_id))
    assert supports(contribute_all(parts, invitations)) == true_supports(WHOLE)


def test_owners_whose_ids_differ_are_told_so_and_a_wrong_first_one_can_be_withdrawn(cluster):
    parts, invitations = opened(cluster, "columns")
    job = pfca.contribute(invitations["owner0"], part(parts["owner0"], rows=slice(1, None)))
    with pytest.raises(ConflictError, match="ids of owner1 differ"):
        pfca.contribute(invitations["owner1"], parts["owner1"])
    assert cluster.client.job(job.id).withdraw("owner0").missing_owners == ("owner0", "owner1")
    assert supports(contribute_all(parts, invitations)) == true_supports(WHOLE)


def test_repeated_ids_cannot_be_matched(cluster, tmp_path):
    (tmp_path / "bank.csv").write_text("id,loan\nann,1\nann,0\n")
    owners = {"bank": tmp_path / "bank.csv", "insurer": WHOLE}
    invitations = cluster.client.open_joint("columns", owners, max_rows=20)
    with pytest.warns(pfca.Notice), pytest.raises(pfca.InputError, match="some ids are repeated"):
        pfca.contribute(invitations["bank"], tmp_path / "bank.csv")


def test_an_invitation_allows_nothing_else(cluster):
    invitation, other = opened(cluster, "rows")[1]["owner0"], opened(cluster, "rows")[1]["owner0"]
    client = pfca.Client(cluster.url, invitation.token)
    own = client.job(invitation.job_id)
    for forbidden in (
        client.jobs,
        own.cancel,
        own.resume,
        own.start,
        own.delete,
        lambda: own.withdraw("owner1"),
        client.job(other.job_id).status,
        lambda: client.submit(WHOLE),
        lambda: opened(cluster, "rows", client=client),
    ):
        with pytest.raises(AccessError):
            forbidden()
    assert put(replace(other, token=invitation.token), b"").status_code == 401
    assert invitation.token not in repr(invitation)


def test_garbage_is_rejected_even_in_the_first_reply_of_guided_search(cluster):
    liar, (parts, invitations) = Liar(cluster, "worker-garbage"), opened(cluster, "rows", search="guided")
    with cluster.workers_paused():
        for owner, invitation in invitations.items():
            job = pfca.contribute(invitation, parts[owner])
        taken = liar.take(job)
        liar.answer(taken, shifted(taken.task, liar.count(taken), np.random.default_rng(0).integers(0, 999, 8192)))
    assert "where none belong" in job.wait(60).rejections[0].reason
    assert supports(job.result()) == true_supports(WHOLE)
    cluster.redis("broker").acl_deluser(liar.account)


@pytest.mark.parametrize(
    ("join", "options", "cause"),
    [
        ("columns", {}, "occurs twice"),
        ("rows", {"granular": True}, "whole table"),
        ("rows", {"pad_rows": 99}, "--pad-rows"),
        ("rows", {"max_rows": 0}, "whole number"),
        ("rows", {"max_distinct_rows": 10**30}, "whole number"),
        ("rows", {"ids": "common"}, "needs --join columns"),
        ("rows", {"ids": "some"}, "same or common"),
        ("rows", {"min_owners": 1}, "from 2 to the 2 owners"),
        ("rows", {"min_owners": 3}, "from 2 to the 2 owners"),
        ("diagonal", {}, "by rows or by columns"),
    ],
)
def test_a_proposal_that_cannot_work_is_refused(cluster, join, options, cause):
    with pytest.raises(pfca.InputError, match=cause):
        cluster.client.open_joint(join, dict.fromkeys("ab", WHOLE), **{"max_rows": 20, **options})


@pytest.mark.parametrize(
    ("extra", "status"),
    [({"options": {"min_support": 5}}, 201), ({"options": {"minsupport": "5"}}, 400), ({"min_support": "5"}, 400)],
)
def test_a_misspelt_field_of_a_proposal_is_refused(cluster, extra, status):
    owners = [{"name": name, "scales": [{"column": "a"}], "max_rows": 9} for name in "ab"]
    answer = httpx.post(
        f"{cluster.url}/v1/joint-jobs",
        json={"split": "rows", "owners": owners, **extra},
        headers={"Authorization": f"Bearer {cluster.token}"},
        trust_env=False,
    )
    assert answer.status_code == status


@pytest.mark.parametrize("search", ["exhaustive", "guided"])
def test_only_a_guided_job_says_that_it_is_not_verified(cluster, search):
    job = contribute_each(*opened(cluster, "columns", search=search))
    texts = [" ".join(job.status().notices), *("".join(render(job.result(60), each)) for each in ("summary", "html"))]
    assert ["This joint job is not verified" in text for text in texts] == [search == "guided"] * 3


def test_a_hint_at_another_scale_sends_an_owner_to_the_coordinator(cluster):
    header, advice = b"tea,jam,egg\n", r"the coordinator must open the job with --scale '\*=0'"
    templates, quantities = dict.fromkeys("ab", header), header + b"0,2,0\n3,0,0\n1,1,4\n0,0,2\n0,2,2\n"
    with pytest.raises(pfca.InputError, match=advice):
        pfca.contribute(cluster.client.open_joint("rows", templates, max_rows=9)["a"], quantities)
    invitations = cluster.client.open_joint("rows", templates, max_rows=9, scale={"*": [1]})
    with pytest.warns(pfca.Notice, match=advice):
        pfca.contribute(invitations["a"], quantities)


def test_withdrawing_an_owner_who_has_not_contributed_is_an_error(cluster):
    job = cluster.client.job(opened(cluster, "rows")[1]["owner0"].job_id)
    with pytest.raises(ConflictError, match="owner0 has not contributed"):
        job.withdraw("owner0")


@pytest.mark.parametrize(
    ("row", "advice"),
    [
        (b"AB,1,40", r"'AB' is not among the scale's categories \('A', 'B'\); unless .* with that category$"),
        (b"A,sometimes,40", "if it is a real value, the coordinator must open the job"),
        (b"A,1,old", "if it is a real value, the coordinator must open the job"),
    ],
)
def test_an_owner_with_a_value_that_the_job_lacks_is_sent_to_the_coordinator(cluster, row, advice):
    header, scales = b"blood,smokes,age\n", {"blood": "nominal:A,B", "age": [50]}
    invitations = cluster.client.open_joint("rows", dict.fromkeys("ab", header), max_rows=9, scale=scales)
    with pytest.raises(pfca.InputError, match=advice):
        pfca.contribute(invitations["a"], header + b"B,0,60\n" + row)
