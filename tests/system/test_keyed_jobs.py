"""Jobs whose owners have keys, among honest parties."""

import sqlite3
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pfca
from pfca.joint.ids import id_hashes, set_digest
from pfca_common.errors import ConflictError
from pfca_common.lattice.lattice import render
from pfca_common.servers.store_records import ROSTER
from tests.client.command import pfca as command
from tests.cluster import until
from tests.consortium import Consortium
from tests.definitions import true_bounded
from tests.owners import await_round, contribute_all, opened, part
from tests.studies import CLINICS, COUGH, edited
from tests.tables import context_of, random_context, supports, true_supports

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
WHOLE = random_context(60, 4, seed=1)


@pytest.mark.parametrize("search", ["exhaustive", "live"])
@pytest.mark.parametrize("round_to", [None, 3])
def test_the_sum_of_masked_counts_is_exact(cluster, tmp_path, search, round_to):
    terms = f"search = '{search}'\n" + f"round_to = {round_to}" * bool(round_to)
    lattice = Consortium(tmp_path, WHOLE, terms=terms).open(cluster.client).finish()
    exact = true_supports(WHOLE)
    plain = pfca.Lattice.build(
        WHOLE.attributes,
        [[a in intent for a in WHOLE.attributes] for intent in exact],
        [*exact.values()],
        object_count=60,
    )
    assert supports(lattice) == supports(plain.rounded(round_to) if round_to else plain)
    assert (lattice.job["search"], lattice.job["keys"]) == (search, True)


@pytest.mark.parametrize("join", ["rows", "columns"])
def test_a_bounded_search_takes_one_signed_upload_from_each_owner(cluster, tmp_path, join):
    owners = Consortium(tmp_path, WHOLE, 2, join, "search = 'bounded'\nmax_premise = 1").open(cluster.client)
    assert "the result has only the concepts that one attribute generates" in owners.job.status().terms
    lattice = owners.finish()
    assert (supports(lattice), lattice.job["keys"], lattice.job.get("rounds", 1)) == (true_bounded(WHOLE, 1), True, 1)


def test_small_groups_are_removed_from_the_masked_sum(cluster, tmp_path):
    groups = Counter(row.tobytes() for row in WHOLE.incidence)
    kept = context_of([row for row in WHOLE.incidence if groups[row.tobytes()] >= 4])
    assert 0 < len(kept.objects) < 60
    lattice = Consortium(tmp_path, WHOLE, terms="min_group = 4").open(cluster.client).finish()
    assert supports(lattice) == true_supports(kept)


def test_a_table_too_wide_for_one_upload_goes_live_and_never_to_workers(tmp_path):
    with pfca.local(workers=1) as client:  # whose workers are trusted, so that a template's job would go guided
        wide = random_context(9, 30, density=0.2)
        lattice = Consortium(tmp_path, wide, owners=2).open(client).finish()
    assert (supports(lattice), lattice.job["search"]) == (true_supports(wide), "live")


@pytest.mark.parametrize("search", ["exhaustive", "live"])
def test_a_start_fixes_the_group_of_those_who_have_met(cluster, tmp_path, search):
    owners = Consortium(tmp_path, WHOLE, terms=f"min_owners = 2\nsearch = '{search}'").open(cluster.client)
    owners.step("owner0", "owner1")
    assert owners.job.withdraw("owner1").missing_greetings == ("owner2", "owner1")
    with pytest.raises(ConflictError, match="needs at least 2 owners, but has 1"):
        owners.job.start()
    owners.step("owner2")
    assert "with the tables of owner0, owner2, and without owner1" in " ".join(owners.job.start().notices)
    for change in (owners.job.start, lambda: owners.job.withdraw("owner0")):
        with pytest.raises(ConflictError, match="its group was fixed by the owners' key exchange"):
            change()
    with pytest.raises(pfca.InputError, match="started without them"):
        owners.contribute("owner1")
    lattice = owners.finish("owner0", "owner2")
    present = [owners.parts[name].objects for name in ("owner0", "owner2")]
    assert supports(lattice) == true_supports(part(WHOLE, np.isin(WHOLE.objects, np.concatenate(present))))
    assert (lattice.job["absent_owners"], lattice.job["withdrawals"]) == (["owner1"], {"owner1": 1})


def test_owners_who_stop_after_every_step_finish_and_may_change_their_table_until_all_have_met(cluster, tmp_path):
    owners = Consortium(tmp_path, WHOLE, owners=2, terms="search = 'live'").open(cluster.client)
    owners.contribute("owner0", WHOLE, wait=False)
    owners.step("owner0")
    assert owners.job.status().missing_greetings == ("owner1",)
    for number in range(1, 5):
        await_round(owners.job, number)
        owners.step("owner1", "owner0")
    assert supports(owners.job.result(60)) == true_supports(WHOLE)


@pytest.mark.parametrize("terms", ["", "ids = 'common'\nsearch = 'guided'"])
def test_owners_of_columns_have_a_key_of_the_ids_that_nobody_else_has(cluster, tmp_path, terms):
    owners = Consortium(tmp_path, WHOLE, join="columns", terms=terms).open(cluster.client)
    owners.step("owner0", "owner2", "owner1", "owner0")
    with sqlite3.connect(tmp_path / "owner0.key.journal") as journal:
        [(id_key,)] = journal.execute("SELECT value FROM entries_1 WHERE name = 'id key'")
    store = cluster.redis("store")
    held = [store.get(key) for key in store.keys(f"*{owners.job.id}*")] + [owners.invitations["owner1"].id_key]
    assert cluster.store.get(ROSTER, owners.job.id).greetings["owner0"].sealed.keys() == {"owner1", "owner2"}
    assert not any(id_key in each for each in held)
    owners.step("owner1")
    if terms:
        stored = b"".join(path.read_bytes() for path in cluster.files("uploads", owners.job.id) if "ids" in path.name)
        assert [stored.count(id_hashes(["o1"], key)[0][:16]) for key in (id_key, held[-1])] == [2, 0]
    else:
        assert cluster.store.roster(cluster.store.job(owners.job.id)).id_digest == set_digest(
            id_hashes(WHOLE.objects, id_key), id_key
        )
    assert supports(owners.finish(*owners.job.status().missing_owners)) == true_supports(WHOLE)


def test_an_owner_who_waits_does_not_undo_a_withdrawal_or_a_later_table(cluster, tmp_path):
    owners = Consortium(tmp_path, WHOLE, owners=2).open(cluster.client)
    for change in (lambda: owners.job.withdraw("owner0"), lambda: owners.contribute("owner0", WHOLE, wait=False)):
        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(owners.contribute, "owner0", timeout=30)
            until(lambda: owners.job.status().missing_greetings == ("owner1",))
            change()
            with pytest.raises(pfca.InputError, match="was withdrawn, or replaced by a later run"):
                waiting.result()


def test_the_commands_take_a_consortium_from_its_keys_to_the_answer(cluster, tmp_path):
    keys = {name: command("keygen", "-o", f"{name}.key", cwd=tmp_path).stdout.strip() for name in CLINICS}
    study = edited(
        COUGH, tmp_path, *(text for n in keys for text in (f"[owners.{n}]", f"[owners.{n}]\nkey = '{keys[n]}'"))
    )
    command("invite", "--study", study, env={"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}, cwd=tmp_path)

    def contribute(name, *flags):
        arguments = f"{name}.invitation", CLINICS[name], "--study", study, "--key", f"{name}.key"
        return command("contribute", *arguments, *flags, cwd=tmp_path)

    assert "waiting to exchange keys with south" in contribute("north", "--no-wait").stdout
    status = command("status", "south.invitation", cwd=tmp_path).stdout
    assert ("each signs and masks what it sends" in status, f"its key is {keys['north']}" in status) == (True, True)
    contribute("south")
    contribute("north")
    answer = command("result", "north.invitation", "--format", "rules", cwd=tmp_path).stdout
    rehearsal = command("run", *CLINICS.values(), "--study", study, "--format", "rules")
    assert (rehearsal.stdout, "the keys in the study are ignored" in rehearsal.stderr) == (answer, True)


def test_without_keys_a_coordinator_who_replaces_an_owner_leaves_a_record(cluster):
    parts, invitations = opened(cluster, "rows", WHOLE, round_to=2)
    job = pfca.contribute(invitations["owner0"], parts["owner0"])
    assert "the coordinator can stand in for one" in job.status().terms[-2]
    cluster.client.job(job.id).withdraw("owner0")
    record = "The coordinator withdrew what had been sent for owner0."
    assert all(record in invitation.job.status().notices for invitation in invitations.values())
    assert record in "".join(render(contribute_all(parts, invitations), "summary"))
