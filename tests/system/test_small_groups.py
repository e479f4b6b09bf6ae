"""`--min-group` on all three paths, against a brute force on the table without its rare rows."""

import re
from collections import Counter

import numpy as np
import pytest

import pfca
from pfca.joint.contributor import Contributor
from pfca_common.counting.digits import as_digits
from pfca_common.lattice.lattice import render
from pfca_common.lattice.outputs import FORMATS
from pfca_common.servers.store_records import REPLIES
from tests.cluster import Cluster, until
from tests.liar import Liar
from tests.owners import contribute_all, contribute_each, decrypted_by_decision, part, send_ids
from tests.patients import SCALES, csv_of, owners_of, remaining
from tests.tables import asking, context_of, random_context, supports, true_supports

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")


@pytest.fixture(scope="module")
def cluster():
    with Cluster(lease_seconds=15, trusted_workers=True) as running:
        yield running


def expected(lines, size, min_support=0):
    return true_supports(pfca.read(csv_of(remaining(lines, size)), scale=SCALES), min_support)


def joint(cluster, join, lines, size, **options):
    parts = owners_of(lines, join)
    return parts, cluster.client.open_joint(join, parts, max_rows=200, scale=SCALES, min_group=size, **options)


LINES = [(f"p{n}", *row.split(",")) for n, row in enumerate(["A,30,1,1"] * 7 + ["B,30,0,1"] * 3 + ["O,70,1,0"] * 2)]


def test_a_higher_least_support_leaves_an_owner_only_the_objects_that_it_can_be_sure_of(cluster):
    parts, invitations = joint(cluster, "rows", LINES, 3, min_support=4)
    assert supports(contribute_all(parts, invitations)) == expected(LINES, 3, min_support=4)
    with pytest.warns(pfca.Notice, match="Of your 4 objects, up to 1 was left out.*only the 3 that surely remain"):
        assert invitations["owner0"].result(parts["owner0"]).objects == ("p0", "p3", "p6")


def test_by_rows_the_key_holder_cannot_tell_a_small_group_from_an_empty_one(cluster):
    others = [("q1", "", "50", "0", "0"), ("q2", "A", "70", "0", "1")]
    seen = []
    for lines in (LINES, LINES[:10], LINES[:10] + others):
        parts, invitations = joint(cluster, "rows", lines, 3)
        terms = Contributor(invitations["owner0"]).terms
        slots, names = (
            decrypted_by_decision(cluster, parts, invitations)[1],
            np.array(terms.proposal.attributes)[[*terms.order]],
        )
        # Each job shuffles its columns and levels, so slots are compared by the rows that they stand for.
        by_row = {"spare": slots[:, terms.plan.shape.combinations :].tolist()}
        for number in range(terms.plan.shape.combinations):
            digits = as_digits(number, terms.plan.shape.value_counts)
            row = np.concatenate(
                [patterns[digit] for patterns, digit in zip(terms.levels.patterns(), digits, strict=True)]
            )
            by_row[frozenset(names[row])] = slots[:, number].tolist()
        seen.append(by_row)
    assert seen[0] == seen[1] == seen[2]
    assert sorted(pair for row, pair in seen[0].items() if row != "spare" and any(pair)) == [[6, 18], [210, 1470]]


def test_by_columns_the_store_gets_no_count_and_decision_still_survives_a_kill(cluster):
    whole, liar = random_context(900, 9, density=0.3), Liar(cluster)
    parts = {"a": part(whole, columns=slice(4)), "b": part(whole, columns=slice(4, None))}
    invitations = cluster.client.open_joint("columns", parts, max_rows=900, min_group=4)
    with cluster.workers_paused():
        job = contribute_each(parts, invitations)
        taken = liar.take(job)
        liar.answer(taken, reply := liar.count(taken))
        assert list(until(lambda: cluster.store.entries(REPLIES, job.id)).values()) == [reply]
        cluster.kill("decision")
        cluster.revive()
    groups = Counter(row.tobytes() for row in whole.incidence)
    kept = context_of([row for row in whole.incidence if groups[row.tobytes()] >= 4])
    lattice = job.result(60)
    assert supports(lattice) == true_supports(kept)
    assert lattice.job["counts"] == 2**9
    for text in (" ".join(job.status().notices), "".join(render(lattice, "summary"))):
        assert "The key holder sees the rows that are left out" in text


def test_every_output_says_that_rows_were_left_out(cluster):
    lattice = cluster.client.submit(csv_of(LINES), scale=SCALES, min_group=3).result(60)
    for name in FORMATS:
        text = " ".join(
            re.sub(
                r"</text>\n<text[^>]*>", " ", "".join(render(lattice, name, **asking(name, lattice.attributes[0])))
            ).split()
        )
        assert "fewer than 3 objects share are left out (2 in all), so an implication may have exceptions" in text, name
    assert "without small groups" in repr(lattice)


@pytest.mark.parametrize("join", [None, "rows", "columns"])
def test_if_nothing_remains_the_job_suggests_fewer_or_coarser_columns(cluster, join):
    def run():
        if join is None:
            return cluster.client.submit(csv_of(LINES), scale=SCALES, min_group=8)
        return contribute_all(*joint(cluster, join, LINES, 8))

    with pytest.raises(pfca.PfcaError, match=r"no object remains.*--round-to \d+ keeps every object"):
        run()


def test_owners_see_the_term_and_a_smaller_overlap_is_not_told(cluster):
    parts, invitations = joint(cluster, "columns", LINES, 3, ids="common")
    job = invitations["owner0"].job
    assert "fewer than 3 objects share are left out; the key holder sees them" in "\n".join(job.status().terms)
    assert Contributor(invitations["owner0"]).terms.proposal.options.min_group == 3
    send_ids(invitations["owner0"], csv_of(LINES[:1], (1, 3)))
    with pytest.raises(pfca.JobError, match="fewer than 3 ids"):
        pfca.contribute(invitations["owner1"], parts["owner1"])
    assert job.status().overlap is None


@pytest.mark.parametrize(
    ("width", "options", "cause"),
    [
        (3, {"search": "guided"}, "nobody can tell which rows are rare"),
        (30, {}, "too wide.*nobody can tell which rows are rare"),  # although these workers are trusted
        (3, {"min_group": 1}, "from 2 to"),
        (3, {"min_group": 5000}, "too large for secure parameters"),
    ],
)
def test_a_joint_job_that_cannot_keep_the_promise_is_refused(cluster, width, options, cause):
    with pytest.raises(pfca.InputError, match=cause):
        cluster.client.open_joint(
            "rows", dict.fromkeys("ab", random_context(3, width)), max_rows=9, **{"min_group": 5, **options}
        )
