"""Several teams on one deployment: their tokens, their invitations, and the audit log."""

import json
import re
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime

import httpx
import pytest

import pfca
from pfca_common.errors import AccessError, ConflictError, NotFoundError
from pfca_common.jobs.people import Actor
from pfca_services.ingestion import refusals
from tests.client.command import pfca as command
from tests.cluster import until
from tests.consortium import Consortium
from tests.owners import WHOLE, contribute_all, contribute_together, opened, put, upload_of
from tests.studies import COUGH
from tests.tables import TABLE_1, TABLE_1_CONCEPTS, concepts, context_of, supports, true_supports

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")

OPEN = {"GET /v1/health", "GET /v1/ready"}
FOR_ANY_TEAM = {"POST /v1/jobs", "GET /v1/jobs", "POST /v1/joint-jobs"}
FOR_OWNERS = {
    *(f"GET /v1/jobs/{{job_id}}{end}" for end in ("", "/result", "/terms", "/meeting", "/ids", "/placement", "/round")),
    *(f"PUT /v1/jobs/{{job_id}}/{end}" for end in ("meeting", "ids", "contribution")),
}


@pytest.fixture(scope="module")
def tokens(cluster):
    return {name: cluster.add_user(name, team) for name, team in (("ann", "red"), ("abe", "red"), ("bea", "blue"))}


@pytest.fixture(scope="module")
def clients(cluster, tokens):
    return {name: pfca.Client(cluster.url, token) for name, token in tokens.items()}


def as_operator(cluster, *words, **options):
    return command(*words, env={"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}, **options)


def events(cluster, *flags):
    return [json.loads(line) for line in as_operator(cluster, "audit", "--json", *flags).stdout.splitlines()]


def test_every_route_refuses_every_token_that_is_not_meant_for_it(cluster, tokens, clients):
    _, invitations = opened(cluster, "rows", client=clients["ann"])
    _, others = opened(cluster, "rows", client=clients["ann"])
    job, revoked = invitations["owner0"].job_id, cluster.add_user("rex", "red")
    cluster.http("DELETE", "/users/rex")
    clients["ann"].job(job).revoke("owner1")
    expired = cluster.add_user("eve", "red", expires_days=1e-9)
    paths = httpx.get(f"{cluster.url}/v1/openapi.json", trust_env=False).json()["paths"]
    routes = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert routes > OPEN | FOR_ANY_TEAM | FOR_OWNERS

    def answer(route, header, job=job):
        method, path = route.split()
        url = cluster.url + path.format(job_id=job, owner="owner0", name="ann")
        headers = {"Authorization": header} if header else {}
        return httpx.request(method, url, headers=headers, content=b"{", trust_env=False, verify=False)

    invalid = (revoked, expired, "wrong", others["owner0"].token, invitations["owner1"].token)
    for route in routes - OPEN:
        for header in (None, cluster.token, b"Bearer \xe9", *(f"Bearer {token}" for token in invalid)):
            assert answer(route, header).status_code == 401, (route, header)
        stranger, owner = f"Bearer {tokens['bea']}", answer(route, f"Bearer {invitations['owner0'].token}").status_code
        if "{job_id}" in route:
            absent = answer(route, stranger, "0" * 16)
            assert (absent.status_code, absent.text) == (404, answer(route, stranger).text.replace(job, "0" * 16)), (
                route
            )
            assert answer(route, stranger).status_code == 404, route
            assert owner not in (401, 403) if route in FOR_OWNERS else owner == 403, route
        else:
            assert (answer(route, stranger).status_code == 403) == (route not in FOR_ANY_TEAM), route
            assert owner == 401, route
    assert until(lambda: all(answer(route, None).status_code == 200 for route in OPEN))
    assert clients["ann"].job(job).status().state == "collecting"


def test_a_team_shares_its_jobs_and_the_operator_sees_all(cluster, clients):
    red, blue, old = (each.submit(TABLE_1) for each in (clients["ann"], clients["bea"], cluster.client))
    assert concepts(clients["abe"].job(red.id).result(60)) == TABLE_1_CONCEPTS
    ours = {red.id, blue.id, old.id}
    seen = {name: {each.id for each in client.jobs()} & ours for name, client in clients.items()}
    assert seen == {"ann": {red.id}, "abe": {red.id}, "bea": {blue.id}}
    assert [each.team for each in cluster.client.jobs(3)] == [None, "blue", "red"]
    with pytest.raises(NotFoundError):
        clients["ann"].job(old.id).status()
    clients["abe"].job(red.id).delete()
    assert red.id not in [each.id for each in clients["ann"].jobs()]
    assert cluster.redis("store").zscore("sizes:red", red.id) is None


def test_idempotency_keys_are_a_teams_own(cluster, clients):
    ann, abe, bea, operator = (
        each.submit(TABLE_1, idempotency_key="k").id for each in (*clients.values(), cluster.client)
    )
    assert (ann == abe, len({ann, bea, operator})) == (True, 3)
    with pytest.raises(ConflictError):
        clients["abe"].submit(WHOLE, idempotency_key="k")
    clients["ann"].job(ann).delete()
    assert clients["bea"].submit(TABLE_1, idempotency_key="k").id == bea
    assert clients["abe"].submit(WHOLE, idempotency_key="k").id != ann


def test_the_commands_add_list_and_revoke_users_and_the_store_has_no_token(cluster):
    token = as_operator(
        cluster, "users", "add", "cy@example.org", "--team", "green", "--expires-days", "2"
    ).stdout.strip()
    assert pfca.Client(cluster.url, token).jobs() == []
    store = cluster.redis("store")
    assert token.removeprefix("pfca-user-") not in str([store.hgetall("users"), store.xrange("audit")])
    assert "exists" in as_operator(cluster, "users", "add", "cy@example.org", "--team", "red", status=2).stderr
    assert re.search(r"cy@example.org +green +active +\S+ \S+ UTC +20", as_operator(cluster, "users", "list").stdout)
    as_operator(cluster, "users", "revoke", "cy@example.org")
    with pytest.raises(AccessError, match="the token is revoked"):
        pfca.Client(cluster.url, token).jobs()
    assert "no active user" in as_operator(cluster, "users", "revoke", "cy@example.org", status=2).stderr
    assert pfca.Client(cluster.url, cluster.add_user("cy@example.org", "green")).jobs() == []


@pytest.mark.parametrize("name", ["", "a b", "a\n", "*", "a:b", "-a", "é", "a" * 65, "=1+1"])
def test_a_bad_name_of_a_user_or_team_is_refused(cluster, name):
    for query in ({"name": name, "team": "red"}, {"name": "new", "team": name}):
        assert "must be up to 64" in cluster.http("POST", "/users", params=query).json()["cause"]


@pytest.mark.parametrize("days", ["0", "-1", "nan", "inf", "1e9", "soon"])
def test_a_bad_expiry_is_refused(cluster, days):
    assert cluster.http("POST", "/users", params={"name": "x", "team": "x", "expires_days": days}).status_code == 400


def test_a_reissued_invitation_replaces_a_revoked_or_expired_one_and_keeps_the_key_of_the_ids(cluster, clients):
    parts, invitations = opened(cluster, "columns", client=clients["ann"], ids="common", expires_days=1e-9)
    with pytest.raises(AccessError, match="the invitation has expired"):
        invitations["owner0"].job.status()
    fresh = {name: clients["abe"].reissue(invitations["owner0"], name) for name in parts}
    assert supports(contribute_together(parts, fresh).result(60)) == true_supports(WHOLE)
    clients["ann"].job(fresh["owner0"].job_id).revoke("owner0")
    for stale in (invitations["owner1"], fresh["owner0"]):
        with pytest.raises(AccessError, match="wrong, revoked"):
            stale.result()
    assert supports(fresh["owner1"].result()) == true_supports(WHOLE)
    with pytest.raises(pfca.InputError, match="has no owner 'nobody'"):
        clients["ann"].reissue(fresh["owner1"], "nobody")


def test_an_invitation_that_is_revoked_during_its_upload_contributes_nothing(cluster, clients):
    parts, invitations = opened(cluster, "rows", client=clients["ann"])
    job, body = clients["ann"].job(invitations["owner0"].job_id), upload_of(invitations["owner0"], parts["owner0"])

    def pieces():
        yield body[:1000]
        until(lambda: list((cluster.processes.folder / "uploads").glob(f"*{job.id}*")))
        job.revoke("owner0")
        yield body[1000:]

    assert put(invitations["owner0"], pieces()).status_code == 401
    assert job.status().missing_owners == ("owner0", "owner1")


@pytest.mark.parametrize("route", ["meeting", "round"])
def test_a_long_poll_ends_when_its_invitation_is_revoked(cluster, clients, tmp_path, route):
    owners = Consortium(tmp_path, WHOLE, 2, terms="search = 'live'").open(clients["ann"])
    owners.step(*(["owner0"] if route == "meeting" else ["owner1", "owner0"]))
    path, token = f"/jobs/{owners.job.id}/{route}?wait=20", owners.invitations["owner0"].token
    with ThreadPoolExecutor(1) as pool:
        poll = pool.submit(cluster.http, "GET", path, token, timeout=60)
        assert not wait([poll], 0.5).done
        owners.job.revoke("owner0")
        assert poll.result().status_code == 401
    owners.job.cancel()


def test_the_commands_warn_of_an_address_that_no_other_site_reaches_and_reissue(cluster, tmp_path):
    done = as_operator(cluster, "invite", "--study", COUGH, cwd=tmp_path)
    assert "works only on this machine" in done.stderr
    first = pfca.Invitation.load(tmp_path / "north.invitation")
    with pytest.warns(pfca.Notice, match="works only on this machine"):
        first.save(tmp_path / "copy")
    as_operator(cluster, "revoke", done.stdout.strip(), "north")
    command("status", "north.invitation", cwd=tmp_path, status=2)
    as_operator(cluster, "reissue", "south.invitation", "north", cwd=tmp_path)
    command("status", "north.invitation", cwd=tmp_path)
    for words in (["reissue", "north.invitation"], ["invite", "--study", COUGH, "--folder", "far"]):
        assert (
            "this machine"
            not in as_operator(cluster, *words, "--owners-url", "https://pfca.invalid", cwd=tmp_path).stderr
        )
    assert {pfca.Invitation.load(tmp_path / each).url for each in ("north.invitation", "far/south.invitation")} == {
        "https://pfca.invalid"
    }
    assert "another job" in as_operator(cluster, "reissue", "far/north.invitation", cwd=tmp_path, status=2).stderr
    assert "owner's name" in as_operator(cluster, "reissue", "north.invitation", "../x", cwd=tmp_path, status=2).stderr


def test_the_audit_log_says_who_did_what_and_outlives_the_job_without_a_secret(cluster, tokens, clients):
    began = datetime.now(UTC)
    parts, invitations = opened(cluster, "rows", context_of(WHOLE.incidence, mark="MARK"), client=clients["ann"])
    job = clients["abe"].job(invitations["owner0"].job_id)
    pfca.contribute(invitations["owner0"], parts["owner0"])
    job.withdraw("owner0")
    invitations["owner1"] = clients["ann"].reissue(invitations["owner1"])
    contribute_all(parts, invitations)
    cluster.http("GET", f"/jobs/{job.id}/result?format=csv")
    assert cluster.http("GET", f"/jobs/{job.id}/result?format=none").status_code == 400
    job.revoke("owner0")
    job.delete()
    logged, pin = events(cluster, "--job", job.id), invitations["owner0"].pin
    assert [(each["role"], each["name"], each["action"], each["subject"]) for each in logged] == [
        ("user", "ann", "invited", "owner0, owner1"),
        ("owner", "owner0", "contributed", pin),
        ("user", "abe", "withdrew", "owner0"),
        ("user", "ann", "reissued an invitation", "owner1"),
        ("owner", "owner0", "contributed", pin),
        ("owner", "owner1", "contributed", pin),
        ("owner", "owner0", "read", None),
        ("operator", None, "read", None),
        ("user", "abe", "revoked an invitation", "owner0"),
        ("user", "abe", "deleted", None),
    ]
    assert 0 <= (datetime.fromisoformat(logged[-1]["time"]) - began).total_seconds() < 240
    with cluster.workers_paused():
        (own := clients["bea"].submit(context_of([[1, 0]], mark="MARK"))).cancel()
        own.resume()
    lines = as_operator(cluster, "audit").stdout
    assert re.findall(f"Z  {own.id}  user bea of blue (.*)", lines) == ["submitted", "cancelled", "resumed"]
    assert "operator added a user: ann of red" in lines
    secrets = ["MARK", cluster.token, *tokens.values(), *(each.token for each in invitations.values())]
    assert [each for each in secrets if each in str(cluster.redis("store").xrange("audit"))] == []
    assert events(cluster, "--since", "2999-01-01") == []


def test_a_read_that_is_refused_is_not_logged_as_read(cluster, tokens, clients):
    (job := clients["ann"].submit(TABLE_1)).wait(60)

    def read(user, target):
        return cluster.http("GET", f"/jobs/{job.id}/result?format=rules&target={target}", tokens[user], timeout=60)

    assert [read(*each).status_code for each in (("ann", "absent"), ("bea", "a1"), ("abe", "a1"))] == [400, 404, 200]
    logged = [(each["name"], each["action"]) for each in events(cluster, "--job", job.id)]
    assert logged == [("ann", "submitted"), ("abe", "read")]


def test_refused_tokens_are_summed_up(cluster, tokens):
    after = events(cluster)[-1]["id"]
    for number in range(200):
        cluster.http("GET", "/jobs", f"guess-{number}")
    cluster.http("GET", "/audit", tokens["bea"])
    sums = [each for each in cluster.http("GET", f"/audit?after={after}").json() if each["action"] == "was refused"]
    assert sum(each["count"] for each in sums if each["subject"] == "wrong token") == 200
    assert (len(sums) < 8, sums[-1]["name"], sums[-1]["subject"]) == (True, "bea", "not its route")


def test_a_day_of_refusals_makes_a_few_dozen_events(cluster, monkeypatch):
    tally, now, before = refusals.Refusals(cluster.store), [0], len(events(cluster))
    monkeypatch.setattr(refusals, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    for now[0] in range(86_400):
        tally.note(Actor("unknown"), "wrong token")
        tally.log_if_due()
    tally.log()
    sums = [each["count"] for each in events(cluster)[before:]]
    assert (sum(sums), len(sums) < 40) == (86_400, True)
