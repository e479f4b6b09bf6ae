"""Owners with keys: their key exchange, which fixes the group, and the signatures on all that they send.

Each owner checks the key offers again, so a service that cheats here gains nothing.
"""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import IO

from pfca_common.errors import AccessError, ConflictError
from pfca_common.jobs.proposal import Owner
from pfca_common.jobs.public_keys import is_signed_by
from pfca_common.jobs.roster import KeyOffer, Roster
from pfca_common.jobs.signatures import SIGNATURE_BYTES, offer_statement, renewal_statement
from pfca_common.jobs.terms import Terms
from pfca_services.ingestion.joint.collector import without


def with_offer(roster: Roster, owner: Owner, pin: str, offer: KeyOffer) -> Roster:
    """The roster with the owner's key offer. Until the group is fixed, an owner may replace its key for the job."""
    if not is_signed_by(owner.key, offer.signature, offer_statement(pin, owner.name, offer)):
        raise _unsigned(owner)
    earlier = roster.greetings.get(owner.name)
    if earlier is None or earlier.exchange_key != offer.exchange_key:
        if not roster.missing_greetings:
            raise ConflictError(f"the group is fixed, and this key offer of {owner.name} is not in it")
        retired = roster.retired.get(owner.name, ())
        renewal = renewal_statement(pin, owner.name, offer, len(retired))
        if offer.exchange_key in retired and not is_signed_by(owner.key, offer.renewal, renewal):
            raise ConflictError(
                f"this key offer of {owner.name} was replaced or withdrawn; "
                "to make it again, run `pfca contribute` of this release or a later one"
            )
        roster = without_offer(roster, owner.name) if earlier else roster
    offers = {**roster.greetings, owner.name: earlier if earlier and earlier.sealed else offer}
    return replace(roster, greetings=offers, missing_greetings=without(roster.missing_greetings, owner.name))


def without_offer(roster: Roster, name: str) -> Roster:
    if name not in roster.greetings:
        raise ConflictError(f"{name} has not joined the key exchange, so there is nothing to withdraw")
    offers = {owner: offer for owner, offer in roster.greetings.items() if owner != name}
    retired = {**roster.retired, name: (*roster.retired.get(name, ()), roster.greetings[name].exchange_key)}
    return replace(roster, greetings=offers, retired=retired, missing_greetings=(*roster.missing_greetings, name))


def awaited(roster: Roster, terms: Terms) -> tuple[str, ...]:
    if roster.missing_greetings or not terms.shares_secret:
        return roster.missing_greetings
    return () if roster.greetings[first := terms.first_of(roster.greetings)].sealed else (first,)


def signature_bytes(owner: Owner) -> int:
    return SIGNATURE_BYTES if owner.key else 0


def strip_signature(body: IO[bytes], owner: Owner, statement: Callable[[bytes], bytes]) -> None:
    """Cut off the signature with which a body ends, if the owner has a key. It must sign the rest's SHA-256."""
    if owner.key is None:
        return
    body.seek(size := max(0, body.tell() - SIGNATURE_BYTES))
    signature = body.read()
    body.truncate(size)
    body.seek(0)
    content = hashlib.file_digest(body, "sha256")  # type: ignore[call-overload]
    body.seek(size)
    if not is_signed_by(owner.key, signature, statement(content.digest())):
        raise _unsigned(owner)


def _unsigned(owner: Owner) -> AccessError:
    return AccessError(
        f"this job takes for {owner.name} only what its key has signed, and the signature does not match: "
        "the request was damaged on its way, or signed with another key; nothing was kept, so it can be sent again"
    )
