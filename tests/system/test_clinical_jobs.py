"""Missing values, the newer cuts and the objects' names, on their way through a deployment."""

import json
import secrets

import httpx
import pytest
from click.testing import CliRunner

import pfca
from pfca.cli.remote import submit
from pfca.http.transport import Transport
from pfca.joint.contributor import Contributor
from pfca.study.loading import load_study
from pfca_common.errors import ConflictError
from pfca_common.options.read_options import ReadOptions
from pfca_common.servers.store_records import TABLE
from tests.owners import contribute_all
from tests.studies import edited
from tests.tables import supports, true_supports

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
HEADER = b"id,bmi,day,ill\n"
PARTS = {
    "north": HEADER + b"p,30,2020-03-01,1\nq,<18,2020-03-02,0\nr,,2020-04-01,\n",
    "south": HEADER + b"s,25,,1\nt,>40,2019-01-01,0\n",
}
ATTRIBUTES = ["bmi>=25", "bmi>=30", "day>2020-03-01", "ill"]
WHOLE = pfca.Context("pqrst", ATTRIBUTES, [[1, 1, 0, 1], [0, 0, 1, 0], [0, 0, 1, 0], [1, 0, 0, 1], [1, 1, 0, 0]])
MISSING_IN_NORTH = [[0, 0, 0, 0], [0, 0, 0, 0], [1, 1, 0, 1]]
SCALES = {"bmi": [">=25", ">=30"], "day": "2020-03-01"}


@pytest.fixture
def sent(monkeypatch):
    """Every request that the client makes."""
    requests, fetch = [], Transport.fetch

    def recorded(self, *route, **request):
        requests.append((route, request))
        return fetch(self, *route, **request)

    monkeypatch.setattr(Transport, "fetch", recorded)
    return requests


def post(cluster, body, headers=None, **flags):
    headers = {"Authorization": f"Bearer {cluster.token}", **(headers or {})}
    return httpx.post(f"{cluster.url}/v1/jobs", content=body, params=flags, headers=headers, trust_env=False)


def test_the_store_has_the_missing_cells_of_an_upload_and_of_a_posted_file(cluster):
    with cluster.paused("decision") as pause:  # a job that is done keeps only its result
        pause()
        posted = post(cluster, PARTS["north"], scale=["bmi=>=25,>=30", "day=2020-03-01"]).json()["id"]
        for job in (cluster.client.submit(PARTS["north"], scale=SCALES), cluster.client.job(posted)):
            stored = cluster.store.get(TABLE, job.id).context.context()
            assert (list(stored.attributes), stored.missing.tolist()) == (ATTRIBUTES, MISSING_IN_NORTH)
            job.delete()


def test_a_posted_column_that_cannot_be_read_is_bad_input(cluster):
    answer = post(cluster, b"id;dose\np;1,000\nq;2\n")
    assert (answer.status_code, answer.json()["error"]) == (400, "input")


def test_a_study_with_inclusive_and_date_cuts_is_agreed_counted_and_saved(cluster, tmp_path):
    (study := tmp_path / "study.toml").write_text(
        "join = 'rows'\nmax_rows = 9\n[owners.north]\n[owners.south]\n"
        "[columns]\nbmi.cuts = ['>=25', '>=30']\nday.cuts = [2020-03-01]\nill = {}"
    )
    invitations = cluster.client.open_joint(study=study)
    owner = Contributor(invitations["north"], study=load_study(study))
    assert owner.terms.format_version == 4
    assert owner.read(PARTS["north"], ReadOptions(), print).context.missing.tolist() == MISSING_IN_NORTH
    for old, new, difference in [
        ("'>=25', '>=30'", "25, 30", 'columns.bmi.cuts is [">=25", ">=30"] in the job, and [25, 30] in the file'),
        ("2020-03-01", "737485", 'columns.day.cuts is [">2020-03-01"] in the job, and [737485] in the file'),
    ]:
        with pytest.raises(pfca.InputError) as refusal:
            pfca.contribute(invitations["north"], PARTS["north"], study=edited(study, tmp_path, old, new))
        assert difference in str(refusal.value)
    with pytest.raises(pfca.InputError, match="the table of south, has no rows"):
        pfca.contribute(invitations["south"], HEADER)
    contribute_all(PARTS, invitations).save(saved := tmp_path / "saved.json")
    assert json.loads(saved.read_text())["format"] == "pfca-result/3"
    loaded = pfca.load(saved)
    assert supports(loaded) == true_supports(WHOLE)
    loaded.save(again := tmp_path / "again.json")
    assert again.read_text() == saved.read_text()


def test_owners_of_columns_do_not_join_rows_without_an_id(cluster):
    parts = {"ward": b"id,bmi\np,30\nNA,30\n,30\nq,\n", "lab": b"id,ill\nNA,1\nq,0\n,1\np,1\n"}
    invitations = cluster.client.open_joint("columns", parts, max_rows=9, ids="common", scale={"bmi": [">=30"]})
    own = Contributor(invitations["ward"]).read(parts["ward"], ReadOptions(), print).context
    assert (own.objects, own.missing.tolist()) == (("p", "q"), [[False], [True]])
    whole = pfca.Context("pq", ["bmi>=30", "ill"], [[1, 1], [0, 0]])
    assert supports(contribute_all(parts, invitations)) == true_supports(whole)


def test_a_proposal_with_plain_cuts_has_no_field_that_an_older_deployment_refuses(cluster, sent):
    invitations = cluster.client.open_joint("rows", PARTS, max_rows=9, columns="bmi", scale="bmi=25")
    cluster.client.job(invitations["north"].job_id).delete()
    (scale,) = json.loads(sent[0][1]["content"])["owners"][0]["scales"]
    assert set(scale) == {"column", "kind", "categories", "cuts", "unknown", "coding"}


def stored_bytes(cluster):
    store = cluster.redis("store")
    readers = {
        b"string": store.get,
        b"hash": store.hgetall,
        b"set": store.smembers,
        b"list": lambda key: store.lrange(key, 0, -1),
        b"zset": lambda key: store.zrange(key, 0, -1),
        b"stream": store.xrange,
        b"none": bytes,
    }
    return repr([(key, readers[store.type(key)](key)) for key in store.scan_iter()])


def test_without_extents_no_name_is_sent_or_stored_and_a_key_finds_its_job(cluster, sent, tmp_path):
    mark, key = f"patient{secrets.token_hex(6)}", secrets.token_hex(8)
    (file := tmp_path / "a.csv").write_text(f"id,a,b\n{mark}x,1,0\n{mark}x,1,1\n{mark}y,0,\n")
    flags = [str(file), "--no-extents", "--idempotency-key", key]
    environment = {"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}
    with cluster.paused("decision") as pause:  # so that the store still has the tables
        pause()
        job = cluster.client.submit(file, extents=False, idempotency_key=key)
        assert CliRunner().invoke(submit, flags, env=environment, catch_exceptions=False).stdout.strip() == job.id
        with pytest.raises(ConflictError):
            cluster.client.submit(file.read_bytes().replace(b"y,", b"z,"), extents=False, idempotency_key=key)
        first, again = (post(cluster, file.read_bytes(), {"Idempotency-Key": key * 2}, extents=False) for _ in range(2))
        assert first.json()["id"] == again.json()["id"]
        assert "1 id stands in 2 rows" in str(first.json()["notices"])
        assert mark not in repr(sent) + stored_bytes(cluster)
        with_names = cluster.client.submit(file)
        assert mark in repr(sent)
        assert mark in stored_bytes(cluster)
        with_names.delete()
    whole = pfca.Context("pqr", "ab", [[1, 0], [1, 1], [0, 0]])
    for each in (job, cluster.client.job(first.json()["id"])):
        assert supports(each.result(60)) == true_supports(whole)
    assert mark not in stored_bytes(cluster)
