"""Arithmetic on ciphertexts, with evaluation keys and no way to decrypt."""

from collections.abc import Iterable

import numpy as np

from pfca_common.counting.messages import EvaluationKeys
from pfca_common.encryption.packing import merge_steps, stack_exponent
from pfca_common.encryption.parameters import Parameters
from pfca_common.encryption.seal import Ciphertext, Plaintext, scheme_for
from pfca_common.sets.arrays import secret_integers


class Evaluator:
    """Multiplies, sums and packs ciphertexts.

    No method changes an argument but a `total`, so a ciphertext can be shared among products.
    """

    def __init__(self, parameters: Parameters, lanes: int, keys: EvaluationKeys) -> None:
        self.parameters = parameters
        self.rows = parameters.degree // lanes
        self._lanes = lanes
        self._scheme = scheme = scheme_for(parameters)
        self._seal = scheme.operations
        self._relinearisation = scheme.load_key("RelinKeys", keys.relinearisation)
        self._galois = scheme.load_key("GaloisKeys", keys.galois)
        self._halves = {
            level: scheme.even_offset(parameters.primes[level - 1] // 2, level)
            for level in range(2, parameters.top_level + 1)
        }
        self._per_row = scheme.reciprocal(self.rows, parameters.pair_level)
        self._merges = [
            (scheme.multiplier(scheme.monomial(exponent), parameters.pair_level), automorphism)
            for exponent, automorphism in merge_steps(parameters.degree, lanes)
        ]
        self._shifts: dict[int, Plaintext] = {}
        self._scratch = scheme.empty_ciphertext()

    def load(self, packed: bytes) -> Ciphertext:
        return self._scheme.unpack(packed, self.parameters.top_level)

    def switch(self, ciphertext: Ciphertext) -> Ciphertext:
        """Drop one prime. SEAL rounds down; adding half a step first makes it round to the nearest."""
        self._seal.add(ciphertext, self._halves[ciphertext.coeff_modulus_size()], self._scratch)
        self._seal.mod_switch_to_next_inplace(self._scratch)
        lower = self._scheme.empty_ciphertext()
        self._seal.add_many([self._scratch], lower)  # a copy, which unlike the scratch has no room to spare
        return lower

    def truncate(self, ciphertext: Ciphertext, level: int) -> Ciphertext:
        """Drop the primes above this level at almost no cost. Unlike a switch, this leaves the noise as it is."""
        return self._scheme.from_residues(self._scheme.residues(ciphertext)[:, :level])

    def multiply(self, first: Ciphertext, second: Ciphertext) -> Ciphertext:
        """The product, one level below its factors."""
        product = self._scheme.empty_ciphertext()
        self._seal.multiply(first, second, product)
        self.relinearise(product)
        return self.switch(product)

    def sum_of_products(self, pairs: Iterable[tuple[Ciphertext, Ciphertext | None]]) -> Ciphertext:
        """Σ left·right, without relinearising. A right side of None stands for 1."""
        total = self._scheme.empty_ciphertext()
        for place, (left, right) in enumerate(pairs):
            term = self._scratch if place else total
            if right is None:
                self._seal.add_many([left], term)
            else:
                self._seal.multiply(left, right, term)
            if place:
                self._seal.add_inplace(total, term)
        return total

    def stack(self, first: int, sides: Iterable[Ciphertext]) -> Ciphertext:
        """Put sides whose lanes are all alike into the places of one sum, from `first` on."""
        total = None
        for place, side in enumerate(sides, first):
            if not place:
                total = side
                continue
            shifted = self._scheme.empty_ciphertext()
            self._seal.multiply_plain(side, self._shift(place), shifted)
            total = shifted if total is None else self.add(shifted, total)
        return total

    def add(self, total: Ciphertext, term: Ciphertext) -> Ciphertext:
        self._seal.add_inplace(total, term)
        return total

    def relinearise(self, total: Ciphertext) -> None:
        self._seal.relinearize_inplace(total, self._relinearisation)

    def blind(self, accumulator: Ciphertext) -> Ciphertext:
        """Multiply each lane by a fresh nonzero r, so that its sum shows only whether it is zero."""
        factors = 1 + secret_integers(self._lanes, self.parameters.plain_modulus - 1)
        blinded = self._scheme.empty_ciphertext()
        self._seal.multiply_plain(accumulator, self._scheme.encode(np.tile(factors, self.rows)), blinded)
        return blinded

    def pack(self, accumulators: Iterable[Ciphertext]) -> bytes:
        """Sum the rows of up to `rows` accumulators into one ciphertext of level 1, holding few of them at a time."""
        waiting: dict[int, Ciphertext] = {}  # by the number of merges behind it, like the digits of a counter
        for accumulator in accumulators:
            # Each merge doubles what it keeps, noise included. Dividing first undoes that in advance.
            merged, depth = self._scheme.empty_ciphertext(), 0
            self._seal.multiply_plain(accumulator, self._per_row, merged)
            while depth in waiting:
                merged = self._merge(waiting.pop(depth), merged, depth)
                depth += 1
            waiting[depth] = merged
        packed = waiting.pop(len(self._merges), None)
        for depth in range(min(waiting, default=len(self._merges)), len(self._merges)):
            first, second = (waiting[depth], packed) if depth in waiting else (packed, None)
            packed = self._merge(first, second, depth)
        for _ in range(self.parameters.pair_level - 1):
            packed = self.switch(packed)
        return self._scheme.pack(packed)

    def _shift(self, place: int) -> Plaintext:
        if place not in self._shifts:
            monomial = self._scheme.monomial(stack_exponent(self.parameters.degree, place))
            self._shifts[place] = self._scheme.multiplier(monomial, self.parameters.pair_level)
        return self._shifts[place]

    def _merge(self, first: Ciphertext, second: Ciphertext | None, depth: int) -> Ciphertext:
        """(a + x·b) + σ(a − x·b), where a missing b is zero."""
        monomial, automorphism = self._merges[depth]
        merged = self._scheme.empty_ciphertext()
        if second is None:
            self._seal.apply_galois(first, automorphism, self._galois, merged)
        else:
            self._seal.multiply_plain(second, monomial, self._scratch)
            self._seal.sub(first, self._scratch, merged)
            self._seal.apply_galois_inplace(merged, automorphism, self._galois)
            self._seal.add_inplace(merged, self._scratch)
        self._seal.add_inplace(merged, first)
        return merged
