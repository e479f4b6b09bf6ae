"""The key holder opens one sum for each round, and accepts it only as the owners' group sent it."""

import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

import pfca
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.jobs.masks import KEY_HOLDER, Group, masked, seal, tagged
from pfca_common.options.limits import Limits
from pfca_common.servers.broker import Broker
from pfca_common.servers.store_records import ENDORSEMENT, GROUP, PUBLIC_KEY, ROSTER, ROUND, SUMS, sum_entry
from pfca_common.storage.records import encode
from pfca_services.decision.keys import KeyFolder
from pfca_services.decision.open_job import OpenJob
from pfca_services.decision.summed import SumTaker
from tests.cheats import LIVE, WHOLE, add_to_sum, before_decision, rewrite, serve_terms, with_offsets
from tests.cluster import until
from tests.consortium import Consortium
from tests.owners import part
from tests.studies import edited
from tests.tables import random_context, supports, true_supports

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
OFFSETS, NO_LATTICE = {1: 1, 2: 2}, "lattice = false\ntarget = 'a0'"


def consortium(cluster, folder, terms="", owners=2, table=WHOLE, join="rows"):
    return Consortium(folder, table, owners, join, terms, cluster.key_holder).open(cluster.client)


def decided(cluster, job):
    """The job's record, once decision has dealt with its sum."""
    return until(lambda: ((now := cluster.store.job(job.id)).state, now.round) != ("counting", job.round) and now)


@pytest.mark.parametrize(("terms", "round"), [("", 1), (LIVE, 2), (NO_LATTICE, 1)])
def test_the_key_holder_refuses_a_sum_with_offsets_on_neighbouring_slots(cluster, tmp_path, terms, round):
    with before_decision(cluster, consortium(cluster, tmp_path, f"{terms}\nround_to = 5"), round) as job:
        add_to_sum(cluster, job, OFFSETS)
    assert "the sum's tag is wrong" in decided(cluster, job).error


@pytest.mark.parametrize(("terms", "round", "errors"), [("", 1, {0, 1, 2, 3}), (LIVE, 2, {0, 1, 2})])
def test_without_a_key_holder_the_same_offsets_get_into_the_result(cluster, tmp_path, terms, round, errors):
    owners = Consortium(tmp_path, WHOLE, 2, terms=terms).open(cluster.client)
    with before_decision(cluster, owners, round) as job:
        add_to_sum(cluster, job, OFFSETS)
    found, true = supports(owners.finish() if terms else owners.job.result(60)), true_supports(WHOLE)
    assert {found[intent] - count for intent, count in true.items()} == errors


def test_a_change_to_the_tag_is_refused(cluster, tmp_path):
    with before_decision(cluster, consortium(cluster, tmp_path)) as job:
        add_to_sum(cluster, job, {-1: 1})
    assert "the sum's tag is wrong" in decided(cluster, job).error


@pytest.mark.parametrize("change", [{"sealed": seal(bytes(32), bytes(32))}, {"sealed": b""}, {"first": KEY_HOLDER}])
def test_the_key_holder_takes_no_key_of_the_tag_but_the_one_that_the_group_sealed(cluster, tmp_path, change):
    with before_decision(cluster, consortium(cluster, tmp_path)) as job:
        group = cluster.store.get(GROUP, job.id, "group")
        cluster.store.update(job, writes=[GROUP.put(replace(group, **change), "group")])
    assert "the key of the sum's tag is not from the group" in decided(cluster, job).error


def make_up_the_sum(cluster, job, counts):
    """Put these counts in place of a later round's sum, masked and tagged by a group of the service alone."""
    own, key, parameters = X25519PrivateKey.generate(), bytes(32), job.plan.parameters
    group = Group("pin", {"service": own.public_key().public_bytes_raw()}, "service")
    shared = group.pair_keys("service", own, {KEY_HOLDER: cluster.store.get(ENDORSEMENT, job.id).exchange_key})
    sets, modulus = cluster.store.get(ROUND, job.id).digest, parameters.plain_modulus
    chunks = tagged([np.pad(counts, (0, parameters.degree - len(counts)))], key, group.pin, job.round, modulus)
    [slots] = masked(chunks, "service", shared, job.round, sets, modulus)
    total = Encryptor(parameters, cluster.store.get(PUBLIC_KEY, job.id)).encrypt(slots)
    group = replace(group, sealed=seal(key, shared[KEY_HOLDER]))
    cluster.store.update(job, writes=[GROUP.put(group, "group"), SUMS.put(total, sum_entry(job.round, 0))])


@pytest.mark.parametrize(("restarts", "refusal"), [(False, "the sum's tag is wrong"), (True, "second sum for round 1")])
def test_a_later_round_cannot_come_from_a_group_that_the_service_has_made_up(cluster, tmp_path, restarts, refusal):
    """The next round's sets would show which of the made-up counts equal an exact count of the round before."""
    with before_decision(cluster, consortium(cluster, tmp_path, f"{LIVE}\nround_to = 5"), 2) as job:
        make_up_the_sum(cluster, job, [60, *[20] * 6])
        if restarts:
            cluster.kill("decision")
    cluster.revive()
    assert refusal in str(decided(cluster, job).error)


def keyed_anew(cluster, job, **changes):
    """The job's record, once the key holder has answered the request for another key."""
    cluster.store.update(cluster.store.job(job.id), lambda job: replace(job, state="queued", **changes))
    Broker(cluster.server_url("broker", "ingestion")).call("decision", job.id)
    return until(lambda: (now := cluster.store.job(job.id)).state != "queued" and now)


def test_the_key_holder_signs_no_plan_without_the_tag(cluster, tmp_path):
    job = cluster.store.job(consortium(cluster, tmp_path).job.id)
    assert "signs no job whose sum has no tag" in keyed_anew(cluster, job, plan=replace(job.plan, tag_slots=0)).error


@pytest.mark.parametrize(
    ("tag_slots", "signed", "refusal"),
    [
        (0, None, r"signed other terms .*in plan\)"),
        (0, {"unmasks": False}, r"signed other terms .*in unmasks\)"),
        (1, {}, "plan does not follow from its terms .*tag_slots"),
    ],
)
def test_an_owner_sends_nothing_under_a_plan_without_the_whole_tag(cluster, tmp_path, sent, tag_slots, signed, refusal):
    owners = consortium(cluster, tmp_path)
    plan = replace(cluster.store.job(owners.job.id).plan, tag_slots=tag_slots)
    if signed is not None:
        assert keyed_anew(cluster, owners.job, plan=plan, **signed).state == "collecting"
    key, endorsement = (cluster.store.get(kind, owners.job.id) for kind in (PUBLIC_KEY, ENDORSEMENT))
    serve_terms(cluster, owners, lambda terms: replace(terms, plan=plan, public_key=key, endorsement=endorsement))
    with pytest.raises(pfca.InputError, match=refusal):
        owners.step("owner0")
    assert sent == {}
    owners.job.cancel()


def test_nor_can_the_tag_be_taken_out_of_the_jobs_record_afterwards(cluster, tmp_path):
    with before_decision(cluster, consortium(cluster, tmp_path)) as job:
        cluster.store.update(job, lambda job: replace(job, plan=replace(job.plan, tag_slots=0)))
    assert "no longer has the terms that the key holder signed" in decided(cluster, job).error


@pytest.mark.parametrize(("restarts", "refusal"), [(False, "has got another key"), (True, "no longer has the terms")])
def test_a_new_key_file_ends_the_use_of_the_key_in_memory(cluster, tmp_path, restarts, refusal):
    with before_decision(cluster, consortium(cluster, tmp_path, LIVE), 2) as job:
        cluster.store.update(job, lambda job: replace(job, state="queued"))
    until(lambda: cluster.store.job(job.id).key_fingerprint != job.key_fingerprint)
    if restarts:
        cluster.kill("decision")
    cluster.store.update(cluster.store.job(job.id), lambda _: job)
    cluster.revive()
    Broker(cluster.server_url("broker", "ingestion")).call("decision", job.id)
    assert refusal in str(decided(cluster, job).error)


def test_of_many_sums_for_one_round_under_several_spellings_of_the_id_one_is_opened(cluster, tmp_path):
    owners, start = consortium(cluster, tmp_path), threading.Barrier(16)

    def outcome(spelling, total):
        """Each thread stands for a decision process, to which the store shows a sum of its own."""
        keys = KeyFolder(cluster.processes.folder / "keys")
        store = SimpleNamespace(get=lambda kind, *entry: total if kind is SUMS else cluster.store.get(kind, *entry))
        taker = SumTaker(keys, lambda job: OpenJob(job, keys.load(job.run), None, store, Limits()))
        start.wait()
        with pytest.raises(pfca.PfcaError) as raised:
            taker.take(cluster.store.job(spelling))
        return str(raised.value)

    with before_decision(cluster, owners) as job:
        copies = {job.id.upper() + "X": job, f"{job.id} ": job, f"./{job.id}": replace(job, id=f"./{job.id}")}
        cluster.redis("store").mset({f"job:{spelling}": encode(record) for spelling, record in copies.items()})
        sums = [with_offsets(cluster, job, {0: offset}) for offset in range(1, 17)]
        with ThreadPoolExecutor(16) as pool:
            outcomes = list(pool.map(outcome, [*copies] * 3 + [job.id] * 7, sums))
    causes = "the sum's tag is wrong", "a second sum", "no job", "not one that pfca makes"
    assert [sum(cause in each for each in outcomes) for cause in causes] == [1, 6, 6, 3]
    assert "a second sum for round 1" in decided(cluster, job).error  # not even the true one


def test_a_key_holder_without_owners_keys_opens_one_sum_too(cluster, tmp_path):
    owners = consortium(cluster, tmp_path, LIVE)
    study = edited(owners.study, tmp_path, *(x for key in owners.keys.values() for x in (f"key = '{key.public}'", "")))
    owners.open(cluster.client, study)
    owners.contribute = lambda name, wait: pfca.contribute(owners.invitations[name], owners.parts[name], wait=wait)
    with before_decision(cluster, owners, 2) as job:
        other = with_offsets(cluster, replace(job, round=1), {0: 1})
        cluster.store.update(job, writes=[SUMS.put(other, sum_entry(1, 0))])
        cluster.kill("decision")
    cluster.revive()
    assert "a second sum for round 1" in str(decided(cluster, job).error)


@pytest.mark.parametrize(
    ("join", "terms", "what"), [("rows", LIVE, "tag"), ("columns", "ids = 'common'", "ids")], ids=["rows", "columns"]
)
def test_an_owner_stops_if_the_first_owner_seals_another_key_the_second_time(cluster, tmp_path, join, terms, what):
    owners = consortium(cluster, tmp_path, terms, 3, join=join)
    owners.step()
    unsealed = cluster.store.get(ROSTER, owners.job.id)

    def seal_again():
        rewrite(cluster, owners.job, ROSTER, lambda _: unsealed)
        owners.step("owner0")

    for _ in range(2):  # a service that loses the seal gets the same key again
        seal_again()
        owners.step("owner1")
    with sqlite3.connect(tmp_path / "owner0.key.journal") as journal:
        assert journal.execute("DELETE FROM entries_1 WHERE name = 'id key'").rowcount == 1
    seal_again()
    with pytest.raises(pfca.InputError, match=f"owner0 has sealed another key of the {what} than before"):
        owners.step("owner1")
    owners.job.cancel()


def test_an_owner_waits_for_the_key_of_the_tag_which_the_service_never_gets(cluster, tmp_path, sent):
    owners = consortium(cluster, tmp_path)
    owners.step()
    with pytest.raises(TimeoutError, match="exchange keys"):
        owners.contribute("owner1", timeout=0)
    assert sent == {}
    owners.step("owner0")
    with sqlite3.connect(tmp_path / "owner0.key.journal") as journal:
        [(key,)] = journal.execute("SELECT value FROM entries_1 WHERE name = 'id key'")
    roster = cluster.store.get(ROSTER, owners.job.id)
    assert (roster.greetings["owner0"].sealed.keys(), key in encode(roster)) == ({"owner1", KEY_HOLDER}, False)
    assert supports(owners.finish("owner1")) == true_supports(WHOLE)


def test_a_job_that_starts_without_the_first_owner_gets_its_tag_from_the_next(cluster, tmp_path):
    owners = consortium(cluster, tmp_path, "min_owners = 2", 3)
    owners.step("owner2", "owner1")
    owners.job.start()
    present = np.isin(WHOLE.objects, owners.parts["owner0"].objects, invert=True)
    assert supports(owners.finish("owner1", "owner2")) == true_supports(part(WHOLE, present))


@pytest.mark.parametrize("is_changed", [False, True])
def test_where_the_counts_fill_their_ciphertext_the_tag_takes_one_more(cluster, tmp_path, is_changed):
    table = random_context(8, 13)
    owners = consortium(cluster, tmp_path, "search = 'exhaustive'", table=table)
    with before_decision(cluster, owners) as job:
        assert (job.method.counts, job.method.chunks) == (job.plan.parameters.degree, 2)
        if is_changed:
            add_to_sum(cluster, job, {-1: 1})
    if is_changed:
        assert "the sum's tag is wrong" in decided(cluster, job).error
    else:
        assert supports(owners.job.result(60)) == true_supports(table)


def test_a_tagged_job_without_a_lattice_has_the_associations_of_one_with_a_lattice(cluster, tmp_path):
    owners = consortium(cluster, tmp_path, f"{NO_LATTICE}\nround_to = 5\nstratify = ['site']")
    plan = cluster.store.job(owners.job.id).plan
    alone = owners.finish()
    owners.study = edited(owners.study, tmp_path, "lattice = false", "")
    whole = owners.open(cluster.client).finish()
    assert (plan.search, plan.tag_slots, alone.job["lattice"]) == ("associations", 4, False)
    assert alone.associations() == whole.associations() != []
