"""The two encrypted yardsticks: the floor of pair products, and the textbook method."""

import time

import numpy as np
import tenseal

from pfca_common.arrays import Bools, merge_rows
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.encryption.noise import Circuit
from pfca_common.encryption.parameters import choose_parameters, plain_modulus_for
from pfca_common.encryption.seal import scheme_for

SLOTS = 8192
VECTOR = 4096  # the longest `BFVVector` that TenSEAL can sum at this degree
PAIR_SAMPLES = 20
SUBSET_SAMPLES = 8


class Floor:
    """Times a multiply-and-add on ciphertexts with this many primes.

    A shared machine changes its speed, so the samples are taken while the job runs that is compared with them.
    """

    def __init__(self, primes: int) -> None:
        parameters = choose_parameters(SLOTS, 1, Circuit(side_depth=3, chunks=1, lanes=1))
        assert parameters
        scheme = scheme_for(parameters)
        encryptor, self._seal = Encryptor(parameters, scheme.new_key_pair()[1]), scheme.operations
        ones = np.ones(SLOTS, np.int64)
        self._factors = [scheme.unpack(encryptor.encrypt(ones), parameters.top_level) for _ in range(2)]
        for factor in self._factors * (parameters.top_level - primes):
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

    def seconds(self, counts: int, incidence: Bools) -> float:
        """The time of counts × distinct rows / 8192 of them."""
        return float(counts * len(merge_rows(incidence)[0]) / SLOTS * np.mean(self._samples))


def textbook_seconds(incidence: Bools) -> float:
    """The paper's method on `BFVVector`, extrapolated from a sample of subsets.

    This flatters it: a subset is charged one product for each vector of objects and one sum, as if the product of
    its other columns were at hand, and as if degree 8192 were enough for any depth.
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
