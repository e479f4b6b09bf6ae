"""Owners with keys, against a coordinator and a service that cheat, and a key holder who helps them."""

import hashlib
import sqlite3
from dataclasses import replace
from functools import partial
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
import redis
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from scipy.stats import chisquare

import pfca
from pfca.http.transport import Transport
from pfca.joint.contributor import Contributor
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.errors import AccessError, ConflictError
from pfca_common.jobs.joint_plan import plan_joint
from pfca_common.jobs.public_keys import key_text
from pfca_common.jobs.roster import KeyOffer, Roster
from pfca_common.jobs.signatures import UploadLabel, offer_statement, upload_statement
from pfca_common.jobs.signing_key import SigningKey
from pfca_common.options.job_options import JobOptions
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import ROSTER
from pfca_common.storage.records import Bits, encode
from tests.cheats import LIVE, WHOLE, ask, is_uniform, met, opener, rewrite, serve_terms, show, show_group
from tests.client.command import pfca as command
from tests.cluster import until
from tests.consortium import Consortium
from tests.owners import await_round, contribute_each, opened, part, put
from tests.studies import CLINICS, COUGH, edited
from tests.tables import context_of, supports, true_supports, write_csv

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
NOTHING = part(WHOLE, slice(0))


@pytest.mark.parametrize("terms", ["", LIVE])
@pytest.mark.parametrize("table", [NOTHING, context_of(np.ones((900, 4)))], ids=["empty", "full"])
def test_with_the_secret_key_an_upload_is_uniform_whatever_the_table_and_only_the_sum_is_not(
    cluster, tmp_path, terms, table
):
    owners = Consortium(tmp_path, WHOLE, terms=terms).open(cluster.client)
    owners.parts["owner0"], decrypted = table, opener(cluster, owners.job)
    with cluster.paused("decision") as pause:
        pause()
        owners.step("owner0", "owner1", "owner2", "owner0", "owner1")
        uploads = [decrypted(path.read_bytes()) for path in sorted(cluster.files("uploads", owners.job.id))]
    assert [is_uniform(each) for each in (*uploads, uploads[0] + uploads[1], sum(uploads))] == [True] * 4 + [False]
    if not terms:  # nor is any single count left bare
        assert ((uploads[0][:16] == 0) | (uploads[0][:16] == 900)).sum() < 3
    total, objects = sum(uploads) % 65537, sum(len(each.objects) for each in owners.parts.values())
    assert (total[0] if terms else total.sum(), total[16:].any()) == (objects, False)
    owners.job.cancel()


@pytest.mark.parametrize("terms", ["", LIVE])
def test_an_owners_tables_of_premises_are_masked_like_its_counts(cluster, tmp_path, terms):
    owners = Consortium(tmp_path, WHOLE, terms=f"{terms}\ntarget = '{WHOLE.attributes[0]}'\nstratify = ['site']")
    decrypted = opener(cluster, owners.open(cluster.client).job)
    with cluster.paused("decision") as pause:
        pause()
        owners.step("owner0", "owner1", "owner2", "owner0", "owner1")
        uploads = [decrypted(path.read_bytes()) for path in sorted(cluster.files("uploads", owners.job.id))]
    start, count = 5 if terms else 16, cluster.store.job(owners.job.id).plan.further_slots
    further = [each[start : start + count] % 65537 for each in (*uploads, sum(uploads))]
    assert further[-1][:2].tolist() == [60, WHOLE.incidence[:, 0].sum()]
    is_even = [chisquare(np.bincount(each * 8 // 65537, minlength=8)).pvalue > 1e-9 for each in further]
    assert is_even == [True, True, True, False]
    owners.job.cancel()


def test_without_keys_the_same_reader_gets_an_owners_counts(cluster):
    parts, invitations = opened(cluster, "rows", WHOLE)
    job = pfca.contribute(invitations["owner0"], parts["owner0"])
    slots = opener(cluster, job)(cluster.files("uploads", job.id)[0].read_bytes())
    assert (slots.sum(), is_uniform(slots)) == (len(parts["owner0"].objects), False)


@pytest.mark.parametrize("join", ["rows", "columns"])
def test_a_coordinator_cannot_stand_in_for_an_owner(cluster, tmp_path, join):
    owners = Consortium(tmp_path, WHOLE, owners=2, join=join, terms="ids = 'common'" * (join == "columns"))
    owners.open(cluster.client)
    invitation, own = owners.invitations["owner1"], SigningKey.create(tmp_path / "coordinator.key")
    with pytest.raises(pfca.InputError, match="the owners of this job have keys"):
        pfca.contribute(invitation, owners.parts["owner1"])
    with pytest.raises(pfca.InputError, match="not the key that the study has for owner1"):
        pfca.contribute(invitation, NOTHING, study=owners.study, key=own.path)
    as_owner = partial(Transport(invitation.url, invitation.token).fetch, "PUT")
    offer = KeyOffer(bytes(range(32)))
    offer = replace(offer, signature=own.private.sign(offer_statement(invitation.pin, "owner1", offer)))
    with pytest.raises(AccessError, match="only what its key has signed"):
        as_owner(f"/jobs/{invitation.job_id}/meeting", content=encode(offer))
    owners.step("owner0")
    terms = owners.contributor("owner1").terms
    zeros = Encryptor(terms.plan.parameters, terms.public_key).encrypt(
        np.zeros(terms.plan.parameters.degree, dtype=int)
    )
    body = zeros * (terms.upload_bytes(terms.owner("owner1")) // len(zeros))
    assert "have not finished their key exchange" in put(invitation, body).json()["cause"]
    party = owners.contributor("owner1").contribution._party
    if join == "columns":
        owners.step("owner1", "owner0")
        with pytest.raises(AccessError, match="only what its key has signed"):
            as_owner(f"/jobs/{invitation.job_id}/ids", content=bytes(900 * 16 + 64))
        owners.contribute("owner1", wait=False)
        assert "The coordinator withdrew what had been sent for owner1." in owners.job.withdraw("owner1").notices
    else:
        party.exchange_keys(bytes, print, 0)
    digest = cluster.store.roster(cluster.store.job(invitation.job_id)).id_digest
    statement = upload_statement(invitation.pin, "owner1", UploadLabel(id_digest=digest), hashlib.sha256(body).digest())
    real, headers = owners.keys["owner1"].private.sign(statement), {"Pfca-Ids": digest} if digest else {}
    for forged in (body, body + own.private.sign(statement), body[:-1] + bytes([body[-1] ^ 1]) + real):
        assert put(invitation, forged, **headers).status_code == 401
    assert put(invitation, body + real, **headers, **{"Pfca-By-Position": "true"}).status_code == 401
    assert put(invitation, body + real, **headers).status_code == 200


@pytest.mark.parametrize(
    ("join", "cheat"),
    [
        *product(["rows", "columns"], ["swaps a key", "drops the keys", "changes a term"]),
        ("rows", "allows a smaller group"),
    ],
)
def test_an_owner_sends_nothing_to_a_job_that_is_not_its_study(cluster, tmp_path, join, cheat):
    owners = Consortium(tmp_path, WHOLE, join=join, terms="round_to = 5")
    public = [key.public for key in owners.keys.values()]
    changes, difference = {
        "swaps a key": ([public[1], SigningKey.create(tmp_path / "own").public], "owners.owner1.key is"),
        "drops the keys": ([text for key in public for text in (f"key = '{key}'", "")], "owner0.key is not set"),
        "changes a term": (["round_to = 5", ""], "round_to is not set"),
        "allows a smaller group": (["round_to", "min_owners = 2\nround_to"], "min_owners is 2"),
    }[cheat]
    owners.open(cluster.client, edited(owners.study, tmp_path, *changes))
    with pytest.raises(pfca.InputError, match=f"nothing was sent: .*{difference}"):
        owners.contribute("owner0")
    assert (cluster.store.get(ROSTER, owners.job.id).greetings, cluster.files("uploads", owners.job.id)) == ({}, [])


def test_a_key_is_never_ignored(cluster, tmp_path):
    invitation, key = cluster.client.open_joint(study=COUGH)["north"], SigningKey.create(tmp_path / "key").path
    for options, message in (({}, "--key needs --study"), ({"study": COUGH}, "--key would protect nothing")):
        with pytest.raises(pfca.InputError, match=message):
            pfca.contribute(invitation, CLINICS["north"], key=key, **options)


def for_workers(terms):
    keyless = tuple(replace(owner, key=None) for owner in terms.proposal.owners)
    return replace(
        terms, plan=plan_joint(replace(terms.proposal, owners=keyless, options=JobOptions(search="guided")), Settings())
    )


def without_a_level(terms):
    first, *rest = terms.levels.columns
    return replace(terms, levels=replace(terms.levels, columns=(Bits.of(first.array()[1:]), *rest)))


def with_a_level_that_no_row_can_have(terms):
    *rest, last = terms.levels.columns
    wider = np.column_stack([last.array(), last.array().any(axis=1)])
    return replace(terms, levels=replace(terms.levels, columns=(*rest, Bits.of(wider))))


def live_despite_min_group(terms):
    options = JobOptions(search="live")
    plan = plan_joint(replace(terms.proposal, options=options), Settings())
    return replace(terms, plan=replace(plan, shape=replace(plan.shape, min_group=3)), levels=None)


def with_shape(**changes):
    return lambda terms: replace(terms, plan=replace(terms.plan, shape=replace(terms.plan.shape, **changes)))


def with_plan(**changes):
    return lambda terms: replace(terms, plan=replace(terms.plan, **changes))


@pytest.mark.parametrize(
    ("terms", "cheat", "difference"),
    [
        ("", for_workers, "column_levels"),
        ("", without_a_level, "the columns' values"),
        ("", with_a_level_that_no_row_can_have, "the columns' values"),
        ("min_group = 3", live_despite_min_group, "column_levels"),
        ("min_group = 3", with_shape(min_group=None), "min_group"),
        ("", with_shape(count_bound=40), "count_bound"),
        ("", with_shape(split=None), "split"),
        ("search = 'bounded'", with_shape(bound=5), "bound"),
        ("search = 'bounded'", with_plan(search="exhaustive"), "search"),
        ("", with_plan(tests_premises=True, further_slots=9), "tests_premises, further_slots"),
        ("", with_plan(lanes=2), "lanes"),
        ("columns", with_shape(count_bound=40), "count_bound"),
        ("columns", with_shape(masked=True), "masked"),
    ],
)
def test_an_owner_sends_nothing_under_a_plan_that_does_not_follow_from_the_terms(
    cluster, tmp_path, terms, cheat, difference
):
    owners = Consortium(tmp_path, WHOLE, **{"join" if terms == "columns" else "terms": terms})
    owners.study.write_text(owners.study.read_text().replace("[columns.a0]", "[columns.a0]\nunknown = 'category'"))
    owners.open(cluster.client).contributor("owner0")
    serve_terms(cluster, owners, cheat)
    with pytest.raises(pfca.InputError, match=f"plan does not follow from its terms .*{difference}"):
        owners.contribute("owner0")
    owners.job.cancel()


def test_a_service_that_forgets_the_salt_does_not_get_a_second_padding(cluster, tmp_path, sent):
    owners = Consortium(tmp_path, WHOLE, owners=2, join="columns", terms="ids = 'common'").open(cluster.client)
    owners.step("owner1", "owner0")
    rewrite(cluster, owners.job, ROSTER, lambda roster: replace(roster, missing_ids=(*owners.parts,), id_salts={}))
    owners.step("owner0")
    first, second = sent[owners.invitations["owner0"].token]
    assert first == second


def test_an_owner_stops_at_a_group_that_is_too_small_or_not_signed(cluster, tmp_path, sent):
    owners, true = met(cluster, tmp_path)
    earlier = owners.invitations, owners.job
    owners.open(cluster.client).step("owner1")
    of_another_job = cluster.store.get(ROSTER, owners.job.id).greetings["owner1"]
    owners.invitations, owners.job = earlier
    weak = KeyOffer(bytes(32))
    statement = offer_statement(owners.invitations["owner1"].pin, "owner1", weak)
    for greetings, message in (
        ({name: true[name] for name in ("owner0", "owner1")}, "the study asks for 3 owners"),
        ({**true, "owner1": replace(true["owner1"], exchange_key=bytes(range(32)))}, "'owner1' is not signed"),
        ({**true, "owner1": true["owner2"]}, "'owner1' is not signed"),
        ({**true, "owner1": of_another_job}, "'owner1' is not signed"),
        ({**true, "stranger": true["owner1"]}, "'stranger' is not signed"),
        ({**true, "owner1": replace(weak, signature=owners.keys["owner1"].private.sign(statement))}, "no X25519 key"),
    ):
        show(cluster, owners, greetings)
        with pytest.raises(pfca.InputError, match=message):
            owners.contribute("owner0")
    assert sent == {}


def test_owners_who_are_shown_different_groups_send_what_no_sum_unmasks(cluster, tmp_path, sent):
    owners, true = met(cluster, tmp_path, "min_owners = 2")
    decrypted = opener(cluster, owners.job)
    for name, group in {"owner0": "01", "owner1": "012", "owner2": "012"}.items():
        show(cluster, owners, {f"owner{number}": true[f"owner{number}"] for number in group})
        owners.contribute(name)
    a, b, c = (decrypted(sent[invitation.token][0]) for invitation in owners.invitations.values())
    assert all(map(is_uniform, (a, b, c, a + b, a + c, b + c, a + b + c)))
    show(cluster, owners, true)  # and the first will not answer for the larger group as well
    with pytest.raises(pfca.InputError, match="another group than the one with which owner0 exchanged keys"):
        owners.contribute("owner0")


def test_other_sets_or_a_replayed_round_give_nothing_new(cluster, tmp_path, sent):
    owners, _ = met(cluster, tmp_path, LIVE, owners=2)
    owners.step()
    await_round(owners.job, 2)
    decrypted, (first, second) = opener(cluster, owners.job), (each.token for each in owners.invitations.values())
    for name, sets in (("owner0", [[0, 1]]), ("owner1", [[0, 2]]), ("owner0", [[0, 1]])):
        ask(cluster, owners, sets)
        owners.step(name)
    _, once, again = map(decrypted, sent[first])
    assert np.array_equal(once, again)
    assert is_uniform(once + decrypted(sent[second][1]))
    assert is_uniform(once - decrypted(sent[first][0]))  # nor do two rounds share a mask
    ask(cluster, owners, [[0, 2]])
    with pytest.raises(pfca.InputError, match="other sets in round 2 than owner0 has answered"):
        owners.step("owner0")
    assert len(sent[first]) == 3
    owners.job.cancel()


@pytest.mark.parametrize("terms", ["", LIVE])
def test_after_a_crash_an_owner_sends_the_same_under_its_mask_or_nothing(cluster, tmp_path, monkeypatch, sent, terms):
    owners, _ = met(cluster, tmp_path, terms, owners=2)
    decrypted, recording, lost = opener(cluster, owners.job), Transport.fetch, []

    def crashing(self, method, path, *arguments, **request):
        """The service reads the upload, and the owner dies before it is accepted."""
        if not path.endswith("/contribution"):
            return recording(self, method, path, *arguments, **request)
        lost.append(b"".join(request["content"]))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Transport, "fetch", crashing)
        owners.step("owner0")
    with pytest.raises(pfca.InputError, match="had another table or another journal"):
        owners.contribute("owner0", NOTHING)
    # Nor does it help to reopen the meeting: the other table gets another key, and so makes another group.
    true = cluster.store.get(ROSTER, owners.job.id)
    rewrite(cluster, owners.job, ROSTER, lambda roster: replace(roster, missing_greetings=("owner0",)))
    with pytest.raises(pfca.InputError, match="another group than the one with which owner0 exchanged keys"):
        owners.contribute("owner0", NOTHING)
    rewrite(cluster, owners.job, ROSTER, lambda _: true)
    (journal := tmp_path / "owner0.key.journal").rename(tmp_path / "aside")
    with pytest.raises(pfca.InputError, match="had another table or another journal"):
        owners.contribute("owner0")
    assert sent == {}
    (tmp_path / "aside").replace(journal)
    owners.parts["owner0"] = part(owners.parts["owner0"], slice(None, None, -1))
    assert supports(owners.finish()) == true_supports(WHOLE)
    assert np.array_equal(decrypted(lost[0]), decrypted(sent[owners.invitations["owner0"].token][0]))


def test_decision_can_change_neither_who_is_in_the_sum_nor_who_is_said_to_be(cluster):
    parts, invitations = opened(cluster, "rows", WHOLE, owners=3, min_owners=2)
    job, store = cluster.client.job(invitations["owner0"].job_id), Store(cluster.server_url("store", "decision"))
    with pytest.raises(redis.exceptions.NoPermissionError):
        cluster.redis("store", "decision").set(ROSTER.key(job.id), b"")
    pfca.contribute(invitations["owner0"], parts["owner0"])
    job.withdraw("owner0")
    forge = partial(replace, older_roster=Roster((), absent=("owner1", "owner2")))
    store.update(store.job(job.id), forge)
    assert job.status().notices == ("The coordinator withdrew what had been sent for owner0.",)
    with cluster.paused("assembler") as pause:
        pause()
        contribute_each(parts, invitations)
        store.update(until(lambda: (stored := store.job(job.id)).state == "assembling" and stored), forge)
    lattice = job.result(60)
    assert supports(lattice) == true_supports(WHOLE)
    assert (lattice.job["owners"], lattice.job["withdrawals"]) == ([*parts], {"owner0": 1})


@pytest.mark.parametrize(
    ("sets", "refusal"),
    [
        ([[0, 1, 2, 3]], "round 4 before round 3"),
        ([[0, 1, 2], [0, 1, 3]], "round 3 lists a set whose subsets were not all asked for"),
        ([[0, 1, 2]], None),
    ],
)
def test_an_owner_answers_only_the_next_round_and_only_sets_whose_subsets_were_asked(
    cluster, tmp_path, sent, sets, refusal
):
    owners, _ = met(cluster, tmp_path, LIVE, owners=2)
    owners.step("owner0")
    ask(cluster, owners, [[0, 1], [0, 2], [0, 3], [1, 2]])
    owners.step("owner0")
    ask(cluster, owners, sets)
    if refusal:
        with pytest.raises(pfca.InputError, match=refusal):
            owners.step("owner0")
    else:
        owners.step("owner0")
    assert len(sent[owners.invitations["owner0"].token]) == (2 if refusal else 3)
    owners.job.cancel()


def test_a_journal_of_format_3_has_no_sets_but_still_keeps_the_rounds_in_order(cluster, tmp_path):
    owners, _ = met(cluster, tmp_path, LIVE, owners=2)
    owners.step("owner0")
    with sqlite3.connect(tmp_path / "owner0.key.journal") as journal:
        assert journal.execute("DELETE FROM entries_1 WHERE name IN ('sets 1', 'group names')").rowcount == 2
    ask(cluster, owners, [[0, 1, 2]])
    with pytest.raises(pfca.InputError, match="round 3 before round 2"):
        owners.step("owner0")
    ask(cluster, owners, [[0, 1]])
    owners.step("owner0")
    assert "owner0" not in owners.job.status().missing_owners
    owners.job.cancel()


def test_an_owner_without_a_key_checks_the_rounds_of_its_present_run(cluster, sent):
    parts, invitations = opened(cluster, "rows", WHOLE, search="live")
    contributor = Contributor(invitations["owner0"])
    table, owners = (
        contributor.read(parts["owner0"], ReadOptions(), print),
        SimpleNamespace(job=contributor.job, parts=parts),
    )
    contributor.upload(table, wait=False)
    ask(cluster, owners, [[0, 1, 2, 3]])
    with pytest.raises(pfca.InputError, match="round 4 before round 3"):
        contributor.upload(table, wait=False)
    assert len(sent[invitations["owner0"].token]) == 1
    cluster.client.job(contributor.job.id).cancel()


SMALL_ORDER = [  # of orders 4, 1, 2 and 8, and two that are written as a number past the field's
    "00" * 32,
    "00" * 31 + "80",
    "01" + "00" * 31,
    "ec" + "ff" * 30 + "7f",
    "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05",
    "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a",
    "ed" + "ff" * 30 + "7f",
    "ee" + "ff" * 30 + "7f",
]


@pytest.mark.parametrize("point", SMALL_ORDER)
def test_a_key_of_small_order_is_refused_in_a_study_and_by_the_service(cluster, tmp_path, point):
    owners = Consortium(tmp_path, WHOLE, key_holder=cluster.key_holder)
    weak = key_text(Ed25519PublicKey.from_public_bytes(bytes.fromhex(point)))
    for key in (owners.keys["owner1"].public, cluster.key_holder):
        with pytest.raises(pfca.InputError, match="has a small order"):
            owners.open(cluster.client, edited(owners.study, tmp_path, key, weak))
    entries = [{"name": name, "scales": [{"column": "x"}], "max_rows": 9, "key": weak} for name in "ab"]
    with pytest.raises(pfca.InputError, match="has a small order"):
        Transport(cluster.url, cluster.token).fetch("POST", "/joint-jobs", json={"split": "rows", "owners": entries})


@pytest.mark.parametrize("fate", ["replaced", "withdrawn"])
def test_only_its_owner_can_put_an_earlier_key_offer_back(cluster, tmp_path, fate):
    owners = Consortium(tmp_path, WHOLE, owners=2).open(cluster.client)
    invitation = owners.invitations["owner0"]
    for _ in range(2):  # the second time, the offer has a renewal that was good once
        owners.step("owner0")
        earlier = cluster.store.get(ROSTER, owners.job.id).greetings["owner0"]
        owners.job.withdraw("owner0") if fate == "withdrawn" else owners.contribute("owner0", NOTHING, wait=False)
        with pytest.raises(ConflictError, match="was replaced or withdrawn"):
            Transport(invitation.url, invitation.token).fetch(
                "PUT", f"/jobs/{invitation.job_id}/meeting", content=encode(earlier)
            )
    assert supports(owners.finish()) == true_supports(WHOLE)


def test_owners_who_were_split_are_shown_their_group_and_warned_about_the_result(cluster, tmp_path):
    owners, true = met(cluster, tmp_path, "min_owners = 2", owners=4)
    assert any("can show them separate groups and open the sum" in term for term in owners.job.status().terms)
    handles = {}
    for group in (("owner2", "owner3"), ("owner0", "owner1")):
        show_group(cluster, owners, true, group)
        handles[group[1]] = owners.contribute(group[1])
        table, key = write_csv(tmp_path / "own.csv", owners.parts[group[0]]), owners.keys[group[0]].path
        owners.invitations[group[0]].save(tmp_path / group[0])
        done = command("contribute", tmp_path / group[0], table, "--study", owners.study, "--key", key)
        assert f"keys exchanged in the group of {', '.join(group)}" in done.stderr
    warning = "names the owners owner0, owner1, owner2, owner3, but you exchanged keys in the group of owner0, owner1"
    with pytest.warns(pfca.Notice, match=warning):
        handles["owner1"].result(60)
    with pytest.warns(pfca.Notice, match=warning):
        owners.invitations["owner1"].result(key=owners.keys["owner1"].path)
    assert warning in command("result", tmp_path / "owner0", "--key", key).stderr
    assert "pass --key to check the result's owners" in command("result", tmp_path / "owner0").stderr


def test_an_owner_whose_group_is_the_results_gets_no_warning(cluster, tmp_path, recwarn):
    owners = Consortium(tmp_path, WHOLE, terms="min_owners = 2").open(cluster.client)
    assert not any("separate groups" in term for term in owners.job.status().terms)
    owners.step("owner0", "owner1")
    owners.job.start()
    owners.finish("owner0", "owner1")
    recwarn.clear()
    assert owners.invitations["owner0"].result(key=owners.keys["owner0"].path).job["owners"] == ["owner0", "owner1"]
    assert not recwarn.list
