"""A study that names its key holder, against a service that wants the exact counts."""

from dataclasses import replace

import numpy as np
import pytest

import pfca
from pfca_common.encryption.seal import scheme_for
from pfca_common.encryption.secret_key import new_key_pair
from pfca_common.jobs.mandate import Mandate
from pfca_common.jobs.terms import pin
from pfca_common.servers.store_records import ROSTER, SUMS
from pfca_common.storage.records import decode, encode
from tests.cheats import LIVE, WHOLE, before_decision, is_uniform, met, opener, serve_terms, show_group
from tests.client.command import pfca as command
from tests.cluster import until
from tests.consortium import Consortium
from tests.studies import edited
from tests.tables import supports, true_supports, write_csv

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
BY_ROWS = ["", LIVE, "search = 'bounded'"]


def consortium(cluster, folder, terms="", join="rows"):
    return Consortium(folder, WHOLE, 2, join, terms, cluster.key_holder).open(cluster.client)


def without_owners_keys(owners, folder):
    return edited(
        owners.study, folder, *(text for key in owners.keys.values() for text in (f"key = '{key.public}'", ""))
    )


@pytest.mark.parametrize(
    ("join", "terms"),
    [
        *(("rows", f"{each}\nround_to = 5\ntarget = 'a0'\nstratify = ['site']") for each in BY_ROWS),
        ("rows", "min_group = 3"),
        ("columns", "ids = 'common'\ntarget = 'a0'"),
    ],
)
def test_the_result_is_that_of_the_same_study_without_a_key_holder(cluster, tmp_path, join, terms):
    owners = consortium(cluster, tmp_path, terms, join)
    signed = owners.finish()
    owners.study = edited(owners.study, tmp_path, "[key_holder]", "", f"key = '{cluster.key_holder}'", "")
    plain = owners.open(cluster.client).finish()
    assert supports(signed) == supports(plain)
    assert "target" not in terms or signed.associations() == plain.associations()
    assert "the terms name no key holder, so the owners trust the service" in owners.job.status().terms[-1]


def with_a_foreign_key(terms):
    return replace(terms, public_key=new_key_pair(scheme_for(terms.plan.parameters))[1])


def without_the_signature(terms):
    return replace(terms, endorsement=None)


def with_a_foreign_key_in_the_mandate_too(terms):
    terms = with_a_foreign_key(terms)
    mandate = replace(decode(terms.endorsement.mandate, Mandate), key_fingerprint=pin(terms.public_key))
    return replace(terms, endorsement=replace(terms.endorsement, mandate=encode(mandate)))


def with_a_foreign_key_for_the_masks(terms):
    return replace(terms, endorsement=replace(terms.endorsement, exchange_key=bytes(range(32))))


def without_the_key_holder(terms):
    return replace(with_a_foreign_key(terms), proposal=replace(terms.proposal, key_holder=None))


@pytest.mark.parametrize("join", ["rows", "columns"])
@pytest.mark.parametrize(
    ("cheat", "refusal"),
    [
        (with_a_foreign_key, "signed other terms .*key_fingerprint"),
        (without_the_signature, "has not signed this job"),
        (with_a_foreign_key_in_the_mandate_too, "has not signed this job"),
        (with_a_foreign_key_for_the_masks, "has not signed this job"),
        (without_the_key_holder, "key_holder.key is not set in the job"),
    ],
)
def test_an_owner_sends_nothing_under_a_key_that_is_not_the_key_holders(cluster, tmp_path, sent, join, cheat, refusal):
    owners = consortium(cluster, tmp_path, "round_to = 5", join)
    serve_terms(cluster, owners, cheat)
    with pytest.raises(pfca.InputError, match=refusal):
        owners.contribute("owner0")
    assert (sent, cluster.store.get(ROSTER, owners.job.id).greetings) == ({}, {})
    owners.job.cancel()


def test_owners_without_keys_check_the_signature_too(cluster, tmp_path, sent):
    owners = consortium(cluster, tmp_path)
    study = without_owners_keys(owners, tmp_path)
    owners.open(cluster.client, study)
    assert "trust the service not to scale their counts" in owners.job.status().terms[-1]
    pfca.contribute(owners.invitations["owner0"], owners.parts["owner0"], study=study)
    serve_terms(cluster, owners, with_a_foreign_key)
    with pytest.raises(pfca.InputError, match="signed other terms"):
        pfca.contribute(owners.invitations["owner1"], owners.parts["owner1"], study=study)
    assert list(sent) == [owners.invitations["owner0"].token]


@pytest.mark.parametrize("join", ["rows", "columns"])
def test_the_service_cannot_show_owners_a_rounding_that_it_hides_from_the_key_holder(cluster, tmp_path, sent, join):
    owners = consortium(cluster, tmp_path, join=join)
    owners.study = edited(owners.study, tmp_path, "max_rows", "round_to = 5\nmax_rows")

    def rounding(terms):
        return replace(terms, proposal=replace(terms.proposal, options=replace(terms.proposal.options, round_to=5)))

    serve_terms(cluster, owners, rounding)
    with pytest.raises(pfca.InputError, match=r"signed other terms .*options"):
        owners.contribute("owner0")
    assert sent == {}


@pytest.mark.parametrize("join", ["rows", "columns"])
@pytest.mark.parametrize("also", [{}, {"key_holder": None, "unmasks": False}])
def test_nor_can_it_take_the_rounding_out_of_the_jobs_record_afterwards(cluster, tmp_path, join, also):
    owners = consortium(cluster, tmp_path, "round_to = 5", join)
    job = cluster.store.job(owners.job.id)
    cluster.store.update(job, lambda job: replace(job, options=replace(job.options, round_to=None), **also))
    with pytest.raises(pfca.JobError, match="no longer has the terms that the key holder signed"):
        owners.finish()


def summed(cluster, owners, change):
    """Let the owners answer, and change the sum before decision sees it."""
    with before_decision(cluster, owners) as job:
        scheme = scheme_for(job.plan.parameters)
        total = scheme.unpack(cluster.store.get(SUMS, job.id, "0"), 1)
        change(scheme, total)
        cluster.store.update(job, writes=[SUMS.put(scheme.pack(total), "0")])


def times_five(scheme, total):
    once = scheme.unpack(scheme.pack(total), 1)
    for _ in range(4):
        scheme.operations.add_inplace(total, once)


def plus_one(scheme, total):
    scheme.operations.add_plain_inplace(total, scheme.encode((np.arange(scheme.parameters.degree) == 0).astype(int)))


@pytest.mark.parametrize("terms", BY_ROWS)
def test_a_scaled_sum_fails_the_job(cluster, tmp_path, terms):
    summed(cluster, owners := consortium(cluster, tmp_path, f"{terms}\nround_to = 5"), times_five)
    with pytest.raises(pfca.JobError, match="the sum was altered"):
        owners.job.result(60)


def test_without_a_key_holder_in_the_study_the_scaled_sum_gives_the_exact_supports(cluster, tmp_path):
    summed(cluster, owners := Consortium(tmp_path, WHOLE, 2, terms="round_to = 5").open(cluster.client), times_five)
    assert supports(owners.job.result(60)) == {intent: 5 * count for intent, count in true_supports(WHOLE).items()}


def test_the_service_gets_no_second_sum_opened(cluster, tmp_path):
    owners = consortium(cluster, tmp_path, LIVE)
    owners.step("owner0", "owner1", "owner0", "owner1")
    job = until(lambda: (job := cluster.store.job(owners.job.id)).round == 2 and job.state == "collecting" and job)
    scheme = scheme_for(job.plan.parameters)
    plus_one(scheme, total := scheme.unpack(cluster.store.get(SUMS, job.id, "0"), 1))
    cluster.kill("decision")
    again = {"state": "counting", "round": 1, "has_sums": True}
    cluster.store.update(job, lambda job: replace(job, **again), [SUMS.put(scheme.pack(total), "0")])
    cluster.revive()
    with pytest.raises(pfca.JobError, match="a second sum for round 1"):
        owners.job.result(60)


def test_the_sum_is_uniform_until_the_key_holder_takes_its_masks_off(cluster, tmp_path):
    owners = consortium(cluster, tmp_path)
    decrypted, seen = opener(cluster, owners.job), []
    summed(cluster, owners, lambda scheme, total: seen.append(decrypted(scheme.pack(total))))
    assert is_uniform(seen[0])
    assert supports(owners.job.result(60)) == true_supports(WHOLE)


def test_two_groups_cannot_be_passed_off_as_one(cluster, tmp_path):
    owners, true = met(cluster, tmp_path, "min_owners = 2", 4, cluster.key_holder)
    for group in (("owner2", "owner3"), ("owner0", "owner1")):
        show_group(cluster, owners, true, group)
        owners.step(*group)
    with pytest.raises(pfca.JobError, match="the sum was altered"):
        owners.job.result(60)


def test_the_signing_key_outlasts_a_restart_and_is_replaced_by_removing_its_file(cluster, tmp_path):
    owners, before = consortium(cluster, tmp_path), cluster.key_holder
    for is_removed in (False, True):
        starts = cluster.log("decision").count("ed25519:")
        cluster.kill("decision")
        if is_removed:
            (cluster.processes.folder / "keys/signing.key").unlink()
        cluster.revive()
        until(lambda starts=starts: cluster.log("decision").count("ed25519:") > starts)
        assert (cluster.key_holder == before) != is_removed
    assert supports(owners.finish()) == true_supports(WHOLE)  # a job that is open needs no further signature
    with pytest.raises(pfca.InputError, match=f"names another key holder than this deployment's, {cluster.key_holder}"):
        owners.open(cluster.client)


def test_the_terms_name_the_key_holder_and_a_rehearsal_does_without(cluster, tmp_path):
    owners = consortium(cluster, tmp_path)
    owners.invitations["owner0"].save(tmp_path / "invitation")
    shown = command("status", tmp_path / "invitation").stdout
    assert f"key is {cluster.key_holder}" in shown
    assert "alone can unmask the sum, and refuses the owners' sum if the service has changed it" in " ".join(
        shown.split()
    )
    tables = [write_csv(tmp_path / f"{name}.csv", part) for name, part in owners.parts.items()]
    assert "the keys in the study are ignored" in command("run", *tables, "--study", owners.study).stderr


@pytest.mark.parametrize(
    ("lines", "refusal"),
    [
        ("", "key_holder.key is missing"),
        ("key = 'ed25519:short'", "the whole line that its decision service logs"),
        ("round_to = 5", "belongs to the whole study"),
    ],
)
def test_a_mistake_under_key_holder_is_named(tmp_path, lines, refusal):
    (tmp_path / "study.toml").write_text(f"[columns.a0]\n[key_holder]\n{lines}\n")
    with pytest.raises(pfca.InputError, match=refusal):
        pfca.read(WHOLE, study=tmp_path / "study.toml")
