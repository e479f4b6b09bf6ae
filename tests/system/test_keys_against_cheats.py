"""Owners with keys, against a coordinator and a service that cheat, and a key holder who helps them."""

import hashlib
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import redis
from scipy.stats import chisquare

import pfca
from pfca.http.transport import Transport
from pfca.joint.keys.key_file import OwnerKey
from pfca_common.counting.rounds import Round
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.errors import AccessError
from pfca_common.jobs.roster import KeyOffer, Roster
from pfca_common.jobs.signatures import UploadLabel, offer_statement, upload_statement
from pfca_common.jobs.terms import Terms, pin
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import ROSTER, ROUND, TERMS
from pfca_common.storage.records import Bits, decode, encode
from pfca_services.decision.decryptor import Decryptor
from tests.cluster import until
from tests.consortium import Consortium
from tests.owners import await_round, contribute_each, opened, part, put
from tests.studies import CLINICS, COUGH, edited
from tests.tables import context_of, random_context, supports, true_supports

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
WHOLE, LIVE = random_context(60, 4, seed=1), "search = 'live'"
NOTHING = part(WHOLE, slice(0))


@pytest.fixture
def sent(monkeypatch):
    """The bodies of all uploads that leave an owner, by token."""
    bodies, fetch = {}, Transport.fetch

    def recording(self, method, path, *arguments, **request):
        if method == "PUT" and not path.endswith("/meeting"):
            request["content"] = (
                request["content"] if isinstance(request["content"], bytes) else b"".join(request["content"])
            )
            bodies.setdefault(self._http.headers["Authorization"].split()[1], []).append(request["content"])
        return fetch(self, method, path, *arguments, **request)

    monkeypatch.setattr(Transport, "fetch", recording)
    return bodies


def opener(cluster, job):
    """Decrypts the first ciphertext of an upload with the key holder's secret."""
    parameters = cluster.store.job(job.id).plan.parameters
    decryptor = Decryptor(parameters, parameters.degree, decode(cluster.files("keys", job.id)[0].read_bytes(), bytes))
    return lambda upload: decryptor.open(upload[: parameters.ciphertext_bytes(1)], 1).ravel()


def is_uniform(slots):
    """The counts here are below 1,000, and in the first slots. Of 4 random ones, all are that small once in 10⁷."""
    spread = chisquare(np.bincount(slots % 65537 * 32 // 65537, minlength=32)).pvalue
    return spread > 1e-9 and (slots[:4] % 65537).max() > 1000


def rewrite(cluster, job, kind, change):
    """As a service that cheats would."""
    cluster.store.update(cluster.store.job(job.id), writes=[kind.put(change(cluster.store.get(kind, job.id)))])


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
    invitation, own = owners.invitations["owner1"], OwnerKey.create(tmp_path / "coordinator.key")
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
        owners.job.withdraw("owner1")
    else:
        party.exchange_keys(bytes, print, 0)
    digest = cluster.store.roster(cluster.store.job(invitation.job_id)).id_digest
    statement = upload_statement(invitation.pin, "owner1", UploadLabel(id_digest=digest), hashlib.sha256(body).digest())
    real, headers = owners.keys["owner1"].private.sign(statement), {"Pfca-Ids": digest} if digest else {}
    for forged in (body, body + own.private.sign(statement), body[:-1] + bytes([body[-1] ^ 1]) + real):
        assert put(invitation, forged, **headers).status_code == 401
    assert put(invitation, body + real, **headers, **{"Pfca-By-Position": "true"}).status_code == 401
    assert put(invitation, body + real, **headers).status_code == 200


@pytest.mark.parametrize("cheat", ["swaps a key", "drops the keys", "changes a term", "allows a smaller group"])
def test_an_owner_sends_nothing_to_a_job_that_is_not_its_study(cluster, tmp_path, cheat):
    owners = Consortium(tmp_path, WHOLE, terms="round_to = 5")
    public = [key.public for key in owners.keys.values()]
    changes, difference = {
        "swaps a key": ([public[1], OwnerKey.create(tmp_path / "own").public], "owners.owner1.key is"),
        "drops the keys": ([text for key in public for text in (f"key = '{key}'", "")], "owner0.key is not set"),
        "changes a term": (["round_to = 5", ""], "round_to is not set"),
        "allows a smaller group": (["round_to", "min_owners = 2\nround_to"], "min_owners is 2"),
    }[cheat]
    owners.open(cluster.client, edited(owners.study, tmp_path, *changes))
    with pytest.raises(pfca.InputError, match=f"nothing was sent: .*{difference}"):
        owners.contribute("owner0")
    assert (cluster.store.get(ROSTER, owners.job.id).greetings, cluster.files("uploads", owners.job.id)) == ({}, [])


def test_a_key_is_never_ignored(cluster, tmp_path):
    invitation, key = cluster.client.open_joint(study=COUGH)["north"], OwnerKey.create(tmp_path / "key").path
    for options, message in (({}, "--key needs --study"), ({"study": COUGH}, "--key would protect nothing")):
        with pytest.raises(pfca.InputError, match=message):
            pfca.contribute(invitation, CLINICS["north"], key=key, **options)


def for_workers(terms):
    keyless = tuple(replace(owner, key=None) for owner in terms.proposal.owners)
    return replace(
        terms, plan=replace(terms.proposal, owners=keyless, options=JobOptions(search="guided")).plan(Settings())
    )


def without_a_level(terms):
    first, *rest = terms.levels.columns
    return replace(terms, levels=replace(terms.levels, columns=(Bits.of(first.array()[1:]), *rest)))


def with_a_level_that_no_row_can_have(terms):
    *rest, last = terms.levels.columns
    wider = np.column_stack([last.array(), last.array().any(axis=1)])
    return replace(terms, levels=replace(terms.levels, columns=(*rest, Bits.of(wider))))


@pytest.mark.parametrize("cheat", [for_workers, without_a_level, with_a_level_that_no_row_can_have])
def test_an_owner_sends_nothing_under_a_plan_that_does_not_follow_from_the_terms(cluster, tmp_path, cheat):
    owners = Consortium(tmp_path, WHOLE)
    owners.study.write_text(owners.study.read_text().replace("[columns.a0]", "[columns.a0]\nunknown = 'category'"))
    owners.open(cluster.client)
    genuine = decode(cluster.store.get(TERMS, owners.job.id), Terms)
    rewrite(cluster, owners.job, TERMS, lambda _: encode(cheat(genuine)))
    owners.invitations["owner0"] = replace(
        owners.invitations["owner0"], pin=pin(cluster.store.get(TERMS, owners.job.id))
    )
    with pytest.raises(pfca.InputError, match="plan does not follow from its terms"):
        owners.contribute("owner0")


def test_a_service_that_forgets_the_salt_does_not_get_a_second_padding(cluster, tmp_path, sent):
    owners = Consortium(tmp_path, WHOLE, owners=2, join="columns", terms="ids = 'common'").open(cluster.client)
    owners.step("owner1", "owner0")
    rewrite(cluster, owners.job, ROSTER, lambda roster: replace(roster, missing_ids=(*owners.parts,), id_salts={}))
    owners.step("owner0")
    first, second = sent[owners.invitations["owner0"].token]
    assert first == second


def met(cluster, tmp_path, terms="", owners=3):
    """All have greeted, and none has yet seen the group."""
    group = Consortium(tmp_path, WHOLE, owners, terms=terms).open(cluster.client)
    for name in group.parts:
        rewrite(cluster, group.job, ROSTER, lambda roster: replace(roster, missing_greetings=(*group.parts,)))
        group.step(name)
    rewrite(cluster, group.job, ROSTER, lambda roster: replace(roster, missing_greetings=()))
    return group, cluster.store.get(ROSTER, group.job.id).greetings


def show(cluster, owners, greetings):
    rewrite(cluster, owners.job, ROSTER, lambda roster: replace(roster, greetings=greetings, missing=(*owners.parts,)))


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


def ask(cluster, owners, sets):
    asked = Round.of(np.array(sets), 4)
    rewrite(cluster, owners.job, ROUND, lambda _: asked)
    rewrite(
        cluster, owners.job, ROSTER, lambda roster: replace(roster, round_digest=asked.digest, missing=(*owners.parts,))
    )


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
