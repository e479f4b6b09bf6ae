"""Removes the small groups from an encrypted table of groups.

With h a group's size and P(h) = h·(h − 1)·…·(h − K + 1), decision gets z = P(h) and y = h·P(h). Where h < K both are 0,
just as for a combination that nobody has. Elsewhere h = y / z modulo t. The noise of a product depends on its factors,
so both are flooded before they leave.
"""

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.messages import EvaluationKeys
from pfca_common.counting.products import Products
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.encryption.parameters import Parameters
from pfca_common.encryption.seal import Ciphertext, scheme_for


class SmallGroupFilter:
    """Turns a ciphertext of group sizes into z and y."""

    def __init__(self, parameters: Parameters, min_group: int, public_key: bytes, keys: EvaluationKeys) -> None:
        self._scheme, self._min_group = scheme_for(parameters), min_group
        self._encryptor = Encryptor(parameters, public_key)
        self._evaluator = Evaluator(parameters, parameters.degree, keys)

    def __call__(self, sizes: Ciphertext) -> bytes:
        flooded = map(self._encryptor.flooded, self.products(sizes))
        return b"".join(self._scheme.pack(self._evaluator.switch(each)) for each in flooded)

    def products(self, sizes: Ciphertext) -> list[Ciphertext]:
        """z and y at the pair level, before the flood."""

        def leaf(number: int) -> Ciphertext:
            """h − number, but for the last, which is h again."""
            if number in (0, self._min_group):
                return sizes
            lowered = self._scheme.empty_ciphertext()
            self._scheme.operations.sub_plain(sizes, self._scheme.constant(number), lowered)
            return lowered

        leaves, products = tuple(range(self._min_group + 1)), Products(self._evaluator, leaf, lambda number: number)
        return [products.of(factors, leaves, self._scheme.parameters.pair_level) for factors in (leaves[:-1], leaves)]
