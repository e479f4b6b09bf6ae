"""Jobs and results that an earlier release stored must go on opening.

`fixtures/format-N` is never rewritten. Each released format version has a folder of its own.
"""

import pickle

import pytest

import pfca
from tests.promises.record import PARTS, WHOLE
from tests.promises.snapshots import FIXTURES, restore, restore_open
from tests.tables import EXAMPLES, TABLE_1, TABLE_1_CONCEPTS, concepts, supports, true_supports

FOLDERS = sorted(FIXTURES.glob("format-*"))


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

    @pytest.mark.filterwarnings("ignore::pfca.Notice")
    @pytest.mark.parametrize("join", PARTS)
    def test_open_joint_job_finishes_with_its_invitations(self, cluster, folder, join, tmp_path):
        invitations = restore_open(cluster, folder / f"open-by-{join}.msgpack.xz", tmp_path)
        assert invitations["first"].job.status().missing_owners == ("second",)
        pfca.contribute(invitations["second"], PARTS[join]["second"])
        lattice = invitations["first"].result(PARTS[join]["first"], timeout=60)
        assert supports(lattice) == true_supports(pfca.read(WHOLE))
        assert lattice.top.extent == pfca.read(PARTS[join]["first"]).objects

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
