"""The key holder's role: the only class that holds a secret key."""

import numpy as np

from pfca_common.arrays import Ints
from pfca_common.counting.messages import EvaluationKeys, Task
from pfca_common.encryption.packing import merge_steps, unmerge
from pfca_common.encryption.parameters import Parameters
from pfca_common.encryption.seal import Ciphertext, scheme_for
from pfca_common.errors import InputError


class Decryptor:
    """Decrypts replies, and makes the evaluation keys."""

    def __init__(self, parameters: Parameters, lanes: int, secret_key: bytes) -> None:
        self._scheme = scheme_for(parameters)
        self._lanes = lanes
        self._secret_key = self._scheme.load_key("SecretKey", secret_key)
        self._decryptor = self._scheme.decryptor(self._secret_key)
        self._roots = self._scheme.decode(self._scheme.monomial(1))

    def __repr__(self) -> str:
        return "<Decryptor (secret key hidden)>"

    def evaluation_keys(self) -> EvaluationKeys:
        steps = merge_steps(self._scheme.parameters.degree, self._lanes)
        return EvaluationKeys(*self._scheme.new_evaluation_keys(self._secret_key, [step for _, step in steps]))

    def parse(self, task: Task, payload: bytes) -> list[Ciphertext]:
        """A reply's ciphertexts, or an `InputError`. The key plays no part, so a refusal says nothing about it."""
        size = task.parameters.ciphertext_bytes(1)
        if len(payload) != size * task.reply_ciphertexts:
            raise InputError(f"it has {len(payload):,} bytes instead of {size * task.reply_ciphertexts:,}")
        return [self._scheme.unpack(payload[start : start + size], 1) for start in range(0, len(payload), size)]

    def decrypt(self, task: Task, ciphertexts: list[Ciphertext], used_lanes: int) -> tuple[Ints, Ints]:
        """One count for each pair and used lane, in that order; and the other places, where the kernel leaves zeros."""
        sums = []
        for ciphertext in ciphertexts:
            plaintext = self._scheme.empty_plaintext()
            self._decryptor.decrypt(ciphertext, plaintext)
            sums.append(
                unmerge(self._scheme.decode(plaintext), self._roots, self._lanes, task.parameters.plain_modulus)
            )
        counts, left_over = np.split(np.concatenate(sums), [task.size])
        return counts[:, :used_lanes].ravel(), np.concatenate([counts[:, used_lanes:], left_over], axis=None)
