import numpy as np
import psutil
import pytest

from pfca_common.encryption.parameters import sum_parameters
from pfca_services.ingestion.encrypting import encrypted, processes_for
from tests.inline import Roles

PARAMETERS = sum_parameters(10**7, 1)
PLAINTEXTS = np.random.default_rng(0).integers(0, 10**7, (7, PARAMETERS.degree))


@pytest.fixture(scope="module")
def roles():
    return Roles(PARAMETERS, PARAMETERS.degree)


def helpers():
    return [child for child in psutil.Process().children() if encrypted.__module__ in child.cmdline()]


@pytest.mark.parametrize("kills", [0, 1])
def test_the_ciphertexts_come_in_order_even_if_a_process_dies_and_no_process_is_left(roles, kills, monkeypatch):
    monkeypatch.setenv("PFCA_TOKEN", "secret")
    stream = encrypted(PLAINTEXTS, PARAMETERS, roles.public_key, 2)
    first, started = next(stream), helpers()
    assert ["PFCA_TOKEN" in each.environ() for each in started] == [False, False]
    for each in started[:kills]:
        each.kill()
    opened = [roles.decryptor.open(ciphertext, 1)[0] for ciphertext in (first, *stream)]
    assert np.array_equal(opened, PLAINTEXTS)
    assert not any(each.is_running() for each in started)


def test_a_stream_that_is_given_up_ends_its_processes(roles):
    stream = encrypted(PLAINTEXTS, PARAMETERS, roles.public_key, 2)
    next(stream)
    started = helpers()
    stream.close()
    assert [each.is_running() for each in started] == [False, False]


def test_only_a_long_encryption_is_shared_out():
    assert [processes_for(seconds, 64) for seconds in (0.1, 2, 5, 500)] == [1, 1, 3, 8]
    assert processes_for(500, 2) == 2
