"""What differs on macOS, as far as Linux can be made to do the same."""

import json
import resource
import select

import numpy as np
import pytest

from pfca import ServiceError
from pfca.cluster import launcher
from pfca_common.sets.arrays import exact_product
from tests.client.command import pfca
from tests.tables import TABLE_1, TABLE_1_CONCEPTS


def test_a_run_needs_more_open_files_than_the_soft_limit_allows(scratch):
    def lower():  # so far that three workers are too many
        resource.setrlimit(resource.RLIMIT_NOFILE, (12, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))

    result = json.loads(pfca("run", TABLE_1, "--format", "json", "--workers", 3, preexec_fn=lower).stdout)
    assert {(tuple(each["extent"]), tuple(each["intent"])) for each in result["concepts"]} == TABLE_1_CONCEPTS


@pytest.mark.filterwarnings("error")
def test_floating_point_flags_from_a_matrix_product_give_no_warning():
    left, right = np.array([[1e300], [np.inf], [2.0]]), np.array([[1e300, 0.0, 3.0]])
    with pytest.raises(RuntimeWarning, match="matmul"):
        left @ right
    assert exact_product(left, right)[2, 2] == 6


def test_a_launch_keeps_its_sockets_until_the_fork_server_has_them_or_is_gone(monkeypatch, tmp_path):
    monkeypatch.setattr(launcher, "_AWAITS_RECEIPT", True)
    with launcher.Launcher() as starter, (tmp_path / "log").open("wb") as log:
        process = starter.launch("worker", {}, tmp_path, 0, log)
        assert select.select([process._report], [], [], 0)[0]
        process.wait()  # it has no settings
        starter._server.kill()
        with pytest.raises(ServiceError, match="died"):
            starter.launch("worker", {}, tmp_path, 0, log).wait()
