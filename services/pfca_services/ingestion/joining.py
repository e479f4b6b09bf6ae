"""What ingestion computes from the owners' ciphertexts: their sum, or the workers' inputs and a fingerprint."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.fingerprint import EncryptedFingerprints, Points
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.messages import EvaluationKeys
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.encryption.seal import Ciphertext, scheme_for
from pfca_common.jobs.proposal import Owner
from pfca_services.ingestion.group_filter import GroupFilter
from pfca_services.ingestion.uploads import Uploads


def summed_chunks(uploads: Uploads, owners: Sequence[Owner], keys: Callable[[], EvaluationKeys]) -> Iterator[bytes]:
    """In a split by rows, each ciphertext of the owners' groups, added up, and if need be without the small ones."""
    plan = uploads.terms.plan
    scheme = scheme_for(plan.parameters)
    finish: Callable[[Ciphertext], bytes] = scheme.pack
    if plan.shape.min_group:
        finish = GroupFilter(plan.parameters, plan.shape.min_group, uploads.terms.public_key, keys())
    for chunk in range(plan.chunks):
        total = scheme.empty_ciphertext()
        terms = [scheme.unpack(uploads.ciphertext(owner, chunk, 0), plan.parameters.top_level) for owner in owners]
        scheme.operations.add_many(terms, total)
        yield finish(total)


class JointInputs:
    """The workers' inputs in a joint job. Ingestion encrypts only the mask, and zeros for an owner who stayed away."""

    def __init__(self, uploads: Uploads, absent: Sequence[str]) -> None:
        self._uploads, self._terms, self._plan, self._absent = uploads, uploads.terms, uploads.terms.plan, absent
        self._encryptor = Encryptor(self._plan.parameters, self._terms.public_key)
        self._inputs = {owner: self._terms.inputs(owner) for owner in self._terms.proposal.owners}
        self._mask = np.zeros(self._plan.chunks * self._plan.chunk_rows, dtype=np.int64)
        if self._plan.mask:
            self._mask[uploads.matching().common.array()] = 1

    def __iter__(self) -> Iterator[tuple[int, int, bytes]]:
        """Every input, with its chunk and its place in the chunk."""
        for chunk in range(self._plan.chunks):
            yield from ((chunk, index, fetch()) for index, fetch in self._chunk(chunk).items())

    def fingerprints(self, points: Points, keys: EvaluationKeys) -> EncryptedFingerprints:
        """For each task, Σ over the rows of the owners' parts · the mask · the task's fixed factors.

        No worker may compute this, since it could leave the same chunk out of a reply and of its check.
        """
        plan, owners, fixed = self._plan, self._terms.fingerprinters(), self._plan.roles.fixed
        parts, half = range(plan.inputs, plan.inputs + len(owners)), (len(fixed) + 1) // 2
        task = plan.tile_task((*parts, *plan.mask), fixed[half:], fixed[:half], more_inputs=len(parts))
        evaluator = Evaluator(plan.parameters, plan.lanes, keys)

        def fetch(group: int, chunk: int, index: int) -> bytes:
            if index not in parts:
                return self._chunk(chunk)[index]()
            owner = owners[parts.index(index)]
            return self._uploads.ciphertext(owner, chunk, len(self._inputs[owner]) + group)

        groups = range(plan.fingerprint_inputs)
        sums = (evaluate(task, evaluator, partial(fetch, group), lambda share: None) for group in groups)
        return EncryptedFingerprints(points, tuple(sums))

    def _chunk(self, chunk: int) -> dict[int, Callable[[], bytes]]:
        """The way to each input of a chunk."""
        plan, inputs = self._plan, dict[int, Callable[[], bytes]]()
        nothing = partial(self._encryptor.encrypt, np.zeros(plan.parameters.degree, dtype=np.int64))
        for owner, indexes in self._inputs.items():
            if chunk in self._terms.chunks(owner):
                for place, index in enumerate(indexes):
                    uploaded = partial(self._uploads.ciphertext, owner, chunk, place)
                    inputs[index] = nothing if owner.name in self._absent else uploaded
        for index in plan.mask:
            rows = self._mask[chunk * plan.chunk_rows :][: plan.chunk_rows]
            inputs[index] = partial(self._encryptor.encrypt, np.repeat(rows, plan.lanes))
        return inputs
