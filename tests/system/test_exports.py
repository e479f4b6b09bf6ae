"""The made-up exports through the real services, with the figures that `EXPECTED.tsv` gives."""

import pytest

import pfca
from tests.common.lattice.plain_lattices import text
from tests.made_up_data import made_up_file
from tests.owners import contribute_all

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")


def export(name):
    return made_up_file(f"exports/{name}")


def ratio(result, attribute, kind):
    [found] = {each for each in result.associations() if each.premise == (attribute,)}
    ends = "adjusted" if kind == "adjusted_ratio" else kind
    return f"{getattr(found, kind):.2f} ({getattr(found, ends + '_low'):.2f} to {getattr(found, ends + '_high'):.2f})"


@pytest.mark.parametrize(
    ("file", "options", "attribute", "expected"),
    [
        ("site-codes.csv", {"target": "event", "stratify": "centre"}, "treated", "1.00 (0.79 to 1.26)"),
        ("counts.csv", {"counts": "Freq", "target": "ill", "stratify": "ward"}, "exposed", "1.50 (1.16 to 1.93)"),
        ("flag-or-blank.csv", {"target": "stopped", "blank_is_no": "stopped"}, "active", "4.00 (1.63 to 9.82)"),
        (
            "missing-codes.csv",
            {"columns": "bmi,event", "scale": "bmi=30", "target": "event", "missing": [-97, -98, -99]},
            "bmi>30",
            "2.00 (1.08 to 3.72)",
        ),
    ],
)
def test_the_ratio_is_right(cluster, file, options, attribute, expected):
    result = cluster.client.submit(export(file), **options).result(60)
    assert ratio(result, attribute, "adjusted_ratio" if "stratify" in options else "risk_ratio") == expected


def test_small_rates_are_told_apart_in_every_output(cluster):
    result = cluster.client.submit(export("rare.csv.gz"), target="ill").result(60)
    for format in ("summary", "associations", "svg", "html", "associations-html", "rules"):
        assert "0.14%" in text(result, format), format
        assert format == "rules" or "0.060%" in text(result, format), format
    assert "0.14%" in text(result, "rules", target="", min_confidence=0)


def test_ids_that_a_sheet_shows_with_zeros_join_those_of_a_csv(cluster):
    tables = {"sheet": export("ids-000.xlsx"), "text": export("ids-000.csv")}
    invitations = cluster.client.open_joint("columns", tables, max_rows=120, ids="common", target="ill")
    result = contribute_all(tables, invitations)
    assert (result.object_count, ratio(result, "exposed", "risk_ratio")) == (120, "2.00 (1.21 to 3.32)")


def test_an_upload_takes_the_same_options_and_gets_the_same_refusal(cluster):
    def posted(file, **flags):
        return cluster.http("POST", "/jobs", params=flags, content=export(file).read_bytes())

    assert cluster.client.job(posted("counts.csv", counts="Freq").json()["id"]).result(60).object_count == 400
    assert "--blank-is-no stopped" in posted("flag-or-blank.csv", target="stopped").text


def test_owners_count_by_a_study_s_column_of_counts_under_terms_that_an_older_pfca_refuses(cluster, tmp_path):
    (study := tmp_path / "study.toml").write_text('join = "rows"\nmax_rows = 400\ncounts = "Freq"\n[columns.ill]')
    invitations = cluster.client.open_joint(study=study, owners=["a", "b"])
    assert cluster.http("GET", f"/jobs/{invitations['a'].job_id}/terms").content[:2] == b"\x92\x05"
    assert contribute_all(dict.fromkeys("ab", export("counts.csv")), invitations)["ill"].support == 300


def test_an_owner_cannot_send_a_target_without_non_cases(cluster):
    tables = dict.fromkeys("ab", export("flag-or-blank.csv"))
    invitations = cluster.client.open_joint("rows", tables, max_rows=100, target="stopped")
    with pytest.raises(pfca.InputError, match="--blank-is-no stopped"):
        pfca.contribute(invitations["a"], tables["a"])
