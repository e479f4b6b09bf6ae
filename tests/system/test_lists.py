"""Baskets, pairs and columns of lists, through the HTTP API and in joint jobs."""

import itertools

import httpx
import pytest

import pfca
from pfca.joint.contributor import Contributor

NORTH, SOUTH = [["a", "b"], ["b"], ["a", "b", "c"], ["c", "a"]], [["b", "a"], ["a"]]


def baskets(rows):
    return "".join(",".join(row) + "\n" for row in rows).encode()


def pairs(rows):
    return b"id,item\n" + baskets([str(number), item] for number, row in enumerate(rows) for item in row)


def cells(rows):
    return b"id,x\n" + baskets([str(number), ";".join(row)] for number, row in enumerate(rows))


WAYS = [(baskets, {"input_format": "baskets"}), (pairs, {"input_format": "pairs"}), (cells, {"scale": "x=list"})]


def closed_sets(rows, least=0):
    """Each intent with its support, by brute force."""
    subsets = (set(items) for size in range(4) for items in itertools.combinations("abc", size))
    extents = ([row for row in rows if items <= set(row)] for items in subsets)
    return {frozenset("abc").intersection(*extent): len(extent) for extent in extents if len(extent) >= least}


def found(lattice):
    return {frozenset(name.removeprefix("x=") for name in concept.intent): concept.support for concept in lattice}


def post(cluster, route, **request):
    headers = {"Authorization": f"Bearer {cluster.token}"}
    return (
        httpx.post(f"{cluster.url}/v1/{route}", headers=headers, trust_env=False, **request).raise_for_status().json()
    )


@pytest.mark.parametrize(("write", "options"), WAYS)
def test_an_upload_of_lists_is_mined_down_to_a_share(cluster, write, options):
    rows = NORTH * 6 + [["c"]]
    job = post(cluster, "jobs", content=write(rows), params={**options, "min_support": 0.28})
    lattice = cluster.client.job(job["id"]).result(60)
    assert (lattice.min_support, found(lattice)) == (7, closed_sets(rows, 7))


@pytest.mark.parametrize("search", ["exhaustive", "guided"])
@pytest.mark.parametrize(("write", "options"), WAYS)
def test_the_template_fixes_the_items_of_a_job_by_rows(cluster, write, options, search):
    templates = dict.fromkeys(("north", "south"), write(NORTH))
    invitations = cluster.client.open_joint("rows", templates, max_rows=9, search=search, **options)
    own = {name: value for name, value in options.items() if name != "scale"}
    with pytest.raises(pfca.InputError, match=r"'d'.* the coordinator must open the job with that item"):
        pfca.contribute(invitations["south"], write([["a", "d"], ["a"]]), **own)
    pfca.contribute(invitations["north"], write(NORTH), **own)
    pfca.contribute(invitations["south"], write(SOUTH), **own)
    assert found(invitations["south"].job.result(60)) == closed_sets(NORTH + SOUTH)


def test_an_owner_of_columns_may_have_a_list(cluster):
    parts = {"one": cells([["a", "b"], ["b"], ["a"]]), "two": b"id,c\n0,1\n1,0\n2,1\n"}
    invitations = cluster.client.open_joint("columns", parts, max_rows=3, scale="x=list")
    assert Contributor(invitations["one"]).owner.combinations == 4
    for name, part in parts.items():
        pfca.contribute(invitations[name], part)
    assert found(invitations["one"].job.result(60)) == closed_sets(["abc", "b", "ac"])


def test_a_json_proposal_takes_a_list_scale_and_a_share(cluster):
    scales = [{"column": "x", "kind": "list", "categories": ["a", "b"]}]
    owners = [{"name": name, "scales": scales, "max_rows": 9} for name in ("north", "south")]
    opened = post(cluster, "joint-jobs", json={"split": "rows", "owners": owners, "options": {"min_support": 0.28}})
    assert cluster.store.job(opened["job"]).options.min_support == "28%"
    cluster.client.job(opened["job"]).cancel()
