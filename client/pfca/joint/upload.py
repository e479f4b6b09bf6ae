"""An owner's table as it is uploaded: laid out by the terms and encrypted, on the owner's machine."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pfca_common.jobs.signatures import UploadLabel
from pfca_common.jobs.terms import Terms
from pfca_common.sets.arrays import Ints


@dataclass(frozen=True)
class Upload:
    """The plaintexts of an upload, and what its headers say about it."""

    terms: Terms
    size: int  # in bytes
    slots: Iterable[Ints] = field(repr=False)
    label: UploadLabel = field(default_factory=UploadLabel)
    began: float | None = None  # when the owner began work on the upload, by the service's clock

    @property
    def headers(self) -> dict[str, str]:
        label = self.label
        given = {"Round": label.round_digest, "Table": label.table_digest, "Ids": label.id_digest, "Began": self.began}
        given["By-Position"] = label.by_position
        return {f"Pfca-{name}": str(value) for name, value in given.items() if value}

    def ciphertexts(self) -> Iterator[bytes]:
        from pfca_common.encryption.encryptor import Encryptor  # only an owner's commands need TenSEAL

        return map(Encryptor(self.terms.plan.parameters, self.terms.public_key).encrypt, self.slots)
