"""A service on a machine whose environment is set up for another Celery application."""

import os
import subprocess

from tests.client.command import COMMAND
from tests.cluster import until
from tests.relay import Relay
from tests.tables import TABLE_1, TABLE_1_CONCEPTS, concepts


def test_no_celery_variable_redirects_or_reconfigures_a_service(cluster, tmp_path):
    with Relay(cluster.ports["broker"]) as other, cluster.workers_paused(), (tmp_path / "log").open("w") as log:
        urls = ["CELERY_BROKER_URL", "CELERY_BROKER_READ_URL", "CELERY_BROKER_WRITE_URL", "CELERY_RESULT_BACKEND"]
        foreign = dict.fromkeys(urls, f"redis://other:hunter2@127.0.0.1:{other.port}")
        foreign |= dict.fromkeys(["CELERY_CONFIG_MODULE", "CELERY_LOADER"], "no_such_module")
        environment = os.environ | foreign | {"PFCA_BROKER_URL": cluster.add_worker_account("worker-guest")}
        with subprocess.Popen([*COMMAND, "serve", "worker"], env=environment, stderr=log) as worker:
            try:
                until(lambda: " ready" in (tmp_path / "log").read_text() or other.streams or worker.poll())
                assert (other.streams, worker.poll()) == ([], None)
                assert concepts(cluster.client.submit(TABLE_1).result(60)) == TABLE_1_CONCEPTS
            finally:
                worker.kill()
    logged = (tmp_path / "log").read_text()
    assert all(name in logged for name in foreign)
    assert "hunter2" not in logged
