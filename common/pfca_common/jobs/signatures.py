"""What owners with keys sign. Each statement names its kind, the job's pin and the owner."""

from dataclasses import dataclass, field

import msgspec

from pfca_common.jobs.roster import KeyOffer

SIGNATURE_BYTES = 64


@dataclass(frozen=True)
class UploadLabel:
    """What an upload's headers say about it."""

    round_digest: str | None = None
    table_digest: str | None = field(default=None, repr=False)
    id_digest: str | None = None
    by_position: bool = False


def offer_statement(pin: str, owner: str, offer: KeyOffer) -> bytes:
    return unambiguous("greeting", pin, owner, offer.exchange_key, sorted(offer.sealed.items()))


def renewal_statement(pin: str, owner: str, offer: KeyOffer, retired: int) -> bytes:
    """That the owner makes this offer now, after so many of its offers were replaced or withdrawn."""
    return unambiguous("renewal", pin, owner, offer.exchange_key, retired)


def ids_statement(pin: str, owner: str, salt: str | None, sha256: bytes) -> bytes:
    return unambiguous("ids", pin, owner, salt, sha256)


def upload_statement(pin: str, owner: str, label: UploadLabel, sha256: bytes) -> bytes:
    facts = label.round_digest, label.table_digest, label.id_digest, label.by_position
    return unambiguous("contribution", pin, owner, *facts, sha256)


def unambiguous(*parts: object) -> bytes:
    """Bytes that no other list of texts, numbers and bytes gives."""
    return msgspec.msgpack.encode(("pfca owners' keys 1", *parts))
