"""BGV parameters, and the search for the cheapest ones whose noise bound fits a circuit."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from pfca_common.encryption.noise import Circuit, noise_budget, product_noise, smallest_useful_prime, sum_noise

# The most modulus bits that the Homomorphic Encryption Standard allows at 128-bit security. SEAL checks them again.
MODULUS_BITS = {8192: 218, 16384: 438}
LARGEST_PRIME_BITS = 60
SMALLEST_PLAIN_MODULUS = 65537
LEAST_FLOOD_BITS = 65  # for each coefficient, which leaves 40 for the 2²⁵ of the largest job by default
_SMALL_FACTORS = math.lcm(*range(3, 1000, 2))


@dataclass(frozen=True)
class Parameters:
    """A ciphertext's *level* is the number of `primes` that it still has; each switch drops the last one."""

    degree: int
    plain_modulus: int
    primes: tuple[int, ...]
    special_prime: int
    pair_level: int

    @property
    def top_level(self) -> int:
        return len(self.primes)

    @property
    def side_factors(self) -> int:
        """The most factors that either side of a pair may have."""
        return 1 << (self.top_level - self.pair_level)

    def residue_bytes(self, level: int) -> list[int]:
        return [(prime.bit_length() + 7) // 8 for prime in self.primes[:level]]

    def ciphertext_bytes(self, level: int) -> int:
        return 2 * self.degree * sum(self.residue_bytes(level))

    def memory_bytes(self, level: int) -> int:
        return 2 * self.degree * level * 8

    @property
    def flood_bits(self) -> int:
        """A flood is t·e with e up to ±2 to this power, which leaves the pair level's modulus half free."""
        return (math.prod(self.primes[: self.pair_level]) // (4 * self.plain_modulus)).bit_length() - 1

    def flood_room(self, terms: int) -> float:
        """The bits by which a flood passes the bound on a product of sums of this many fresh ciphertexts."""
        under = product_noise(self.degree, self.plain_modulus, self.primes, self.special_prime, self.pair_level, terms)
        return self.flood_bits + math.log2(self.plain_modulus / under)

    def noise_budget(self, circuit: Circuit) -> float:
        return noise_budget(circuit, self.degree, self.plain_modulus, self.primes, self.special_prime, self.pair_level)


def plain_modulus_for(degree: int, largest_count: int) -> int:
    """The smallest prime that holds the count and lets a plaintext be a vector of slots."""
    return _next_prime(max(largest_count + 1, SMALLEST_PLAIN_MODULUS), 2 * degree)


def choose_parameters(degree: int, largest_count: int, circuit: Circuit) -> Parameters | None:
    """Parameters of this degree with the fewest primes that keep the circuit's noise in bounds, if there are any."""
    plain_modulus = plain_modulus_for(degree, largest_count)
    for pair_level in (1, 2, 3):
        dropped = _droppable_primes(degree, plain_modulus, circuit.side_depth + pair_level - 1, circuit.summands)
        if dropped and dropped[-1].bit_length() > LARGEST_PRIME_BITS:
            return None
        spare_bits = MODULUS_BITS[degree] - sum(prime.bit_length() for prime in dropped)
        candidates = [
            Parameters(degree, plain_modulus, (first, *dropped), special, pair_level)
            for first, special in _outer_primes(spare_bits, 2 * degree, plain_modulus)
            if first not in dropped and special not in dropped
        ]
        best = max(candidates, key=lambda parameters: parameters.noise_budget(circuit), default=None)
        if best and best.noise_budget(circuit) > 0:
            return best
    return None


def sum_parameters(largest_count: int, terms: int) -> Parameters:
    """Parameters with the one smallest prime that bears a sum of this many fresh ciphertexts."""
    degree = min(MODULUS_BITS)
    plain_modulus = plain_modulus_for(degree, largest_count)
    bits = 8 * math.ceil(math.log2(4 * sum_noise(degree, plain_modulus, terms)) / 8)  # a residue takes whole bytes
    first, special = _previous_prime(2**bits, 2 * degree), _previous_prime(2**LARGEST_PRIME_BITS, 2 * degree)
    return Parameters(degree, plain_modulus, (first,), special, 1)


def flooded_parameters(largest_count: int, terms: int, factors: int) -> Parameters | None:
    """Parameters for a product of sums of fresh ciphertexts. One prime beyond its depth gives a flood its room."""
    degree = max(MODULUS_BITS)
    plain_modulus = plain_modulus_for(degree, largest_count)
    dropped = _droppable_primes(degree, plain_modulus, (factors - 1).bit_length())
    # The first products are of sums, whose noise is that much larger.
    floor = max(dropped[-1] + 1, math.ceil(terms * smallest_useful_prime(degree, plain_modulus)))
    first = _previous_prime(2**LARGEST_PRIME_BITS, 2 * degree)
    primes = (first, *dropped, _next_prime(floor, 2 * degree * plain_modulus))
    special_bits = min(LARGEST_PRIME_BITS - 1, MODULUS_BITS[degree] - sum(prime.bit_length() for prime in primes))
    if special_bits < 50 or primes[-1].bit_length() > LARGEST_PRIME_BITS:
        return None
    parameters = Parameters(degree, plain_modulus, primes, _previous_prime(2**special_bits, 2 * degree), pair_level=2)
    return parameters if parameters.flood_room(terms) >= LEAST_FLOOD_BITS else None


def _droppable_primes(degree: int, plain_modulus: int, count: int, summands: int = 1) -> list[int]:
    """The primes that switches drop, after products of sums of this many fresh ciphertexts.

    Each prime is 1 modulo t, so that dropping it leaves the plaintext as it is and SEAL never has to rescale a sum.
    """
    primes, floor = [], math.ceil(summands * smallest_useful_prime(degree, plain_modulus))
    for _ in range(count):
        primes.append(_next_prime(floor, 2 * degree * plain_modulus))
        floor = primes[-1] + 1
    return primes


def _outer_primes(bits: int, step: int, plain_modulus: int) -> Iterator[tuple[int, int]]:
    """The ways to share `bits` between the prime that is never dropped and the special prime of key switching."""
    # Bits that the special prime cannot take are never better left unused.
    fewest = max(plain_modulus.bit_length() + 10, min(LARGEST_PRIME_BITS, bits - LARGEST_PRIME_BITS))
    for first_bits in range(fewest, min(LARGEST_PRIME_BITS, bits - 20) + 1):
        special_bits = min(LARGEST_PRIME_BITS, bits - first_bits)
        first = _previous_prime(2**first_bits, step)
        special = _previous_prime(first if special_bits == first_bits else 2**special_bits, step)
        if special != plain_modulus:
            yield first, special


@lru_cache(maxsize=4096)
def _next_prime(floor: int, step: int) -> int:
    """The smallest prime from `floor` on that is 1 modulo `step`."""
    return next(filter(_is_prime, itertools.count(floor + (1 - floor) % step, step)))


@lru_cache(maxsize=4096)
def _previous_prime(ceiling: int, step: int) -> int:
    """The largest prime below `ceiling` that is 1 modulo `step`."""
    return next(filter(_is_prime, range(ceiling - 1 - (ceiling - 2) % step, 1, -step)))


def _is_prime(odd: int) -> bool:
    """Miller–Rabin, for a number above 1,000. These bases decide every number up to 2⁶⁴."""
    if math.gcd(odd, _SMALL_FACTORS) > 1:
        return False
    twos = ((odd - 1) & (1 - odd)).bit_length() - 1
    for base in (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37):
        power = pow(base, (odd - 1) >> twos, odd)
        squares = itertools.accumulate(range(1, twos), lambda value, _: value * value % odd, initial=power)
        if power != 1 and odd - 1 not in squares:
            return False
    return True
