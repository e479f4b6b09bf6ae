"""`--round-to` through the real services, for every split and search."""

import re
import zlib
from contextlib import suppress

import httpx
import msgspec
import numpy as np
import pytest

import pfca
from pfca_common.lattice.lattice import render
from pfca_common.lattice.outputs import FORMATS
from pfca_common.servers.store_records import COUNTS, FINDINGS
from tests.client.command import pfca as command
from tests.cluster import until
from tests.definitions import r, true_rounded
from tests.owners import contribute_together, opened, part
from tests.tables import (
    EXAMPLES,
    asking,
    context_of,
    edges,
    random_context,
    supports,
    true_edges,
    true_supports,
)

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")


def assert_rounded(lattice, context, step, least):
    assert (supports(lattice), lattice.object_count) == true_rounded(context, step, least)
    assert (edges(lattice), lattice.objects) == (true_edges(supports(lattice)), ())


def test_counting_by_objects_does_not_give_their_number_away(cluster):
    context = random_context(7, 30, density=0.6)
    lattice = cluster.client.submit(context, round_to=2).result(60)
    assert_rounded(lattice, context, 2, 0)
    assert (lattice.job["direction"], "counts" in lattice.job) == ("objects", False)
    assert "shape: the number of objects, up to" in lattice.job["exposure"]


# No exact count of this table is a multiple of 100, or a number that turns up for another reason.
TELLING = context_of(
    [[1, 1, 1]] * 1217 + [[1, 1, 0]] * 1104 + [[1, 0, 0]] * 1311 + [[0, 1, 1]] * 1405 + [[0, 0, 0]] * 1102
)
EXACT = {*true_supports(TELLING).values(), 1104, 1311, 1405, 1102}


def numbers_in(data):
    """All whole numbers in a text, or in a stored record and the arrays in it."""
    if isinstance(data, str):
        return {int(each.replace(",", "")) for each in re.findall(r"(?<![\w.:-])\d(?:,?\d{3})(?![\w.])", data)}
    if isinstance(data, bytes):
        with suppress(zlib.error, ValueError):
            return set(np.frombuffer(zlib.decompress(data), "<u4").tolist())
        with suppress(msgspec.DecodeError):
            return numbers_in(msgspec.msgpack.decode(data))
        return set()
    if isinstance(data, dict | list):
        return set().union(*map(numbers_in, data.values() if isinstance(data, dict) else data))
    return {data}


def all_that_shows(cluster, job, token):
    store, found = cluster.redis("store"), set()
    for key in store.keys(f"*:{job.id}"):
        found |= numbers_in(store.get(key) if store.type(key) == b"string" else store.hgetall(key))
    paths = ["", "/terms", "/round", "/placement", "/result?format=packed", "/result?format=rules&target=a0"]
    with httpx.Client(headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=60) as http:
        for path in paths:
            answer = http.get(f"{cluster.url}/v1/jobs/{job.id}{path}")
            found |= numbers_in(answer.content if "msgpack" in answer.headers["content-type"] else answer.text)
    for format in FORMATS:
        if re.search("html|svg|tikz", format):  # these have coordinates, and no count that JSON lacks
            continue
        found |= numbers_in("".join(render(job.result(), format, **asking(format, "a0"))))
    logs = (line for name in cluster.processes.running for line in cluster.log(name).splitlines() if job.id in line)
    return found | numbers_in([line.partition(job.id)[2] for line in logs])


@pytest.mark.parametrize(
    ("join", "options"), [("rows", {"search": "live"}), ("rows", {}), ("columns", {"ids": "common"})]
)
def test_nothing_that_a_rounded_joint_job_stores_serves_or_logs_has_an_exact_count(cluster, join, options):
    parts, invitations = opened(cluster, join, TELLING, max_rows=7000, round_to=100, **options)
    with cluster.paused("assembler") as pause:
        pause()
        job = contribute_together(parts, invitations)
        until(lambda: job.status().state == "assembling")
        working = [cluster.redis("store").get(FINDINGS.key(job.id)), cluster.redis("store").hgetall(COUNTS.key(job.id))]
    job.wait(60)
    found = all_that_shows(cluster, job, invitations["owner0"].token) | numbers_in(working)
    assert found & EXACT == set()
    assert found >= {r(count, 100) for count in true_supports(TELLING).values()}
    assert "rounded to a multiple of 100" in " ".join(job.status().terms)
    assert job.status().overlap == (6100 if join == "columns" else None)


def test_with_one_owner_too_and_the_same_search_finds_them_in_an_exact_job(cluster):
    lines = ["a0,a1,a2", *(",".join("1" if cell else "?" for cell in row) for row in TELLING.incidence)]
    headers, found = {"Authorization": f"Bearer {cluster.token}"}, []
    for query in ("round_to=100", ""):
        url = f"{cluster.url}/v1/jobs?{query}"
        accepted = httpx.post(url, content="\n".join(lines), headers=headers, trust_env=False, timeout=60).json()
        assert "as missing, in 8,437 cells" in accepted["notices"][0]
        (job := cluster.client.job(accepted["id"])).wait(60)
        found.append(all_that_shows(cluster, job, cluster.token) & {*EXACT, 8437})
    assert found[0] == set()
    assert found[1] >= {*true_supports(TELLING).values(), 8437}


def test_an_overlap_below_the_step_is_not_told(cluster):
    parts = {"a": part(TELLING, slice(0, 9), slice(0, 1)), "b": part(TELLING, slice(6, 15), slice(1, 3))}
    invitations = cluster.client.open_joint("columns", parts, max_rows=9, ids="common", round_to=5)
    with pytest.raises(pfca.JobError, match=r"fewer than 5 ids \(--round-to\)"):
        contribute_together(parts, invitations)
    assert invitations["a"].job.status().overlap is None


def test_a_status_never_pairs_an_earlier_job_with_a_later_roster(cluster):
    parts = {"a": part(TELLING, slice(0, 9), slice(0, 1)), "b": part(TELLING, slice(9, 15), slice(1, 3))}
    invitations = cluster.client.open_joint("columns", parts, max_rows=9, ids="common")
    earlier = cluster.store.job(invitations["a"].job_id)
    with pytest.raises(pfca.JobError, match="no id in common"):
        contribute_together(parts, invitations)
    [(job, _, roster)] = cluster.store.with_records([earlier.id])
    assert (earlier.state, job.state, roster.missing_ids) == ("collecting", "failed", ())


def test_leaving_out_small_groups_is_called_biased_and_the_summary_shows_how(cluster):
    context = context_of([[1, 0, 0]] * 8 + [[1, 1, 0], [0, 1, 1]])
    summary = "".join(render(cluster.client.submit(context, min_group=2).result(60), "summary"))
    assert "That biases every rate" in summary
    assert "The share of 'a1' changed most: from 20.0% of all objects to 0.0%." in summary


def test_the_commands_refuse_an_unknown_target_before_any_job_and_answer_a_known_one(cluster):
    environment, jobs = {"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}, cluster.client.jobs(1)
    for name in ("run", "submit"):
        refusal = command(name, EXAMPLES / "clinic.csv", "--target", "fevre", status=2, env=environment).stderr
        assert "the nearest is 'fever'" in refusal
    assert [each.id for each in cluster.client.jobs(1)] == [each.id for each in jobs]
    answered = command("submit", EXAMPLES / "clinic.csv", "--target=fever", "--round-to=2", env=environment)
    assert answered.stdout.startswith("fever: 8 of 16 objects have it")  # 7 with it and 7 without, each rounded
