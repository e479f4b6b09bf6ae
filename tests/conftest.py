import gc
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite(
    "tests.cluster", "tests.definitions", "tests.inline", "tests.inline_joint", "tests.tables"
)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")

OWN_VARIABLES = ("PFCA_TEST_DATA", "PFCA_TEST_BROWSER", "PFCA_FUZZ_ROUNDS")
for variable in [name for name in os.environ if name.startswith("PFCA_") and name not in OWN_VARIABLES]:
    del os.environ[variable]

# The tests' processes already fill the cores, and the idle threads of NumPy's library would spin beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

gc.set_threshold(100_000)  # as in the command and the services


LONGEST_FIRST = ("system", "client", "promises", "services")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Put the folders with long files first, so that no core is idle at the end.

    Mark the tests that need a cluster or a browser as slow.
    """

    def rank(item):
        folder = item.path.relative_to(Path(__file__).parent).parts[0]
        return LONGEST_FIRST.index(folder) if folder in LONGEST_FIRST else len(LONGEST_FIRST)

    items.sort(key=rank)
    for item in items:
        if {"cluster", "browser"}.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would go through all the libraries that the tests have loaded


@pytest.fixture(scope="session", autouse=True)
def fewer_looks_at_a_status():
    """Each takes 5 ms from cores that the jobs need. The commands keep their own pace."""
    from pfca.http import patience

    patience.SHORTEST_PAUSE = 0.05


@pytest.fixture(scope="module")
def cluster():
    """Shared by a module's tests that do it no harm. It has one worker, and plans by a deployment's settings.

    A cluster starts quickly. One for the whole session would cost more, since it keeps polling the jobs left open.
    """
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
