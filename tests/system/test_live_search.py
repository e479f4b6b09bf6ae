"""Live search: owners of rows count the sets of each round, and ingestion adds."""

import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import redis

import pfca
from pfca.cluster.placement import local_settings
from pfca.http.transport import Transport
from pfca.joint.contributor import Contributor
from pfca.joint.live import LiveContribution
from pfca.keywords import requested
from pfca.local_job import JointJob
from pfca_common.column_scale import ColumnScale
from pfca_common.counting.rounds import Round
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.errors import ConflictError
from pfca_common.jobs.joint_plan import plan_joint
from pfca_common.jobs.proposal import Owner, Proposal
from pfca_common.jobs.roster import Roster
from pfca_common.jobs.terms import Turn
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.servers.store_records import ROSTER, ROUND, SUMS
from pfca_common.storage.records import decode, encode
from pfca_services.decision.decryptor import Decryptor
from tests.client.command import pfca as command
from tests.cluster import until
from tests.owners import await_round, contribute_together, opened, part, put, split
from tests.tables import (
    context_of,
    edges,
    random_context,
    supports,
    true_edges,
    true_supports,
    write_csv,
)

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")

WHOLE = random_context(60, 5, seed=1)


def live(cluster, context=WHOLE, owners=2, **options):
    parts, invitations = opened(cluster, "rows", context, owners, search="live", **options)
    return parts, invitations, cluster.client.job(invitations["owner0"].job_id)


def answer(parts, invitations, *owners):
    for owner in owners or parts:
        pfca.contribute(invitations[owner], parts[owner], wait=False)


def turn_of(invitation, wait=0):
    served = Transport(invitation.url, invitation.token).fetch(
        "GET", f"/jobs/{invitation.job_id}/round", params={"wait": wait}
    )
    return decode(served, Turn)


def send(invitation, counts, **headers):
    """Upload these counts for the round that is open. Returns the answer, and what it takes to send them again."""
    terms, turn = Contributor(invitation).terms, turn_of(invitation)
    body = Encryptor(terms.plan.parameters, terms.public_key).encrypt(np.pad(counts, (0, 8192 - len(counts))))
    headers = {"Pfca-Round": turn.round.digest, "Pfca-Table": turn.table_digest or "any", **headers}
    return put(invitation, body, **headers), body, headers


def assert_exact(lattice, context, least):
    expected = true_supports(context, JobOptions(min_support=least).support_threshold(len(context.objects)))
    assert (supports(lattice), lattice.object_count) == (expected, len(context.objects))
    assert edges(lattice) == true_edges(expected)


def test_lists_in_cells_and_an_owner_without_rows_take_part(cluster):
    header, rows = b"id,tags,age\n", b"a,x;y,30\nb,y,70\nc,x;y;z,50\n"
    whole = pfca.read(header + rows, scale=(scale := {"tags": "list:x,y,z", "age": [40]}))
    parts = {"full": header + rows, "empty": part(whole, slice(0))}  # a file without rows is refused
    invitations = cluster.client.open_joint(
        "rows", dict.fromkeys(parts, header), max_rows=5, scale=scale, search="live"
    )
    assert_exact(contribute_together(parts, invitations).result(60), whole, 0)


def test_a_scheduler_answers_one_round_at_a_time_and_the_status_says_who_is_awaited(cluster):
    parts, invitations, job = live(cluster, owners=3)
    for number in range(1, 6):
        assert await_round(job, number).missing_owners == ("owner0", "owner1", "owner2")
        answer(parts, invitations, "owner1", "owner1")  # the second time there is nothing to do
        assert job.status().missing_owners == ("owner0", "owner2")
        answer(parts, invitations, "owner0", "owner2")
    lattice = job.result(60)
    assert_exact(lattice, WHOLE, 0)
    answer(parts, invitations)
    stages = lattice.job["seconds"]
    assert stages.pop("total") == pytest.approx(sum(stages.values()), abs=0.005)
    assert min(stages["owners"], stages["wait"]) > 0
    assert (lattice.job["search"], lattice.job["verification"], lattice.job["rounds"]) == ("live", "no workers", 5)


def test_the_group_is_fixed_with_the_first_sum(cluster):
    parts, invitations, job = live(cluster, owners=4, min_owners=2)
    pfca.contribute(invitations["owner0"], part(WHOLE, slice(3)), wait=False)
    job.withdraw("owner0")
    answer(parts, invitations, "owner0", "owner1", "owner2")
    job.start()
    assert await_round(job, 2).missing_owners == ("owner0", "owner1", "owner2")
    answer(parts, invitations, "owner0", "owner1")
    for change in (job.start, lambda: job.withdraw("owner0")):
        with pytest.raises(ConflictError, match="its group was fixed with the first sum"):
            change()
    late = parts.pop("owner3")
    with pytest.raises(ConflictError, match="started without them"):
        pfca.contribute(invitations["owner3"], late)
    lattice = contribute_together(parts, invitations).result(60)
    assert_exact(lattice, part(WHOLE, [name not in late.objects for name in WHOLE.objects]), 0)
    assert lattice.job["absent_owners"] == ["owner3"]


def test_an_owner_whose_table_has_changed_is_stopped_before_it_sends(cluster):
    parts, invitations, job = live(cluster)
    answer(parts, invitations)
    await_round(job, 2)
    own = parts["owner0"]
    changed = pfca.Context(own.objects, own.attributes, np.vstack([~own.incidence[:1], own.incidence[1:]]))
    with pytest.raises(pfca.InputError, match="not the one that owner0 counted in round 1, so nothing was sent"):
        pfca.contribute(invitations["owner0"], changed)
    assert send(invitations["owner0"], [0], **{"Pfca-Table": "another"})[0].status_code == 400
    assert job.status().missing_owners == ("owner0", "owner1")
    parts["owner0"] = part(own, slice(None, None, -1))  # exported anew, in another order
    assert_exact(contribute_together(parts, invitations).result(60), WHOLE, 0)


def test_an_upload_for_another_round_a_second_one_and_a_replayed_one_change_nothing(cluster):
    parts, invitations, job = live(cluster, owners=3)
    idle = invitations["owner2"]
    taken, body, headers = send(idle, [0])  # an empty table
    assert taken.status_code == 200
    assert "already contributed" in put(idle, body, **headers).json()["cause"]
    assert "sent before" in put(invitations["owner0"], body, **headers).json()["cause"]
    del parts["owner2"]
    answer(parts, invitations)
    await_round(job, 2)
    before = cluster.store.get(ROSTER, job.id)
    assert "not the counts of round 2" in put(idle, body, **headers).json()["cause"]
    assert "not the counts of round 2" in put(idle, body).json()["cause"]
    assert "sent before" in put(idle, body, **headers | {"Pfca-Round": before.round_digest}).json()["cause"]
    assert cluster.store.get(ROSTER, job.id) == before
    while not (turn := turn_of(idle, wait=20)).is_over:
        if turn.round:
            send(idle, [0])
            answer(parts, invitations)
    assert_exact(
        job.result(60), part(WHOLE, [any(o in own.objects for own in parts.values()) for o in WHOLE.objects]), 0
    )


@pytest.mark.parametrize(
    ("counts", "sign"),
    [([0, 60], "a count is above that of a subset"), ([1], "the number of objects has changed"), ([0] * 11 + [1], "")],
)
def test_counts_that_no_table_has_fail_the_job(cluster, counts, sign):
    _, invitations, job = live(cluster)
    send(invitations["owner1"], [0])
    pfca.contribute(invitations["owner0"], WHOLE, wait=False)
    await_round(job, 2)
    send(invitations["owner1"], counts)
    with pytest.raises(pfca.JobError, match=f"do not add up to a table.*{sign}"):
        pfca.contribute(invitations["owner0"], WHOLE)


def test_an_owner_is_told_of_a_failure_that_comes_with_the_answer_to_its_own_upload(cluster, monkeypatch):
    _, invitations, job = live(cluster)
    send(invitations["owner1"], [0])
    quickly = LiveContribution._send

    def slowly(*arguments):
        quickly(*arguments)
        job.cancel()
        return job.status()

    monkeypatch.setattr(LiveContribution, "_send", slowly)
    with pytest.raises(pfca.JobError, match="cancelled"):
        pfca.contribute(invitations["owner0"], WHOLE)


def test_a_waiting_owner_gets_the_next_round_in_the_request_that_it_has_open(cluster):
    parts, invitations, job = live(cluster)
    with cluster.paused("decision") as pause, ThreadPoolExecutor(1) as pool:
        pause()
        answer(parts, invitations)
        waiting = pool.submit(turn_of, invitations["owner0"], 60)
        with pytest.raises(TimeoutError, match="has more rounds"):
            pfca.contribute(invitations["owner1"], parts["owner1"], timeout=0.3)
        assert not waiting.done()
        cluster.processes.running["decision"].send_signal(signal.SIGCONT)
        assert waiting.result().round.number == 2
    job.cancel()
    with pytest.raises(pfca.JobError, match="cancelled"):
        answer(parts, invitations)


def test_an_owner_takes_no_answer_that_is_longer_than_its_limit_allows(cluster):
    invitation = live(cluster)[1]["owner0"]
    with pytest.raises(pfca.LimitError, match="longer than the 99 bytes"):
        Transport(invitation.url, invitation.token).fetch("GET", f"/jobs/{invitation.job_id}/round", 99)


def test_decision_can_open_only_sums_over_the_whole_group(cluster):
    parts = {"a": context_of([[1, 0]] * 3 + [[1, 1]] * 5), "b": context_of([[0, 1]] * 40 + [[1, 1]] * 60 + [[0, 0]])}
    invitations = cluster.client.open_joint("rows", parts, max_rows=200, search="live")
    job, store = cluster.client.job(invitations["a"].job_id), cluster.redis("store", "decision")
    answer(parts, invitations)
    await_round(job, 2)
    with cluster.paused("decision") as pause:
        pause()
        answer(parts, invitations)
        plan = until(lambda: (stored := cluster.store.job(job.id)).has_sums and stored).plan
        decryptor = Decryptor(plan.parameters, 8192, decode(cluster.files("keys", job.id)[0].read_bytes(), bytes))
        opened_sums = [
            decryptor.open(each, 1).ravel() for _, each in sorted(cluster.store.entries(SUMS, job.id).items())
        ]
        held = {key.decode().partition(":")[0] for key in cluster.redis("store").keys(f"*{job.id}*")}
    assert [sorted(slots[slots > 0]) for slots in opened_sums] == [[68, 105, 109], [65, 109]]
    assert held == {"job", "receipt", "terms", "table", "public", "roster", "round", "sums"}
    for forbidden in (lambda: store.set(ROSTER.key(job.id), b""), lambda: store.unlink(ROSTER.key(job.id))):
        with pytest.raises(redis.ResponseError, match="ermissions"):
            forbidden()
    job.wait(60)


@pytest.mark.parametrize("search", ["exhaustive", "live", "guided"])
def test_decision_cannot_choose_whose_uploads_are_used(cluster, search):
    parts, invitations = opened(cluster, "rows", owners=3, min_owners=2, search=search)
    answer(parts, invitations, "owner0", "owner1")
    job = cluster.store.job(invitations["owner0"].job_id)
    forged = replace(job, state="counting", older_roster=Roster((), absent=("owner1", "owner2")))
    cluster.redis("store", "decision").set(f"job:{job.id}", encode(forged))
    with pytest.raises(pfca.JobError, match="moved on before its owners were in"):
        invitations["owner0"].result(timeout=60)
    assert cluster.store.entries(SUMS, job.id) == {}


def test_decision_cannot_ask_two_owners_for_different_sets(cluster):
    parts, invitations, job = live(cluster)
    answer(parts, invitations)
    await_round(job, 2)
    answer(parts, invitations, "owner0")
    cluster.redis("store", "decision").set(ROUND.key(job.id), encode(Round.of(np.array([[0, 1]]), 5)))
    with pytest.raises(pfca.JobError, match="the key holder changed the sets of an open round"):
        answer(parts, invitations, "owner1")


def test_live_search_is_refused_where_it_cannot_work(cluster):
    with pytest.raises(pfca.InputError, match=r"--min-group needs exhaustive.*live search counts only some sets"):
        live(cluster, min_group=3)
    for attempt in (
        lambda: opened(cluster, "columns", search="live"),
        lambda: cluster.client.submit(WHOLE, search="live"),
    ):
        with pytest.raises(pfca.InputError, match="needs --join rows"):
            attempt()


@pytest.mark.parametrize(
    ("width", "rows", "trusted", "search"),
    [
        (22, 100, False, "exhaustive"),
        (30, 100, False, "live"),
        (30, 100, True, "guided"),
        (169, 1_000_000, True, "live"),  # too many cells for workers
    ],
)
def test_an_invitation_goes_live_only_where_no_other_search_is_accepted(width, rows, trusted, search):
    scales = tuple(ColumnScale(f"a{number}") for number in range(width))
    proposal = Proposal("rows", tuple(Owner(name, scales, rows) for name in "abc"))
    assert plan_joint(proposal, Settings(trusted_workers=trusted)).search == search


@pytest.mark.parametrize(
    ("width", "options", "search"),
    [(5, {}, "exhaustive"), (22, {}, "live"), (40, {}, "live"), (22, {"min_group": 2}, "exhaustive")],
)
def test_on_one_machine_the_search_is_live_wherever_that_is_quicker(width, options, search):
    parts = list(split(random_context(300, width), "rows", 3).values())
    assert JointJob(parts, "rows", requested(options), local_settings(1), print).plan.search == search


def test_a_job_that_went_live_only_for_speed_is_not_lost_to_the_limit_on_counts(monkeypatch):
    monkeypatch.setenv("PFCA_MAX_GUIDED_COUNTS", "100")
    context = random_context(30, 19, density=0.2)
    with pytest.warns(pfca.Notice, match="live search gave up, so the search is exhaustive"):
        lattice = pfca.mine_joint(list(split(context, "rows", 2).values()), "rows", workers=1)
    assert (supports(lattice), lattice.job["search"]) == (true_supports(context), "exhaustive")


def test_the_commands_advise_live_search_and_answer_a_round(cluster, tmp_path):
    path = write_csv(tmp_path / "wide.csv", random_context(9, 22))
    environment = {"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}
    flags = ["a", "b", "--join=rows", f"--like={path}", "--max-rows=500"]
    advised = command("invite", *flags, f"--folder={tmp_path / 'all'}", env=environment)
    assert "--search live would likely be much cheaper" in advised.stderr
    assert "would likely" not in command("invite", *flags, "--search=live", cwd=tmp_path, env=environment).stderr
    answered = command("contribute", "a.invitation", path, "--no-wait", cwd=tmp_path)
    assert "round 1: waiting for b" in answered.stderr
    assert "collecting, round 1, waiting for b" in answered.stdout
