"""Real studies, against the figures that come with the public data."""

import gzip
from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy.stats.contingency import relative_risk

import pfca
from tests.client.command import pfca as command
from tests.made_up_data import made_up_file
from tests.owners import contribute_together
from tests.public_data import public_file
from tests.studies import edited

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::pfca.Notice")]

HOSPITALS = ("cleveland", "hungarian", "switzerland", "va")
HEART = [
    "*=nominal",
    "1=45,55,65",
    "4=120,140",
    "5=200,240",
    "6=yes/no",
    "8=120,150",
    "9=yes/no",
    "10=0,2",
    "12=0",
    "14=0",
]


def hospitals():
    return {name: public_file(f"studies/processed.{name}.data") for name in HOSPITALS}


def mined(cluster, parts, reading, **options):
    invitations = cluster.client.open_joint("rows", parts, max_rows=5000, search="live", **reading, **options)
    return contribute_together(parts, invitations, **reading).result(60)


def test_the_heart_study_by_its_flags(cluster):
    def heart(**options):
        return mined(cluster, hospitals(), {"header": False}, scale=HEART, min_support="5%", **options)

    exact = heart()
    assert [len(exact), len(heart(round_to=5)), len(heart(round_to=10))] == [5_399, 3_964, 2_349]
    assert [len(exact.rules(target="a14>0", max_premise=longest)) for longest in (2, None)] == [99, 271]
    [rule] = [rule for rule in exact.rules(target="a14>0") if rule.premise == ("a3=4",)]
    figures = [rule.risk_ratio, rule.risk_ratio_low, rule.risk_ratio_high]
    assert (rule.support, round(rule.confidence, 4)) == (392, 0.7903)
    assert [round(each, 3) for each in figures] == [2.864, 2.439, 3.363]
    rows = [line.split(",") for path in hospitals().values() for line in path.read_text().split()]
    with_it, without = ([float(row[13]) > 0 for row in rows if (float(row[2]) == 4) == has] for has in (True, False))
    theirs = relative_risk(sum(with_it), len(with_it), sum(without), len(without))
    assert figures == pytest.approx([theirs.relative_risk, *theirs.confidence_interval(0.95)], rel=1e-5)


def test_four_hospitals_each_pass_their_copy_of_the_study(cluster, tmp_path):
    study, env = made_up_file("studies/heart.toml"), {"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}
    command("invite", "--study", study, "--search", "live", env=env, cwd=tmp_path)

    def contribute(name):
        command("contribute", f"{name}.invitation", hospitals()[name], "--study", study, cwd=tmp_path)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(contribute, HOSPITALS))
    summary = command("result", "va.invitation", cwd=tmp_path).stdout
    assert summary.startswith("Heart disease in four hospitals\n\ndisease: 510 of 920 objects have it")
    assert "4,079 concepts and" in summary


def test_the_heart_study_on_exact_counts(cluster, tmp_path):
    study = edited(made_up_file("studies/heart.toml"), tmp_path, "round_to = 5", "")
    invitations = cluster.client.open_joint(study=study, search="live")
    exact = contribute_together(hospitals(), invitations, study=study).result(60)
    assert (len(exact), len(exact.rules(target="disease", max_premise=2))) == (5_639, 108)


def test_the_readmission_study_keeps_its_stays():
    context = pfca.read(public_file("studies/readmission.csv.gz"), study=made_up_file("studies/readmission.toml"))
    assert (context.incidence.shape, round(context.incidence[:, -1].mean(), 3)) == ((99_343, 37), 0.114)


def test_groceries(cluster):
    lines = gzip.decompress(public_file("studies/groceries.csv.gz").read_bytes()).splitlines(keepends=True)
    parts, reading = {f"shop{n}": b"".join(lines[n::3]) for n in range(3)}, {"input_format": "baskets", "header": False}
    frequent = mined(cluster, parts, reading, min_support="1%")
    assert (len(frequent), len(frequent.rules(target="whole milk", max_premise=2))) == (334, 65)
    assert len(mined(cluster, parts, reading, min_support="0.1%", round_to=5)) == 10_410
