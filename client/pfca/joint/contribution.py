"""An owner's table as it is uploaded: laid out by the terms and encrypted, on the owner's machine."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from pfca_common.arrays import Ints
from pfca_common.jobs.terms import Terms


@dataclass(frozen=True)
class Contribution:
    """The plaintexts of an upload, and the headers that say how its rows are ordered."""

    terms: Terms
    size: int  # in bytes
    slots: Iterable[Ints] = field(repr=False)
    headers: Mapping[str, str] = field(default_factory=dict)

    def ciphertexts(self) -> Iterator[bytes]:
        from pfca_common.encryption.encryptor import Encryptor  # only an owner's commands need TenSEAL

        return map(Encryptor(self.terms.plan.parameters, self.terms.public_key).encrypt, self.slots)
