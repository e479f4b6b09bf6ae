"""Jobs and results that an earlier release stored must go on opening.

`fixtures/format-N` is never rewritten. A new format version gets a folder of its own, and the old ones stay.
"""

import base64
import json
from pathlib import Path

import pytest

import pfca
from pfca_common.records import FORMAT_VERSION
from tests.tables import EXAMPLES, TABLE_1_CONCEPTS, concepts, supports, true_supports

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
FOLDERS = [FIXTURES / f"format-{version}" for version in range(1, FORMAT_VERSION + 1)]


def restored(cluster, path):
    stored, store = json.loads(path.read_text()), cluster.redis("store")
    for key, value in stored["keys"].items():
        if isinstance(value, dict):
            store.hset(key, mapping={entry: base64.b64decode(data) for entry, data in value.items()})
        else:
            store.set(key, base64.b64decode(value))
    return cluster.client.job(stored["id"])


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
class TestAnEarlierReleases:
    def test_finished_job_opens(self, cluster, folder):
        job = restored(cluster, folder / "done-job.json")
        assert (job.status().name, job.status().state) == ("table1.csv", "done")
        assert concepts(job.result()) == TABLE_1_CONCEPTS

    def test_half_counted_job_resumes(self, cluster, folder):
        job = restored(cluster, folder / "half-counted-job.json")
        job.resume()
        assert supports(job.result(60)) == true_supports(pfca.read(EXAMPLES / "clinic.csv"))
        assert f"job={job.id} task 0 counted" not in cluster.log("decision")

    def test_saved_result_loads(self, folder):
        assert concepts(pfca.load(folder / "result.json")) == TABLE_1_CONCEPTS
