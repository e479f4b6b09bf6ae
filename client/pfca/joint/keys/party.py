"""An owner with a key. It trusts its own copy of the study and its journal, and nothing that the service says.

1. It makes an X25519 key for this job, and sends the others a key offer, signed together with the pin and its name.
2. Once the group is complete, it checks every key offer and the group's size, and binds itself to that group.
3. By rows, it answers each round once, under masks that cancel only in the sum of that group for the same sets.
   If the study names a key holder, that is one more party to the masks, and the counts get a tag.
   The group's first owner draws the key of the tag, or by columns that of the ids, and seals it for each other party.
"""

import hashlib
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from pfca.http.patience import POLL_SECONDS, Patience
from pfca.http.transport import Transport
from pfca.job import check_alive
from pfca.joint.credentials import Credentials
from pfca.joint.keys.journal import GROUP_NAMES, SHARED_KEY, Journal
from pfca.joint.party import Party, Show, Statement, check_step, stopped
from pfca_common.counting.rounds import Round
from pfca_common.errors import InputError
from pfca_common.jobs import masks
from pfca_common.jobs.proposal import Owner
from pfca_common.jobs.public_keys import is_signed_by
from pfca_common.jobs.roster import KeyOffer
from pfca_common.jobs.signatures import SIGNATURE_BYTES, offer_statement, renewal_statement
from pfca_common.jobs.signing_key import SigningKey
from pfca_common.jobs.terms import KeyExchange, Terms
from pfca_common.options.limits import MB
from pfca_common.sets.arrays import Ints
from pfca_common.storage.records import encode
from pfca_common.text.wording import listed, quoted
from pfca_tables.reading.reader import Reading


class KeyedParty(Party):
    """An owner with a key. The terms must have passed `check_consent`, so that their keys match the owner's study."""

    signature_bytes = SIGNATURE_BYTES

    def __init__(self, terms: Terms, credentials: Credentials, transport: Transport, key: SigningKey) -> None:
        self._terms, self._transport, self._key = terms, transport, key
        self._name, self._pin, self._job_id = credentials.owner, credentials.pin, credentials.job_id
        self._journal = Journal(key.path, self._pin)
        self._pair_keys: Mapping[str, bytes] = {}
        self._tables = Journal(key.path, f"tables of {_columns_digest(terms.owner(self._name))}")
        self._table: str | None = None  # the digest of the table that is to be sent
        self._was_in = False  # whether this owner has been in the key exchange
        if key.public != terms.owner(self._name).key:
            raise InputError(f"{key.path} is not the key that the study has for {self._name}, so nothing was sent")

    @property
    def group(self) -> tuple[str, ...]:
        return self._journal.group()

    def has_sent_another(self, table: Reading) -> bool:
        self._table = _table_digest(table, with_ids=self._terms.proposal.split == "columns")
        sent = self._tables.entries()  # each is named by a job's pin and a table's digest, and holds the digest
        return self._table.encode() not in sent.values() and any(not name.startswith(self._pin) for name in sent)

    def exchange_keys(self, table: Callable[[], bytes], show: Show, timeout: float | None) -> None:
        # Each table gets a key of its own, so that no mask can ever cover two tables.
        entry = f"key {table().hex()}" if self._terms.proposal.is_masked else "key"
        secret = self._journal.first(entry, secrets.token_bytes(32))
        self.digest_key = self._journal.first("digest key", secrets.token_bytes(32))
        own = X25519PrivateKey.from_private_bytes(secret)
        patience, poll = Patience(self._transport, self._job_id, timeout), 0.0
        while True:
            with patience.attempt():
                awaited = self._attend(own, self._request("GET", wait=min(poll, patience.seconds_left)))
                if not awaited:
                    show(0, f"keys exchanged in the group of {', '.join(self.group)}")
                    return
                show(0, f"waiting to exchange keys with {', '.join(awaited)}")
            patience.check("has not got all its owners to exchange keys")
            poll = POLL_SECONDS

    def id_salt(self, stored: Callable[[], str | None]) -> str:
        return self._journal.first("id salt", secrets.token_bytes(32)).hex()  # two paddings would show the real ids

    def admit(self, asked: Round, width: int) -> None:
        if (before := asked.number - 1) > 0:
            items = self._journal.get(f"sets {before}")  # a journal of format 3 has only their digest
            is_in_turn = self._journal.get(f"round {before}") is not None
            check_step(asked, width, is_in_turn, None if items is None else Round(before, items))
        self._journal.first(f"sets {asked.number}", asked.items)

    def masked(self, chunks: Iterable[Ints], round: int, sets: str) -> Iterable[Ints]:
        if not self._pair_keys:
            raise InputError("the owners have not exchanged keys, so nothing was sent")
        if self._journal.first(f"round {round}", sets.encode()) != sets.encode():
            raise stopped(f"the service asks for other sets in round {round} than {self._name} has answered")
        modulus = self._terms.plan.parameters.plain_modulus
        if self._terms.plan.tag_slots:
            chunks = masks.tagged(chunks, self._tag_key, self._pin, round, modulus)
        return masks.masked(chunks, self._name, self._pair_keys, round, sets, modulus)

    def signed(self, pieces: Iterable[bytes], statement: Statement) -> Iterator[bytes]:
        if self._table:
            self._tables.first(f"{self._pin} {self._table}", self._table.encode())
        content = hashlib.sha256()
        for piece in pieces:
            content.update(piece)
            yield piece
        yield self._key.private.sign(statement(content.digest()))

    def _attend(self, own: X25519PrivateKey, key_exchange: KeyExchange) -> tuple[str, ...]:
        """Do what the key exchange needs of this owner. Returns the owners for whom it still waits."""
        offer = KeyOffer(own.public_key().public_bytes_raw())
        if key_exchange.status.missing_greetings and not self._is_in(offer, key_exchange):
            if self._was_in:
                raise InputError(
                    f"the key offer of {self._name} was withdrawn, or replaced by a later run; "
                    "if that was not meant, run this again"
                )
            key_exchange = self._offer(offer, key_exchange.retired)
        self._was_in = True
        if key_exchange.status.missing_greetings:
            return key_exchange.status.missing_greetings
        if not self._is_in(offer, key_exchange):
            raise InputError(
                f"the owners exchanged keys while {self._name} had another table or another journal than "
                f"{self._journal.path}, so nothing was sent; give those, or have the coordinator open a new job"
            )
        self._pair_keys = self._agreed(own, key_exchange.greetings)
        return self._share_secret(offer, key_exchange.greetings) if self._terms.shares_secret else ()

    def _is_in(self, offer: KeyOffer, key_exchange: KeyExchange) -> bool:
        known = key_exchange.greetings.get(self._name)
        return known is not None and known.exchange_key == offer.exchange_key

    def _agreed(self, own: X25519PrivateKey, offers: Mapping[str, KeyOffer]) -> dict[str, bytes]:
        """The key that this owner shares with each other owner. Refuses a group to which it has not consented."""
        proposal, owners = self._terms.proposal, {owner.name: owner for owner in self._terms.proposal.owners}
        for name, offer in offers.items():
            statement = offer_statement(self._pin, name, offer)
            if name not in owners or not is_signed_by(owners[name].key, offer.signature, statement):
                raise stopped(f"the key offer of {quoted(name)} is not signed for this job by its key in the study")
        if len(offers) < (least := proposal.min_owners or len(owners)):
            raise stopped(f"the group is only {listed(list(offers))}, but the study asks for {least} owners")
        group = masks.Group(self._pin, {name: offer.exchange_key for name, offer in offers.items()})
        parties = dict(group.exchange_keys)
        if proposal.masks_sum and self._terms.endorsement:
            parties[masks.KEY_HOLDER] = self._terms.endorsement.exchange_key
        try:
            shared = group.pair_keys(self._name, own, parties)
        except ValueError:
            raise stopped("an owner has offered something that is no X25519 key") from None
        if self._journal.first("group", group.digest) != group.digest:
            raise stopped(f"the service shows another group than the one with which {self._name} exchanged keys")
        self._journal.first(GROUP_NAMES, " ".join(name for name in owners if name in offers).encode())
        return shared

    def _share_secret(self, offer: KeyOffer, offers: Mapping[str, KeyOffer]) -> tuple[str, ...]:
        """Seal the key of the ids or of the tag, or get it from the first owner. Returns that owner if awaited."""
        first, what = self._terms.first_of(offers), "tag" if self._terms.plan.tag_slots else "ids"
        sealed = offers[first].sealed
        if self._name == first:
            secret = self._journal.first(SHARED_KEY, secrets.token_bytes(32))
            if not sealed:
                sealed = {name: masks.seal(secret, key) for name, key in self._pair_keys.items()}
                self._offer(replace(offer, sealed=sealed))
        elif not sealed:
            return (first,)
        else:
            try:
                secret = masks.unseal(sealed[self._name], self._pair_keys[first])
            except (KeyError, ValueError, InvalidTag):
                raise stopped(f"{first} has not sealed the key of the {what} for {self._name} in this group") from None
            if self._journal.first(SHARED_KEY, secret) != secret:  # two tags under one mask would show their difference
                raise stopped(f"{first} has sealed another key of the {what} than before")
        self.id_key = self._tag_key = secret
        return ()

    def _offer(self, offer: KeyOffer, retired: int = 0) -> KeyExchange:
        sign, about = self._key.private.sign, (self._pin, self._name, offer)
        signature, renewal = sign(offer_statement(*about)), sign(renewal_statement(*about, retired))
        signed = replace(offer, signature=signature, renewal=renewal)
        return self._request("PUT", content=encode(signed))

    def _request(self, method: str, **request: Any) -> KeyExchange:
        key_exchange = self._transport.record(method, f"/jobs/{self._job_id}/meeting", KeyExchange, MB, **request)
        check_alive(key_exchange.status)
        return key_exchange


def _columns_digest(owner: Owner) -> str:
    """Stands for a study. Another title, question or rounding does not make a second answer any safer."""
    return hashlib.sha256(encode(sorted(owner.attributes))).hexdigest()


def _table_digest(table: Reading, with_ids: bool) -> str:
    """It depends on the order of neither rows nor columns."""
    context, order = table.context, np.argsort(table.context.attributes)
    rows = map(bytes, np.packbits(np.hstack([context.incidence[:, order], context.missing[:, order]]), axis=1))
    ids = context.objects if with_ids else [""] * len(context.objects)
    return hashlib.sha256(encode((sorted(zip(ids, rows, strict=True)), sorted(table.left_out)))).hexdigest()
