from collections import defaultdict
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from tenseal import sealapi

from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Shape
from pfca_common.encryption import seal
from pfca_common.encryption.noise import Circuit
from pfca_common.encryption.parameters import MODULUS_BITS, choose_parameters, sum_parameters
from pfca_common.encryption.seal import BGV, Scheme, scheme_for
from pfca_common.errors import InputError
from pfca_common.methods.bounded_tiles import BoundedTiles
from pfca_common.options.limits import Limits
from pfca_common.options.settings import Settings
from tests.inline import Roles

SMALL = choose_parameters(8192, 100, Circuit(side_depth=1, chunks=1, lanes=4))


def fullest(degree, largest_count, circuit):
    """The circuit with the most chunks that its parameters bear, before the planner moves to more primes."""
    level = choose_parameters(degree, largest_count, circuit).pair_level
    while (
        choose_parameters(degree, largest_count, more := replace(circuit, chunks=circuit.chunks + 1)).pair_level
        == level
    ):
        circuit = more
    return degree, largest_count, circuit


CORNERS = {
    "deepest product, one lane": (8192, 65536, Circuit(3, 1, 1)),
    "deepest product at the larger degree": (16384, 65536, Circuit(4, 1, 1)),
    "no side products": (8192, 65536, Circuit(0, 8, 4)),
    "most chunks that one prime bears": fullest(8192, 557056, Circuit(3, 1, 16)),
    "most that it bears with truncated inputs": fullest(8192, 278528, Circuit(3, 1, 16, truncated=True)),
    "many chunks": (8192, 65536, Circuit(0, 200, 4096)),
    "largest t at the smaller degree": (8192, 2_536_800, Circuit(3, 2, 64)),
    "largest t": (16384, Limits().max_objects, Circuit(3, 1, 1)),
    "blinded, largest t": (8192, Limits().max_objects, Circuit(0, 2, 128, blinded=True)),
}


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "largest_count", "circuit"), CORNERS.values(), ids=CORNERS)
@pytest.mark.long
def test_noise_stays_within_the_bound_at_the_planners_corners(degree, largest_count, circuit):
    parameters = choose_parameters(degree, largest_count, circuit)
    roles, side = Roles(parameters, circuit.lanes), parameters.side_factors
    slots = (np.random.default_rng(1).random((circuit.chunks, 2 * side, degree)) < 0.97).astype(np.int64)
    slots[:, 0] *= parameters.plain_modulus // 3
    inputs = {place: roles.encryptor.encrypt(slots[place]) for place in np.ndindex(slots.shape[:2])}
    left, right = tuple(range(side)), tuple(range(side, 2 * side))
    # In a tree over many leaves, the first two meet only in the last product.
    lefts, rights = (left, left[:2], (0,)), (right, right[:2], (), (side,))
    task = Task(parameters, circuit.lanes, circuit.chunks, lefts, rights, True, circuit.blinded)

    reply = roles.reply(task, inputs)

    expected = [
        slots[:, [*one, *other]].prod(axis=1).reshape(-1, circuit.lanes).sum(axis=0) for one, other in task.pairs()
    ]
    expected, counts = np.concatenate(expected) % parameters.plain_modulus, roles.counts(task, reply)
    assert ((counts == 0) == (expected == 0)).all() if circuit.blinded else (counts == expected).all()
    probe = roles.seal_decryptor
    measured = min(map(probe.invariant_noise_budget, roles.decryptor.parse(reply, task.size)))
    assert measured >= max(1, int(parameters.noise_budget(task.circuit)))
    assert task.circuit.truncated or not circuit.truncated


@pytest.mark.parametrize(("bound", "owners", "has_indicator"), [(1, 64, False), (2, 3, True), (6, 8, True)])
def test_the_checksums_of_bounded_search_stay_within_the_bound_though_they_square_sums(bound, owners, has_indicator):
    shape = Shape("attributes", 8, (8192,), 114688, 0, None, "columns", has_indicator, bound=bound, summands=owners)
    plan = next(BoundedTiles.candidates(shape, Settings()))
    roles, (task, _) = Roles(plan.parameters, 1, is_stacked=True), next(BoundedTiles(plan).check.combining(owners))
    parts = np.random.default_rng(0).integers(0, plan.parameters.plain_modulus, (owners, plan.parameters.degree))
    total = reduce(roles.evaluator.add, (roles.evaluator.load(roles.encryptor.encrypt(part)) for part in parts))
    inputs = defaultdict(lambda: roles.scheme.pack(total))

    reply = roles.reply(task, inputs)

    power = parts.sum(axis=0).astype(object) ** (bound + 1 + has_indicator)
    assert roles.counts(task, reply).tolist() == [power.sum() % plan.parameters.plain_modulus]
    [measured] = map(roles.seal_decryptor.invariant_noise_budget, roles.decryptor.parse(reply, task.size))
    assert measured >= max(1, int(plan.parameters.noise_budget(task.circuit)))


def test_the_bound_is_needed_since_too_few_primes_decrypt_wrongly():
    circuit = Circuit(side_depth=1, chunks=1, lanes=4096)
    parameters = replace(choose_parameters(8192, 10**7, circuit), pair_level=1)
    assert parameters.noise_budget(circuit) < 0
    roles = Roles(parameters, circuit.lanes)
    inputs = {(0, index): roles.encryptor.encrypt(np.ones(8192, dtype=np.int64)) for index in range(2)}
    task = Task(parameters, circuit.lanes, 1, ((0,),), ((1,),), crossed=True)
    assert (roles.counts(task, roles.reply(task, inputs)) != 2).any()


def test_scheme_number_three_is_bgv():
    settings = sealapi.EncryptionParameters(BGV)
    settings.set_plain_modulus(65537)  # CKKS would refuse this
    roles = Roles(SMALL, 4)
    fresh = roles.scheme.empty_ciphertext()
    roles.encryptor._encryptor.encrypt(roles.scheme.monomial(1), fresh)
    assert fresh.is_ntt_form()  # BFV's ciphertexts are not


def test_seal_refuses_parameters_below_128_bit_security():
    deep = choose_parameters(16384, 100, Circuit(4, 1, 1))
    with pytest.raises(ValueError, match="security"):
        Scheme(replace(deep, degree=8192))


@pytest.mark.parametrize("degree", MODULUS_BITS)
def test_the_limits_on_the_modulus_are_seals(degree):
    assert MODULUS_BITS[degree] == sealapi.CoeffModulus.MaxBitCount(degree, sealapi.SEC_LEVEL_TYPE.TC128)


def test_equal_plaintexts_give_different_ciphertexts():
    encryptor, slots = Roles(SMALL, 4).encryptor, np.zeros(8192, dtype=np.int64)
    assert encryptor.encrypt(slots) != encryptor.encrypt(slots)


def test_residues_read_and_written_in_memory_are_those_that_seal_saves_and_loads(monkeypatch):
    scheme, packed = scheme_for(SMALL), Roles(SMALL, 4).encryptor.encrypt(np.arange(8192))

    def residues():
        fresh, product = scheme.unpack(packed, SMALL.top_level), scheme.empty_ciphertext()
        scheme.operations.multiply(fresh, fresh, product)
        scheme.operations.mod_switch_to_next_inplace(product)  # it now has room to spare
        again = scheme.from_residues(scheme.residues(product))
        made = fresh, product, again, scheme.offset(np.arange(2 * 8192) % 2, 2), scheme.even_offset(2**33, 1)
        return [(scheme.residues(each).tolist(), seal.save(each)) for each in made]

    probe = scheme.unpack(packed, SMALL.top_level)
    assert seal.words_of(probe.dyn_array()) is not None
    in_memory = residues()
    monkeypatch.setattr(seal, "words_of", lambda array: None)  # as in a build that is laid out in another way
    assert residues() == in_memory


def test_a_reply_holds_the_sums_and_no_partial_sum():
    roles, task = Roles(SMALL, 4), Task(SMALL, 4, 1, ((0,),), ((),), crossed=True)
    slots = np.random.default_rng(0).integers(0, 2, 8192)
    decrypted = []
    for rows in (slots.reshape(-1, 4), slots.reshape(-1, 4)[np.random.default_rng(1).permutation(2048)]):
        reply = roles.decryptor.parse(roles.reply(task, {(0, 0): roles.encryptor.encrypt(rows.ravel())}), 1)
        decrypted.append(roles.decryptor._secret_key.decrypt(reply[0]).tolist())
    assert decrypted[0] == decrypted[1]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda packed: packed[:-1], "bytes instead of"),
        (lambda packed: packed + b"\0", "bytes instead of"),
        (lambda packed: packed[:-5] + b"\xff" * 5, "out of range"),
        (lambda packed: SMALL.primes[0].to_bytes(8, "little") + packed[8:], "out of range"),
        (lambda packed: bytes(len(packed)), "not encrypted"),
    ],
)
def test_a_damaged_ciphertext_never_reaches_seal(damage, cause):
    packed = Roles(SMALL, 4).encryptor.encrypt(np.zeros(8192, dtype=np.int64))
    scheme = scheme_for(SMALL)
    assert scheme.pack(scheme.unpack(packed, SMALL.top_level)) == packed
    with pytest.raises(InputError, match=cause):
        scheme.unpack(damage(packed), SMALL.top_level)


@pytest.mark.parametrize(("objects", "owners"), [(65536, 2), (65536, 64), (Limits().max_objects, 64)])
def test_a_sum_of_uploads_stays_within_its_one_prime(objects, owners):
    parameters = sum_parameters(objects, owners)
    roles, slots = Roles(parameters, parameters.degree), np.full(parameters.degree, objects // owners)
    total = roles.scheme.empty_ciphertext()
    roles.scheme.operations.add_many(
        [roles.scheme.unpack(roles.encryptor.encrypt(slots), 1) for _ in range(owners)], total
    )
    assert (roles.decryptor.open(roles.scheme.pack(total), 1) == objects).all()
    assert roles.seal_decryptor.invariant_noise_budget(total) >= 1
