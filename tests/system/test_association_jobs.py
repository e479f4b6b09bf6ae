"""Jobs with a target, through a deployment."""

import csv
import io
import itertools
import json
import re
from importlib.metadata import version

import httpx
import msgspec
import numpy as np
import pytest

import pfca
from pfca_common.options.limits import Limits
from pfca_common.options.settings import Settings
from pfca_common.servers.store_records import FINDINGS
from tests.client.command import pfca as command
from tests.cluster import Cluster, until
from tests.common.associations import by_definition as truth
from tests.common.associations.by_definition import adjusted_of, cells_of, text
from tests.made_up_data import made_up_file
from tests.owners import contribute_all, contribute_each
from tests.studies import CLINICS, COUGH, edited

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
ROWS = truth.random_rows(np.random.default_rng(2), 331, 2)
COLUMNS = ("ward", "sex", "ill")
PARTS = {f"site{n}": truth.as_csv([row for row in ROWS if row["site"] == n], COLUMNS) for n in range(2)}
SEX = truth.pooled(truth.strata_tables(ROWS, ["sex"], (), ()))


def single(lattice, name):
    return next(each for each in lattice.associations() if each.premise == (name,))


def clinical(cluster, file, study=None, **options):
    study = study and made_up_file(f"clinical/{study}")
    return cluster.client.submit(made_up_file(f"clinical/{file}"), study=study, **options).result(60)


@pytest.mark.parametrize("asked", [{"target": "relapse"}, {"study": "outcome-category.toml"}])
def test_a_blank_outcome_takes_no_part(cluster, asked):
    lattice = clinical(cluster, "outcome-blank.csv", **asked)
    assert "30 of 60 objects have it, which is 50.0%. Another 20 have no value" in " ".join(text(lattice).split())
    assert single(lattice, "treated").risk_ratio == 1
    assert f"pfca {version('pfca')}" in text(lattice, "associations")


def test_a_dot_among_outcomes_is_missing(cluster):
    lattice = clinical(cluster, "outcome-dot.csv", "outcome-skip.toml")
    assert (lattice.object_count, sum(cells_of(single(lattice, "treated")))) == (60, 60)


def test_smokers_are_compared_with_known_non_smokers(cluster):
    smokes = single(clinical(cluster, "exposure-blank.csv", "exposure-category.toml"), "smokes")
    assert (smokes.other_cases + smokes.other_non_cases, smokes.risk_ratio) == (20, 1)


def test_a_cell_of_zero_has_a_ratio_and_an_interval(cluster):
    lattice = clinical(cluster, "zero-cell.csv", target="ill")
    salad, [rule] = (
        single(lattice, "salad"),
        [each for each in lattice.rules(target="ill") if each.premise == ("salad",)],
    )
    assert (cells_of(salad), salad.risk_ratio, rule.risk_ratio) == (
        (20, 10, 0, 30),
        pytest.approx(41),
        pytest.approx(41),
    )
    assert 1 < salad.risk_ratio_low == rule.risk_ratio_low < 41 < salad.risk_ratio_high


def test_rounding_makes_up_no_effect(cluster):
    counted, saved = (
        clinical(cluster, "no-effect.csv", round_to=10, min_support="5%", target=each) for each in ("t", None)
    )
    assert "No association holds" in " ".join(text(counted).split())
    assert ("a0", "a4") not in [each.premise for each in counted.rules(target="t")]
    [rule] = [each for each in saved.rules(target="t") if each.premise == ("a0", "a4")]
    assert (rule.confidence < 1, rule.risk_ratio_low < 0.88 < rule.risk_ratio_high) == (True, True)
    for lattice, format in itertools.product((counted, saved), ("summary", "rules", "associations")):
        assert not re.search(r"100(\.0)?%", text(lattice, format, target="t"))


def test_repeated_rows_of_an_export_do_not_make_an_effect(cluster):
    assert single(clinical(cluster, "redcap-repeat.csv", "redcap-repeat.toml"), "smokes").risk_ratio == 1


def test_the_command_and_the_route_take_a_target_and_strata(cluster, tmp_path):
    (file := tmp_path / "a.csv").write_bytes(truth.as_csv(ROWS, COLUMNS))
    env = {"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}
    shown = command("submit", file, "--target=ill", "--stratify=ward", "--format=associations-csv", env=env).stdout
    [row] = [row for row in csv.DictReader(io.StringIO(shown)) if row["premise"] == "sex"]
    assert int(row["exposed_cases"]) == SEX[0]

    def post(**flags):
        headers = {"Authorization": f"Bearer {cluster.token}", "Idempotency-Key": "strata"}
        url = f"{cluster.url}/v1/jobs"
        return httpx.post(url, content=file.read_bytes(), params=flags, headers=headers, trust_env=False)

    assert "is not a column" in post(target="ill", stratify="wart").text
    posted = single(cluster.client.job(post(target="ill", stratify="ward").json()["id"]).result(60), "sex")
    assert (cells_of(posted), posted.adjusted_ratio) == (SEX, pytest.approx(float(row["adjusted_ratio"]), abs=1e-3))
    assert post(target="sex", stratify="ward").status_code == 409


def test_no_exact_count_of_a_rounded_job_leaves_decision(cluster):
    invitations = cluster.client.open_joint("rows", PARTS, max_rows=400, target="ill", stratify="site", round_to=10)
    with cluster.paused("assembler") as pause:
        pause()
        job = contribute_each(PARTS, invitations)
        until(lambda: job.status().state == "assembling")
        stored = cluster.store.get(FINDINGS, job.id).associations
    lattice = job.result(60)
    saved = json.loads(text(lattice, "json"))["associations"]
    counts = [stored.cases, stored.non_cases, *stored.missing, saved["cases"], saved["non_cases"], *saved["missing"]]
    counts += [
        n for each in (*stored.premises, *stored.rules) for part in (each.whole, *each.within) for n in part.cells
    ]
    assert not any(count % 10 for count in counts)
    assert SEX != cells_of(single(lattice, "sex")) == tuple(truth.r(cell, 10) for cell in SEX)
    told = " ".join([repr(job.status()), *map(cluster.log, ("ingestion", "decision", "assembler"))])
    told = re.sub(r"\d\d:\d\d:\d\d,\d{3}", "", told)  # the milliseconds of a log's line can be any number
    assert not {"331", str(SEX[3])} & set(told.replace(",", " ").replace("=", " ").split())


def all_of_a_job_with(cluster, cases, **options):
    """The answer for two sites with so many cases among 10 exposed, and all that is stored, told and written of it."""
    parts = {"north": truth.site_table(cases, 10 - cases, 21, 68), "south": truth.site_table(0, 0, 12, 103)}
    invitations = cluster.client.open_joint("rows", parts, max_rows=200, target="ill", stratify="site", **options)
    store = cluster.redis("store")

    def records():
        values = [store.get(key) for key in store.keys(f"*:{job.id}") if store.type(key) == b"string"]
        return [repr(msgspec.msgpack.decode(value)) for value in values]

    with cluster.paused("assembler") as pause:
        pause()
        job = contribute_each(parts, invitations)
        until(lambda: job.status().state == "assembling")
        findings, stored = cluster.store.get(FINDINGS, job.id).associations, records()
    lattice = job.result(60)
    formats = "associations-csv", "svg", "rules-csv"
    places = {
        "store": " ".join([*stored, *records()]),
        "status": repr(job.status()),
        "logs": " ".join(map(cluster.log, ("ingestion", "decision", "assembler"))),
        **{format: text(lattice, format) for format in ("json", "html", "associations-html", "associations-csv")},
    }
    tables = [
        line
        for format in ("summary", "associations")
        for line in text(lattice, format).splitlines()
        if " to " in line and line.endswith(" x")
    ]
    published = [
        findings.premises[0].whole,
        findings.premises[0].p_value,
        tables,
        *(text(lattice, each) for each in formats),
    ]
    return single(lattice, "x"), published, places


def test_a_rounded_job_stores_tells_and_writes_no_finer_figure_than_it_shows(cluster):
    shown, published, places = all_of_a_job_with(cluster, 6, round_to=5)
    assert published == all_of_a_job_with(cluster, 5, round_to=5)[1]
    exact, _, exact_places = all_of_a_job_with(cluster, 6)
    assert shown.adjusted_low < exact.adjusted_low < exact.adjusted_high < shown.adjusted_high

    def with_exact_figures(places):
        figures = [*adjusted_of(exact), exact.risk_ratio, exact.p_value]
        numbers = {place: np.array(re.findall(r"\d+\.\d{4,}", said), dtype=float) for place, said in places.items()}
        return {place for place, found in numbers.items() if np.isclose(found[:, None], figures, 2e-5, 0).any()}

    assert with_exact_figures(places) == set()
    assert with_exact_figures(exact_places) == places.keys() - {"status", "logs"}


def test_strata_are_a_term_that_an_owner_sees_and_compares(cluster, tmp_path):
    invitations = cluster.client.open_joint(study=COUGH)
    assert "strata by site" in " ".join(invitations["north"].job.status().terms)
    with pytest.raises(pfca.InputError, match="stratify"):
        pfca.contribute(
            invitations["north"], CLINICS["north"], study=edited(COUGH, tmp_path, 'stratify = ["site"]', "")
        )
    cluster.client.job(invitations["north"].job_id).delete()


def test_missing_values_split_no_group_that_min_group_protects(cluster):
    table = b"x,ill\n" + b"1,1\n1,0\n0,1\n0,0\n" * 5
    whole, split = (cluster.client.submit(each, target="ill", min_group=5) for each in (table, table + b"?,1\n"))
    assert single(whole.result(60), "x").holds is False
    assert single(split.result(60), "x").holds is None


def test_a_job_with_too_many_premises_still_runs_and_says_so():
    with Cluster(Settings(planned_workers=1, limits=Limits(max_premises=3))) as cluster:
        invitations = cluster.client.open_joint("rows", PARTS, max_rows=400, target="ill")
        assert "PFCA_MAX_PREMISES" in " ".join(invitations["site0"].job.status().notices)
        alone = cluster.client.submit(PARTS["site0"], target="ill").result(60)
        for lattice in (contribute_all(PARTS, invitations), alone):
            assert lattice.rules(target="ill")
            assert "read off the lattice" in " ".join(text(lattice).split())
