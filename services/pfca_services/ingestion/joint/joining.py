"""What ingestion makes of the owners' ciphertexts for workers: their inputs, and checksums for their counts."""

from collections.abc import Callable, Container, Iterator
from functools import partial, reduce
from typing import cast

import numpy as np

from pfca_common.counting.checksums import EncryptedChecksums, Points
from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.messages import EvaluationKeys
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.encryption.seal import scheme_for
from pfca_common.methods.check import JointCheck, Summands
from pfca_common.methods.on_workers import OnWorkers
from pfca_services.ingestion.joint.uploads import Uploads


class JointInputs:
    """The workers' inputs in a joint job.

    Ingestion encrypts only the indicator of common ids, and zeros for an owner who stayed away.
    """

    def __init__(self, uploads: Uploads) -> None:
        self._uploads, self._terms, self._plan = uploads, uploads.terms, uploads.terms.plan
        self._method = cast(OnWorkers, self._terms.method)
        self._encryptor = Encryptor(self._plan.parameters, self._terms.public_key)
        self._inputs = {owner: self._terms.inputs(owner) for owner in self._terms.proposal.owners}
        self._indicator = np.zeros(self._method.chunks * self._plan.chunk_rows, dtype=np.int64)
        if self._method.indicator:
            self._indicator[uploads.matching().common.array()] = 1

    def at(self, wanted: Container[tuple[int, int]]) -> Iterator[tuple[int, int, bytes]]:
        """The wanted inputs, each with its chunk and its place in the chunk."""
        for chunk in range(self._method.chunks):
            inputs = self._chunk(chunk).items()
            yield from ((chunk, index, fetch()) for index, fetch in inputs if (chunk, index) in wanted)

    def checksums(self, check: JointCheck, points: Points, keys: EvaluationKeys) -> EncryptedChecksums:
        """Combine the owners' encrypted parts.

        No worker may compute this, since it could leave the same chunk out of a reply and of its check.
        """
        plan, owners, scheme = self._plan, self._terms.checksum_owners(), scheme_for(self._plan.parameters)
        evaluator = Evaluator(plan.parameters, plan.lanes, keys)

        def fetch(summands: Summands, chunk: int, index: int) -> bytes:
            if index not in summands:
                return self._chunk(chunk)[index]()
            parts = (
                self._uploads.ciphertext(owners[owner], chunk, len(self._inputs[owners[owner]]) + place)
                for owner, place in summands[index]
            )
            return scheme.pack(reduce(evaluator.add, map(evaluator.load, parts)))

        sums = (
            evaluate(task, evaluator, partial(fetch, summands), lambda share: None)
            for task, summands in check.combining(len(owners))
        )
        return EncryptedChecksums(points, tuple(sums))

    def _chunk(self, chunk: int) -> dict[int, Callable[[], bytes]]:
        """For each input of a chunk, the function that fetches it."""
        plan, inputs = self._plan, dict[int, Callable[[], bytes]]()
        nothing = partial(self._encryptor.encrypt, np.zeros(plan.parameters.degree, dtype=np.int64))
        for owner, indexes in self._inputs.items():
            if chunk in self._terms.chunks(owner):
                for place, index in enumerate(indexes):
                    uploaded = partial(self._uploads.ciphertext, owner, chunk, place)
                    inputs[index] = nothing if owner.name in self._uploads.roster.absent else uploaded
        for index in self._method.indicator:
            rows = self._indicator[chunk * plan.chunk_rows :][: plan.chunk_rows]
            inputs[index] = partial(self._encryptor.encrypt, np.repeat(rows, plan.lanes))
        return inputs
