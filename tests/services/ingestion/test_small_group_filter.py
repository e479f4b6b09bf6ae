"""The removal of small groups under encryption, at the corners of its parameters."""

import math

import numpy as np
import pytest

from pfca_common.encryption.parameters import Parameters, flooded_parameters
from pfca_common.jobs.proposal import MAX_OWNERS
from pfca_common.options.limits import Limits
from pfca_services.ingestion.joint.small_group_filter import SmallGroupFilter
from tests.inline import Roles

MOST_OBJECTS = Limits().max_objects


def test_every_size_up_to_31_has_parameters_with_room_for_a_flood():
    for size in range(2, 32):
        for objects, owners in ((1, 2), (1, MAX_OWNERS), (500_000, 3), (MOST_OBJECTS, 2), (MOST_OBJECTS, MAX_OWNERS)):
            assert flooded_parameters(objects, owners, size + 1).flood_room(owners) >= 65


@pytest.mark.parametrize(("room", "is_taken"), [(64.9, False), (65, True)])
def test_parameters_with_less_room_than_65_bits_are_refused(monkeypatch, room, is_taken):
    monkeypatch.setattr(Parameters, "flood_room", lambda self, terms: room)
    assert (flooded_parameters(100, 2, 3) is not None) == is_taken


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "owners", "objects"),
    [(2, 2, 65536), (2, MAX_OWNERS, MOST_OBJECTS), (31, 2, 65536), (31, MAX_OWNERS, MOST_OBJECTS)],
)
@pytest.mark.long
def test_the_flood_dwarfs_the_noise_under_it_and_the_reply_still_decrypts(size, owners, objects):
    parameters = flooded_parameters(objects, owners, size + 1)
    roles, modulus = Roles(parameters, parameters.degree), parameters.plain_modulus
    shares = np.random.default_rng(0).integers(0, objects // owners, (owners, parameters.degree))
    shares[:, :40] = 0
    shares[np.arange(40) % owners, np.arange(40)] = np.arange(40)
    total = roles.scheme.empty_ciphertext()
    roles.scheme.operations.add_many([roles.evaluator.load(roles.encryptor.encrypt(each)) for each in shares], total)
    remove = SmallGroupFilter(parameters, size, roles.public_key, roles.decryptor.evaluation_keys())

    # SEAL's budget is the whole bits between the largest coefficient of the noise and the modulus.
    budget = roles.seal_decryptor.invariant_noise_budget
    for product in remove.products(total):
        room = budget(product) - budget(roles.encryptor.flooded(product))
        assert room - 1 >= 65
        assert room + 1 >= parameters.flood_room(owners)

    z, y = roles.decryptor.open(remove(total), 2)
    sizes = shares.sum(axis=0)
    assert z.tolist() == [math.prod(range(each - size + 1, each + 1)) % modulus for each in sizes.tolist()]
    assert (y == z * sizes % modulus).all()
    assert ((z == 0) == (sizes < size)).all()


def test_each_reply_is_made_afresh_in_both_polynomials():
    parameters = flooded_parameters(100, 2, 3)
    roles = Roles(parameters, parameters.degree)
    total = roles.evaluator.load(roles.encryptor.encrypt(np.zeros(parameters.degree, dtype=np.int64)))
    remove = SmallGroupFilter(parameters, 2, roles.public_key, roles.decryptor.evaluation_keys())
    first, second = (np.frombuffer(remove(total), dtype="<u8") for _ in range(2))
    assert not (first == second).any()
