import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.cluster", "tests.inline", "tests.tables")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")

for variable in [name for name in os.environ if name.startswith("PFCA_") and name != "PFCA_TEST_DATA"]:
    del os.environ[variable]


@pytest.fixture(scope="session")
def cluster():
    """Shared by the tests that do it no harm. It has one worker, and plans as if it had a deployment's settings."""
    from pfca_common.options.settings import Settings
    from tests.cluster import Cluster

    with Cluster(Settings(planned_workers=1)) as running:
        yield running


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder in which a cluster makes its own, so that a test can see what is left behind."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder
