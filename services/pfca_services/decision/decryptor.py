"""The key holder's role: the only class that holds a secret key."""

import numpy as np

from pfca_common.counting.messages import EvaluationKeys
from pfca_common.encryption.packing import merge_steps, unmerge
from pfca_common.encryption.parameters import Parameters
from pfca_common.encryption.seal import Ciphertext, scheme_for
from pfca_common.encryption.secret_key import SecretKey
from pfca_common.errors import InputError
from pfca_common.sets.arrays import Ints


class Decryptor:
    """Decrypts replies, and makes the evaluation keys."""

    def __init__(self, parameters: Parameters, lanes: int, secret_key: bytes, copies: int = 1) -> None:
        """If each row has several `copies`, a sum stacks that many counts, and each is that many times too large."""
        self._copies, self._per_copy = copies, pow(copies, -1, parameters.plain_modulus)
        self._parameters, self._scheme, self._lanes = parameters, scheme_for(parameters), lanes
        self._secret_key = SecretKey(self._scheme, secret_key)
        self._roots = self._scheme.decode(self._scheme.monomial(1))

    def __repr__(self) -> str:
        return "<Decryptor (secret key hidden)>"

    def evaluation_keys(self) -> EvaluationKeys:
        steps = merge_steps(self._parameters.degree, self._lanes * self._copies)
        return EvaluationKeys(*self._secret_key.new_evaluation_keys([step for _, step in steps]))

    def reply_bytes(self, pairs: int) -> int:
        return self._parameters.ciphertext_bytes(1) * -(-pairs * self._lanes // self._parameters.degree)

    def parse(self, payload: bytes, pairs: int) -> list[Ciphertext]:
        """A reply's ciphertexts, or an `InputError`. The key plays no part, so a refusal says nothing about it."""
        size, expected = self._parameters.ciphertext_bytes(1), self.reply_bytes(pairs)
        if len(payload) != expected:
            raise InputError(f"it has {len(payload):,} bytes instead of {expected:,}")
        return [self._scheme.unpack(payload[start : start + size], 1) for start in range(0, len(payload), size)]

    def decrypt(self, ciphertexts: list[Ciphertext], pairs: int, used_lanes: int) -> tuple[Ints, Ints]:
        """One count for each pair and used lane, in that order; and the other places, where the kernel leaves zeros."""
        modulus = self._parameters.plain_modulus
        sums = [unmerge(self._secret_key.decrypt(each), self._roots, self._lanes, modulus) for each in ciphertexts]
        counts, left_over = np.split(np.concatenate(sums) * self._per_copy % modulus, [pairs])
        return counts[:, :used_lanes].ravel(), np.concatenate([counts[:, used_lanes:], left_over], axis=None)

    def open(self, payload: bytes, pairs: int) -> Ints:
        """Pairs × lanes, from what ingestion sends."""
        return self.decrypt(self.parse(payload, pairs), pairs, self._lanes)[0].reshape(pairs, self._lanes)
