"""The role of whoever has a plain table: that party holds the public key, and can only encrypt."""

from pfca_common.encryption.parameters import Parameters
from pfca_common.encryption.seal import Ciphertext, scheme_for
from pfca_common.sets.arrays import Ints, secret_bits


class Encryptor:
    """Encrypts vectors of slots under a public key."""

    def __init__(self, parameters: Parameters, public_key: bytes) -> None:
        self._scheme = scheme_for(parameters)
        self._encryptor = self._scheme.encryptor(self._scheme.load_key("PublicKey", public_key))

    def encrypt(self, slots: Ints) -> bytes:
        """A top-level ciphertext in wire form."""
        scheme, parameters = self._scheme, self._scheme.parameters
        ciphertext = scheme.empty_ciphertext()
        self._encryptor.encrypt(scheme.encode(slots), ciphertext)
        # SEAL rounds down, which leaves a mean of −t/2 in every coefficient, and products multiply that mean up.
        # Adding t at random to half of them cancels it. Anyone could add this, so it costs no security.
        coins = secret_bits(2 * parameters.degree)
        scheme.operations.add_inplace(ciphertext, scheme.offset(coins, parameters.top_level))
        return scheme.pack(ciphertext)

    def flooded(self, ciphertext: Ciphertext) -> Ciphertext:
        """A ciphertext of the pair level that shows the key holder its plaintext, and not how it came about."""
        scheme, result = self._scheme, self._scheme.empty_ciphertext()
        zero = scheme.fresh_zero(self._encryptor, scheme.parameters.pair_level)
        scheme.operations.add_many([ciphertext, zero, scheme.flood()], result)
        return result
