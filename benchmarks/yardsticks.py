"""The encrypted yardsticks: SEAL's own pair products and encryption, and the textbook method."""

import time
from functools import partial
from timeit import timeit

import numpy as np
import tenseal

from pfca_common.encryption.encryptor import Encryptor
from pfca_common.encryption.noise import Circuit
from pfca_common.encryption.parameters import choose_parameters, plain_modulus_for
from pfca_common.encryption.seal import Scheme, scheme_for
from pfca_common.encryption.secret_key import new_key_pair
from pfca_common.sets.arrays import Bools

SLOTS = 8192
VECTOR = 4096  # the longest `BFVVector` that TenSEAL can sum at this degree
PAIR_SAMPLES = 20
SUBSET_SAMPLES = 8
ENCRYPTION_SAMPLES = 100


def _scheme_and_key() -> tuple[Scheme, bytes]:
    """The parameters that most jobs get, and a public key."""
    parameters = choose_parameters(SLOTS, 1, Circuit(side_depth=3, chunks=1, lanes=1))
    assert parameters
    return scheme_for(parameters), new_key_pair(scheme_for(parameters))[1]


def encryption_ms() -> tuple[float, float]:
    """The median times of pfca's steps from slots to wire form, and of SEAL's encryption alone, taken in turn."""
    scheme, key = _scheme_and_key()
    ours, seals = Encryptor(scheme.parameters, key), scheme.encryptor(scheme.load_key("PublicKey", key))
    slots, target = np.random.default_rng(0).integers(0, 2, SLOTS), scheme.empty_ciphertext()
    steps = partial(ours.encrypt, slots), partial(seals.encrypt, scheme.encode(slots), target)
    times = [[timeit(step, number=1, timer=time.process_time) for step in steps] for _ in range(ENCRYPTION_SAMPLES)]
    whole, own = 1000 * np.median(times, axis=0)
    return float(whole), float(own)


class Floor:
    """Times SEAL's multiply-and-add on ciphertexts of one prime.

    A shared machine changes its speed, so the samples are taken while the job runs that is compared with them.
    """

    def __init__(self) -> None:
        scheme, key = _scheme_and_key()
        parameters, self._seal = scheme.parameters, scheme.operations
        encryptor, ones = Encryptor(parameters, key), np.ones(SLOTS, np.int64)
        self._factors = [scheme.unpack(encryptor.encrypt(ones), parameters.top_level) for _ in range(2)]
        for factor in self._factors * (parameters.top_level - 1):
            self._seal.mod_switch_to_next_inplace(factor)
        self._total, self._product = scheme.empty_ciphertext(), scheme.empty_ciphertext()
        self._samples: list[float] = []

    def sample(self) -> None:
        for target in (self._product, self._total):  # this also warms the caches
            self._seal.multiply(*self._factors, target)
        started = time.process_time()
        for _ in range(PAIR_SAMPLES):
            self._seal.multiply(*self._factors, self._product)
            self._seal.add_inplace(self._total, self._product)
        self._samples.append((time.process_time() - started) / PAIR_SAMPLES)

    def seconds(self, counts: int, rows: int) -> float:
        """The time of counts × encrypted rows / 8192 multiply-and-adds."""
        return float(counts * rows / SLOTS * np.mean(self._samples))


def textbook_seconds(incidence: Bools) -> float:
    """The paper's method on `BFVVector`, extrapolated from a sample of subsets.

    The estimate flatters the method: a subset is charged one product for each vector of objects and one sum, as if the
    product of its other columns were at hand, and as if degree 8192 were enough for any depth.
    """
    objects, attributes = incidence.shape
    context = tenseal.context(tenseal.SCHEME_TYPE.BFV, SLOTS, plain_modulus_for(SLOTS, 2 * objects), n_threads=1)
    context.generate_galois_keys()
    cells, generator, seconds = np.pad(incidence, ((0, -objects % VECTOR), (0, 0))), np.random.default_rng(0), 0.0
    for _ in range(SUBSET_SAMPLES):
        *others, last = generator.permutation(attributes)[: generator.integers(1, min(attributes, 4) + 1)]
        rest, column = cells[:, others].all(axis=1), cells[:, last]
        lefts, rights = (
            [tenseal.bfv_vector(context, chunk.tolist()) for chunk in factor.astype(int).reshape(-1, VECTOR)]
            for factor in (rest, column)
        )
        started = time.process_time()
        products = [left * right for left, right in zip(lefts, rights, strict=True)]
        count = sum(products[1:], products[0]).sum()
        seconds += time.process_time() - started
        if count.decrypt() != [(rest & column).sum()]:
            raise RuntimeError("the textbook method counted wrongly")
    return float(2**attributes * seconds / SUBSET_SAMPLES)
