"""Jobs that give a target's associations alone, and studies that ask each owner for enough rows."""

import json
import pickle
import re

import numpy as np
import pytest

import pfca
from pfca.http.transport import Transport
from pfca.joint.contributor import Contributor
from pfca.joint.description import terms_in_words
from pfca_common.errors import LimitError
from pfca_common.lattice.outputs import FORMATS
from pfca_common.servers.store_records import FINDINGS, REPLIES, RESULT
from tests.client.command import pfca as command
from tests.cluster import until
from tests.common.associations import by_definition as truth
from tests.common.associations.by_definition import cells_of, text
from tests.consortium import Consortium
from tests.owners import contribute_all, contribute_each
from tests.studies import CLINICS, COUGH, edited
from tests.tables import random_context

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
ROWS = truth.random_rows(np.random.default_rng(2), 331, 2)
COLUMNS = ("age", "sex", "ill")
WHOLE = truth.as_csv(ROWS, COLUMNS)
PARTS = {
    "rows": {f"site{n}": truth.as_csv([row for row in ROWS if row["site"] == n], COLUMNS) for n in range(2)},
    "columns": {"ward": truth.as_csv(ROWS, ("age", "sex")), "lab": truth.as_csv(ROWS, ("ill",))},
}
ASKED = {"target": "ill", "max_premise": 2}
ANSWERING = ("summary", "json", "svg", "html", "associations", "associations-csv", "associations-html")
NO_LATTICE = "there is no lattice for"


@pytest.fixture(scope="module")
def with_lattice(cluster):
    lattice = cluster.client.submit(WHOLE, **ASKED).result(60)
    assert any(each.holds and len(each.premise) == 2 for each in lattice.associations())
    return lattice


@pytest.fixture(scope="module")
def alone(cluster):
    return cluster.client.submit(WHOLE, lattice=False, **ASKED).result(60)


def opened(cluster, join, **options):
    return cluster.client.open_joint(join, PARTS[join], max_rows=400, lattice=False, **ASKED | options)


def assert_nothing_but_associations(cluster, result):
    stored = cluster.store.get(RESULT, result.job["id"])
    assert (stored.intents.rows, stored.associations.rules, stored.table) == (0, (), None)
    saved = cluster.http("GET", f"/jobs/{result.job['id']}/result").json()
    assert [saved["concepts"], saved["edges"], saved["objects"], saved["associations"]["rules"]] == [[], [], [], []]
    assert (saved["format"], saved["job"]["lattice"], result.has_lattice) == ("pfca-result/4", False, False)


@pytest.mark.parametrize("search", ["exhaustive", "bounded", "guided"])
def test_one_owner_gets_the_same_associations_and_no_concept(cluster, with_lattice, search):
    with cluster.paused("assembler") as pause:
        pause()
        job = cluster.client.submit(WHOLE, lattice=False, search=search, **ASKED)
        until(lambda: job.status().state == "assembling")
        assert cluster.store.get(FINDINGS, job.id).sets.rows == 0
    result = job.result(60)
    assert result.associations() == with_lattice.associations()
    assert_nothing_but_associations(cluster, result)


def is_encrypted(reply):
    return len(reply) > 10_000


@pytest.mark.parametrize(
    ("join", "search", "taken"),
    [
        *(("rows", search, "associations") for search in ("auto", "bounded", "guided", "live")),
        ("columns", "auto", "exhaustive"),
        ("columns", "bounded", "bounded"),
    ],
)
def test_several_owners_get_the_same_associations_and_no_concept(cluster, with_lattice, join, search, taken):
    invitations = opened(cluster, join, search=search)
    with cluster.paused("assembler") as pause:
        pause()
        job = contribute_each(PARTS[join], invitations)
        until(lambda: job.status().state == "assembling")
        findings, replies = cluster.store.get(FINDINGS, job.id), cluster.store.entries(REPLIES, job.id)
    assert (findings.sets.rows, findings.total, findings.associations.rules) == (0, 0, ())
    assert {*map(is_encrypted, replies.values())} == ({True} if join == "columns" else set())
    result = job.result(60)
    assert (result.job["search"], result.associations()) == (taken, with_lattice.associations())
    assert_nothing_but_associations(cluster, result)


def test_a_rounded_study_with_strata_has_the_associations_of_the_one_with_a_lattice(cluster):
    whole, result = (
        contribute_all(CLINICS, cluster.client.open_joint(study=COUGH, lattice=lattice)) for lattice in (True, False)
    )
    assert (result.associations(), result.object_count) == (whole.associations(), whole.object_count)
    assert (whole.has_lattice, result.has_lattice, result.associations()[0].premise) == (True, False, ("smokes",))


def test_owners_of_rows_with_keys_need_no_search_however_wide_their_table(cluster, tmp_path):
    context = random_context(60, 90, seed=1)
    target, first = context.attributes[-1], context.attributes[0]
    terms = f"target = '{target}'\nmax_premise = 2\nlattice = false\nsearch = 'guided'"
    result = Consortium(tmp_path, context, 2, terms=terms, key_holder=cluster.key_holder).open(cluster.client).finish()
    exposed, ill = context.incidence[:, 0], context.incidence[:, -1]
    cells = tuple(int((side & outcome).sum()) for side in (exposed, ~exposed) for outcome in (ill, ~ill))
    assert [cells_of(each) for each in result.associations() if each.premise == (first,)] == [cells]


@pytest.mark.parametrize("format", FORMATS)
def test_each_format_shows_the_answer_or_is_refused_with_the_reason(cluster, alone, format):
    answer = cluster.http("GET", f"/jobs/{alone.job['id']}/result", params={"format": format})
    if format in ANSWERING:
        assert (answer.status_code, answer.text) == (200, text(alone, format))
        assert "sex" in answer.text
        assert not re.search(r"\b0 concepts", answer.text)
    else:
        assert (answer.status_code, f"{NO_LATTICE} the format {format!r}" in answer.text) == (400, True)


@pytest.mark.parametrize(
    "ask",
    [
        pfca.Lattice.implications,
        pfca.Lattice.implications_to_pandas,
        pfca.Lattice.rules,
        pfca.Lattice.rules_to_pandas,
        pfca.Lattice.to_pandas,
        lambda result: result.rules(target="ill"),
        lambda result: result.rules_to_pandas(target="ill"),
        lambda result: result.associations("sex"),
        lambda result: result.with_extents(pfca.read(WHOLE)),
        lambda result: text(result, "summary", target=""),
    ],
)
def test_what_needs_a_lattice_is_refused_with_the_reason(alone, ask):
    with pytest.raises(pfca.InputError, match=NO_LATTICE):
        ask(alone)


def test_the_result_is_saved_pickled_and_shown_as_what_it_is(alone, tmp_path):
    alone.save(saved := tmp_path / "result.json")
    for again in (pfca.load(saved), pickle.loads(pickle.dumps(alone))):
        assert (again.has_lattice, text(again, "json")) == (False, saved.read_text())
    assert repr(alone) == "<Result with the associations alone, from 331 objects>"
    assert alone._repr_svg_() == text(alone, "svg")
    assert "the associations alone" in alone.associations_to_pandas().attrs["note"]


def test_another_target_is_refused_before_a_file_is_written(alone, tmp_path):
    alone.save(saved := tmp_path / "result.json")
    refused = command("show", saved, "--target=sex", "-o", tmp_path / "again.json", status=2)
    assert (f"{NO_LATTICE} another target" in refused.stderr, list(tmp_path.iterdir())) == (True, [saved])


def test_a_file_that_wrongly_claims_to_have_no_lattice_is_refused(with_lattice, tmp_path):
    saved = json.loads(text(with_lattice, "json"))
    saved["job"]["lattice"] = False
    (path := tmp_path / "result.json").write_text(json.dumps(saved))
    with pytest.raises(pfca.InputError, match="associations alone"):
        pfca.load(path)


def test_a_saved_result_is_rounded_as_its_job_would_have_been(cluster, alone, tmp_path):
    alone.save(saved := tmp_path / "exact.json")
    command("show", saved, "--round-to", 5, "-o", tmp_path / "rounded.json")
    shown = pfca.load(tmp_path / "rounded.json")
    counted = cluster.client.submit(WHOLE, lattice=False, round_to=5, **ASKED).result(60)
    assert (shown.has_lattice, shown.object_count, counted.object_count) == (False, 330, 330)
    assert shown.associations() == counted.associations() != alone.associations()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "so it needs --target"),
        (["--target=ill", "--min-group=5"], "takes no --granular or --min-group"),
        (["--target=ill", "--granular"], "takes no --granular or --min-group"),
        (["--target=ill", "--format=rules"], f"{NO_LATTICE} the format 'rules'"),
        (["--target=ill", "-o", "concepts.csv"], f"{NO_LATTICE} the format 'csv'"),
    ],
)
def test_a_command_that_cannot_be_met_is_refused_before_its_table_is_read(tmp_path, flags, message):
    assert message in command("run", "absent.csv", "--no-lattice", *flags, status=2, cwd=tmp_path).stderr


def test_the_route_takes_the_flag_and_refuses_before_there_is_a_job(cluster, alone):
    def post(body=WHOLE, **flags):
        return cluster.http("POST", "/jobs", content=body, params={"lattice": "false", **flags})

    assert cluster.client.job(post(**ASKED).json()["id"]).result(60).associations() == alone.associations()
    before = cluster.client.jobs()
    assert "so it needs --target" in post().text
    assert "--min-group" in post(target="ill", min_group=5).text
    assert [each.id for each in cluster.client.jobs()] == [each.id for each in before]


def test_too_many_premises_are_refused_before_there_is_a_job_and_the_advice_works(cluster):
    context = random_context(60, 90, seed=1)
    asked, owners = {"target": context.attributes[0], "lattice": False}, {"north": context, "south": context}
    with pytest.raises(LimitError, match=r"PFCA_MAX_PREMISES\); lower --max-premise"):
        cluster.client.submit(context, search="guided", **asked)
    with pytest.raises(LimitError, match=r"PFCA_MAX_PREMISES\); lower --max-premise, or use fewer columns$"):
        cluster.client.open_joint("rows", owners, max_rows=60, **asked)
    invitations = cluster.client.open_joint("rows", owners, max_rows=60, max_premise=2, **asked)
    cluster.client.job(invitations["north"].job_id).delete()


def test_owners_of_columns_are_neither_given_nor_offered_guided_search(cluster):
    with pytest.raises(pfca.InputError, match="which guided search does not count"):
        opened(cluster, "columns", search="guided")
    halves = {name: f"id,{','.join(f'{name}{n}' for n in range(15))}\np{',1' * 15}\n".encode() for name in "ab"}
    with pytest.raises(LimitError, match="guided search cannot count") as refusal:
        cluster.client.open_joint("columns", halves, max_rows=9, target="a0", lattice=False)
    assert "--search bounded" in str(refusal.value)


def test_the_plan_says_that_there_will_be_no_concepts(tmp_path):
    (file := tmp_path / "table.csv").write_bytes(WHOLE)
    shown = command("plan", file, "--no-lattice", "--target=ill", "--search=bounded").stdout
    assert re.findall(r"^Result +(.*)", shown, re.MULTILINE) == ["the target's associations alone, and no lattice"]


@pytest.mark.parametrize("join", PARTS)
def test_the_terms_say_who_learns_what(cluster, join):
    invitation = next(iter(opened(cluster, join).values()))
    words = "\n".join(sentence for _, sentence in terms_in_words(Contributor(invitation).terms))
    cluster.client.job(invitation.job_id).delete()
    assert "the result has the associations alone" in words
    assert not re.search(r"\brules?\b|concept|a joint row|with its count", words)
    assert ("the key holder learns exact counts of the joint table" in words) == (join == "columns")
    assert ("the key holder learns the exact cases and non-cases of every premise" in words) == (join == "rows")


def test_an_owner_who_asks_for_extents_gets_the_answer_and_is_told_why_there_are_none(cluster, tmp_path):
    contribute_all(CLINICS, invitations := cluster.client.open_joint(study=COUGH, lattice=False))
    invitations["north"].save(path := tmp_path / "north.invitation")
    shown = command("result", path, "--table", CLINICS["north"])
    assert "its result has no extents" in shown.stderr
    assert "smokes" in shown.stdout


@pytest.mark.parametrize(("key", "value"), [("lattice", "false"), ("min_rows", "20")])
def test_consent_notices_a_term_that_only_one_side_has(cluster, tmp_path, key, value):
    stricter = edited(COUGH, tmp_path, "round_to", f"{key} = {value}\nround_to")
    for served, own, difference in [
        (COUGH, stricter, f"{key} is not set in the job, and {value} in the file"),
        (stricter, COUGH, f"{key} is {value} in the job, and not set in the file"),
    ]:
        invitation = cluster.client.open_joint(study=served)["north"]
        with pytest.raises(pfca.InputError, match=difference):
            pfca.contribute(invitation, CLINICS["north"], study=own)
        cluster.client.job(invitation.job_id).delete()


def test_an_owner_with_too_few_rows_sends_nothing_and_rows_that_are_left_out_do_not_count(cluster, tmp_path):
    (study := tmp_path / "study.toml").write_text(
        "join = 'rows'\nmax_rows = 9\nmin_rows = 3\n[owners.north]\n[owners.south]\n[columns.ill]\nunknown = 'skip'"
    )
    (few := tmp_path / "few.csv").write_text("id,ill\np,1\nq,0\nr,?\n")
    (enough := tmp_path / "enough.csv").write_text("id,ill\ns,1\nt,0\nu,0\n")
    message = "few.csv would contribute 2 rows, but the study asks each owner for at least 3 (min_rows)"
    invitations = cluster.client.open_joint(study=study)
    with pytest.raises(pfca.InputError, match=re.escape(message)):
        pfca.contribute(invitations["north"], few)
    status = pfca.contribute(invitations["south"], enough, study=study).status()
    assert list(status.missing_owners) == ["north"]
    assert "an owner with fewer than 3 rows does not contribute" in status.terms
    assert Contributor(invitations["north"]).terms.format_version == 5
    cluster.client.job(status.id).delete()
    assert message in command("run", enough, few, "--study", study, status=2).stderr


@pytest.mark.parametrize("options", [{}, {"lattice": True}])
def test_a_request_for_a_lattice_has_nothing_that_an_older_deployment_refuses(cluster, monkeypatch, options):
    requests, fetch = [], Transport.fetch

    def recorded(self, *route, **request):
        requests.append(request)
        return fetch(self, *route, **request)

    monkeypatch.setattr(Transport, "fetch", recorded)
    job, invitations = cluster.client.submit(WHOLE, **options), cluster.client.open_joint(study=COUGH, **options)
    table, proposal = requests[0], json.loads(requests[1]["content"])
    assert not {"lattice", "min_rows"} & {*table["params"], *proposal, *proposal["options"]}
    for each in (job.id, invitations["north"].job_id):
        cluster.client.job(each).delete()
