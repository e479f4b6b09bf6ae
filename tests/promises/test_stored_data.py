"""Jobs and results that an earlier release stored must go on opening.

`fixtures/format-N` is never rewritten. Each released format version has a folder of its own.
"""

import pickle

import pytest

import pfca
from pfca_common.lattice.lattice import render
from tests.promises.record import OPEN, PARTS, WHOLE
from tests.promises.snapshots import FIXTURES, restore, restore_open
from tests.tables import EXAMPLES, TABLE_1, TABLE_1_CONCEPTS, concepts, supports, true_supports

FOLDERS = sorted(FIXTURES.glob("format-*"))
TWINS = b"id,smokes,blood\n1,yes,A\n5,yes,A\n"  # what a least group of 2 leaves of the whole


def each(pattern):
    paths = sorted(FIXTURES.glob(f"format-*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}-{path.name}")


def true_of(options):
    return true_supports(pfca.read(TWINS if "min_group" in options else WHOLE, scale={"blood": "nominal:A,B"}))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
class TestAnEarlierReleases:
    @pytest.mark.parametrize(("name", "search"), [("done-job", "exhaustive"), ("guided-job", "guided")])
    def test_finished_job_opens(self, cluster, folder, name, search):
        job = restore(cluster, folder / f"{name}.json")
        assert (job.status().name, job.status().state, job.status().search) == ("table1.csv", "done", search)
        assert concepts(job.result()) == TABLE_1_CONCEPTS

    def test_idempotency_key_still_leads_to_its_job(self, cluster, folder):
        job = restore(cluster, folder / "guided-job.json")
        assert cluster.client.submit(TABLE_1, search="guided", idempotency_key="guided").id == job.id

    def test_granular_job_opens(self, cluster, folder):
        lattice = restore(cluster, folder / "granular-job.json").result()
        assert lattice.granular == "attributes"
        assert concepts(lattice) == {(extent, intent) for extent, intent in TABLE_1_CONCEPTS if extent and intent}

    def test_finished_joint_job_opens(self, cluster, folder):
        lattice = restore(cluster, folder / "joint-job.json").result()
        assert supports(lattice) == true_supports(pfca.read(WHOLE))
        own = pfca.read(PARTS["rows"]["first"])
        assert lattice.with_extents(own).top.extent == ("1", "2", "3")

    def test_half_counted_job_resumes(self, cluster, folder):
        job = restore(cluster, folder / "half-counted-job.json")
        job.resume()
        lattice = job.result(60)
        assert supports(lattice) == true_supports(pfca.read(EXAMPLES / "clinic.csv"))
        assert lattice.job["counts"] == 2**8  # those from before were kept, and not taken again

    def test_saved_result_loads(self, folder):
        assert concepts(pfca.load(folder / "result.json")) == TABLE_1_CONCEPTS

    def test_pickled_lattice_loads_and_is_written_in_every_way(self, folder, tmp_path):
        lattice = pickle.loads((folder / "lattice.pickle").read_bytes())
        assert concepts(lattice) == TABLE_1_CONCEPTS
        assert lattice.implications() == pfca.load(folder / "result.json").implications()
        for suffix in ("txt", "csv", "svg", "html", "json"):
            lattice.save(tmp_path / f"again.{suffix}")
        assert concepts(pfca.load(tmp_path / "again.json")) == TABLE_1_CONCEPTS

    def test_pickled_context_loads_and_is_mined(self, cluster, folder):
        context = pickle.loads((folder / "context.pickle").read_bytes())
        assert context == pfca.read(EXAMPLES / "survey.csv")
        assert supports(cluster.client.submit(context).result(60)) == true_supports(context)


@pytest.mark.filterwarnings("ignore::pfca.Notice")
@each("open-*")
def test_an_open_joint_job_finishes_with_its_invitations(cluster, path, tmp_path):
    (join, options), invitations = OPEN[path.name.partition(".")[0]], restore_open(cluster, path, tmp_path)
    assert invitations["first"].job.status().missing_owners == ("second",)
    pfca.contribute(invitations["second"], PARTS[join]["second"])
    lattice = invitations["first"].result(PARTS[join]["first"], timeout=60)
    assert supports(lattice) == true_of(options)
    assert lattice.top.extent == (("1",) if "min_group" in options else pfca.read(PARTS[join]["first"]).objects)


@each("added-up.*")
def test_a_sum_that_waits_for_the_key_holder_is_decided(cluster, path, tmp_path):
    assert supports(restore_open(cluster, path, tmp_path)["second"].result(timeout=60)) == true_of({})


@pytest.mark.filterwarnings("ignore::pfca.Notice")
@each("many-valued-job.json")
def test_a_many_valued_job_opens_with_its_scales_and_its_idempotency_key(cluster, path):
    job = restore(cluster, path)
    assert cluster.client.submit(WHOLE, min_group=2, idempotency_key="many-valued").id == job.id
    for lattice in (job.result(), pfca.load(path.with_name("many-valued-result.json"))):
        assert supports(lattice) == true_of({"min_group": 2})
        assert (lattice.job["left_out"], '"kind":"nominal"' in "".join(render(lattice, "json")).replace(" ", "")) == (
            4,
            True,
        )


@each("invitation-and-status.pickle")
def test_a_pickled_invitation_and_status_load(path):
    invitation, status = pickle.loads(path.read_bytes())
    assert (type(invitation), type(status)) == (pfca.Invitation, pfca.Status)
    assert (invitation.owner, invitation.job_id, status.missing_owners) == ("first", status.id, ("first", "second"))
