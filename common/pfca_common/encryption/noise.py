"""An average-case bound on the noise that the kernel leaves in a reply.

Noise is tracked as the standard deviation of one coefficient of c₀ + c₁·s. The bound holds only for centred noise,
which SEAL does not give by itself: see `Encryptor.encrypt` and `Evaluator.switch`.
"""

import math
from dataclasses import dataclass

ERROR_DEVIATION = 3.2
# A normal coefficient passes 10 deviations with probability 2⁻⁷⁵.
TAIL = 10
# At one root of unity, noise is a product of two normal values. It passes 21 deviations with probability below 2⁻⁵⁵.
PEAK = 21


@dataclass(frozen=True)
class Circuit:
    """Two product trees of `side_depth` levels are multiplied, summed over the chunks, perhaps blinded, and packed."""

    side_depth: int
    chunks: int
    lanes: int
    blinded: bool = False
    summands: int = 1  # each input is a sum of this many fresh ciphertexts
    truncated: bool = False  # an input may enter a product at any level with the noise of a fresh ciphertext
    truncated_sides: bool = False  # an input that is a whole side may have that noise too


def smallest_useful_prime(degree: int, plain_modulus: int) -> float:
    """Dropping a prime of this size takes a product of two fresh ciphertexts back to the noise of rounding."""
    return 4 * PEAK * math.sqrt(degree) * _rounding(degree, plain_modulus)


def noise_budget(
    circuit: Circuit, degree: int, plain_modulus: int, primes: tuple[int, ...], special_prime: int, pair_level: int
) -> float:
    """The bits by which a reply's noise stays below what would decrypt wrongly."""
    rounding = _rounding(degree, plain_modulus)

    def key_switching(level: int) -> float:
        return _key_switching(degree, plain_modulus, primes[:level], special_prime)

    fresh = 2 * rounding * math.sqrt(circuit.summands)
    side = _after_products(fresh, degree, plain_modulus, primes, special_prime, pair_level, fresh * circuit.truncated)
    side = max(side, fresh * circuit.truncated_sides)

    # Both sides carry the secret key, whose fourth moment doubles the variance.
    noise = math.hypot(math.sqrt(2 * degree * circuit.chunks) * side**2, key_switching(pair_level))
    if circuit.blinded:
        noise *= plain_modulus / 2 * math.sqrt(circuit.lanes)
    # Packing divides by the number of rows first, so it amplifies only the noise of its own automorphisms.
    noise = math.hypot(noise, degree / circuit.lanes * key_switching(pair_level))
    for level in range(pair_level, 1, -1):
        noise = math.hypot(rounding, noise / primes[level - 1])
    return math.log2(primes[0] / 2 / (TAIL * noise))


def sum_noise(degree: int, plain_modulus: int, terms: int) -> float:
    """A bound on the noise of a sum of fresh ciphertexts."""
    return TAIL * math.sqrt(terms) * 2 * _rounding(degree, plain_modulus)


def product_noise(
    degree: int, plain_modulus: int, primes: tuple[int, ...], special_prime: int, level: int, terms: int
) -> float:
    """A bound on the noise of a product tree at this level, whose leaves are sums of fresh ciphertexts."""
    leaf = sum_noise(degree, plain_modulus, terms) / TAIL
    return TAIL * _after_products(leaf, degree, plain_modulus, primes, special_prime, level) + plain_modulus


def _after_products(
    noise: float,
    degree: int,
    plain_modulus: int,
    primes: tuple[int, ...],
    special_prime: int,
    last_level: int,
    least_factor_noise: float = 0,
) -> float:
    for level in range(len(primes), last_level, -1):
        # What is left of a product feeds the next one, so its highest peak counts and not its average.
        switching = _key_switching(degree, plain_modulus, primes[:level], special_prime)
        product = math.sqrt(degree) * PEAK * math.hypot(max(noise, least_factor_noise) ** 2, switching)
        noise = math.hypot(_rounding(degree, plain_modulus), product / primes[level - 1])
    return noise


def _key_switching(degree: int, plain_modulus: int, primes: tuple[int, ...], special_prime: int) -> float:
    digits = math.hypot(*primes) * math.sqrt(degree / 3)
    return math.hypot(plain_modulus * ERROR_DEVIATION * digits / special_prime, 2 * _rounding(degree, plain_modulus))


def _rounding(degree: int, plain_modulus: int) -> float:
    """The noise of a modulus switch: t·(u₀ + u₁·s), with u uniform on ±½ and s ternary."""
    return plain_modulus * math.sqrt((1 + 2 * degree / 3) / 12)
