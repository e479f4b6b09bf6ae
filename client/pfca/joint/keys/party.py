"""An owner with a key. It trusts its own copy of the study and its journal, and nothing that the service says.

1. It makes an X25519 key for this job, and greets the others with it, signed together with the pin and its name.
2. Once the group is complete, it checks every greeting and the group's size, and binds itself to that group.
3. By rows, it answers each round once, under masks that cancel only in the sum of that group for the same sets.
   By columns, the first owner draws the key of the ids, and seals it for each other.
"""

import hashlib
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from pfca.http.transport import Transport
from pfca.job import POLL_SECONDS, Patience, check_alive
from pfca.joint.credentials import Credentials
from pfca.joint.keys import masks
from pfca.joint.keys.journal import Journal
from pfca.joint.keys.key_file import OwnerKey
from pfca.joint.party import Party, Show, Statement
from pfca_common.arrays import Ints
from pfca_common.errors import InputError
from pfca_common.jobs.roster import Greeting
from pfca_common.jobs.signatures import SIGNATURE_BYTES, greeting_statement, is_signed_by, unambiguous
from pfca_common.jobs.terms import Meeting, Terms
from pfca_common.limits import MB
from pfca_common.records import decode, encode
from pfca_common.wording import listed, quoted


class KeyedParty(Party):
    """The terms must have passed `check_consent`, so that their keys are those of the owner's own copy."""

    signature_bytes = SIGNATURE_BYTES

    def __init__(self, terms: Terms, credentials: Credentials, transport: Transport, key: OwnerKey) -> None:
        self._terms, self._transport, self._key = terms, transport, key
        self._name, self._pin, self._job_id = credentials.owner, credentials.pin, credentials.job_id
        self._journal = Journal(key.path, self._pin)
        self._pair_keys: Mapping[str, bytes] = {}
        self._was_in = False  # the meeting
        if key.public != terms.owner(self._name).key:
            raise InputError(f"{key.path} is not the key that the study has for {self._name}, so nothing was sent")

    def meet(self, table: Callable[[], bytes], show: Show, timeout: float | None) -> None:
        # Each table gets a key of its own, so that no mask can ever cover two.
        entry = f"key {table().hex()}" if self._terms.proposal.is_masked else "key"
        secret = self._journal.first(entry, secrets.token_bytes(32))
        self.digest_key = self._journal.first("digest key", secrets.token_bytes(32))
        own, patience, poll = (
            X25519PrivateKey.from_private_bytes(secret),
            Patience(self._transport, self._job_id, timeout),
            0.0,
        )
        while True:
            with patience.attempt():
                awaited = self._attend(own, self._request("GET", params={"wait": min(poll, patience.seconds_left)}))
                if not awaited:
                    return
                show(0, f"waiting to meet {', '.join(awaited)}")
            patience.check("has not got all its owners to meet")
            poll = POLL_SECONDS

    def id_salt(self, stored: Callable[[], str | None]) -> str:
        return self._journal.first("id salt", secrets.token_bytes(32)).hex()  # two paddings would show the real ids

    def masked(self, chunks: Iterable[Ints], round: int, sets: str) -> Iterable[Ints]:
        if not self._pair_keys:
            raise InputError("the owners have not met, so nothing was sent")
        if self._journal.first(f"round {round}", sets.encode()) != sets.encode():
            raise _stopped(f"the service asks for other sets in round {round} than {self._name} has answered")
        return masks.masked(chunks, self._name, self._pair_keys, round, sets, self._terms.plan.parameters.plain_modulus)

    def signed(self, pieces: Iterable[bytes], statement: Statement) -> Iterator[bytes]:
        content = hashlib.sha256()
        for piece in pieces:
            content.update(piece)
            yield piece
        yield self._key.private.sign(statement(content.digest()))

    def _attend(self, own: X25519PrivateKey, meeting: Meeting) -> tuple[str, ...]:
        """Do what the meeting needs of this owner. Returns whom it still waits for."""
        greeting = Greeting(own.public_key().public_bytes_raw())
        if meeting.status.missing_greetings and not self._is_in(greeting, meeting):
            if self._was_in:
                raise InputError(
                    f"the greeting of {self._name} was withdrawn, or replaced by a later run; "
                    "if that was not meant, run this again"
                )
            meeting = self._greet(greeting)
        self._was_in = True
        if meeting.status.missing_greetings:
            return meeting.status.missing_greetings
        if not self._is_in(greeting, meeting):
            raise InputError(
                f"the owners met while {self._name} had another table or another journal than {self._journal.path}, "
                "so nothing was sent; give those, or have the coordinator open a new job"
            )
        self._pair_keys = self._agreed(own, meeting.greetings)
        return () if self._terms.proposal.is_masked else self._share_id_key(greeting, meeting.greetings)

    def _is_in(self, greeting: Greeting, meeting: Meeting) -> bool:
        return self._name in meeting.greetings and meeting.greetings[self._name].exchange_key == greeting.exchange_key

    def _agreed(self, own: X25519PrivateKey, greetings: Mapping[str, Greeting]) -> dict[str, bytes]:
        """The key that this owner shares with each other of the group, if that is one to which it has consented."""
        proposal, owners = self._terms.proposal, {owner.name: owner for owner in self._terms.proposal.owners}
        for name, greeting in greetings.items():
            statement = greeting_statement(self._pin, name, greeting)
            if name not in owners or not is_signed_by(owners[name], greeting.signature, statement):
                raise _stopped(f"the greeting of {quoted(name)} is not signed for this job by its key in the study")
        if len(greetings) < (least := proposal.min_owners or len(owners)):
            raise _stopped(f"the group is only {listed(list(greetings))}, but the study asks for {least} owners")
        keys = sorted((name, greeting.exchange_key) for name, greeting in greetings.items())
        group = hashlib.sha256(unambiguous("group", keys)).digest()
        try:
            others = [(name, key) for name, key in keys if name != self._name]
            shared = {name: masks.pair_key(own, key, self._pin, group, (name, self._name)) for name, key in others}
        except ValueError:
            raise _stopped("an owner has greeted with something that is no X25519 key") from None
        if self._journal.first("group", group) != group:
            raise _stopped(f"the service shows another group than the one that {self._name} has met")
        return shared

    def _share_id_key(self, greeting: Greeting, greetings: Mapping[str, Greeting]) -> tuple[str, ...]:
        first = self._terms.proposal.names[0]
        sealed = greetings[first].sealed
        if self._name == first:
            self.id_key = self._journal.first("id key", secrets.token_bytes(32))
            if not sealed:
                sealed = {name: masks.seal(self.id_key, key) for name, key in self._pair_keys.items()}
                self._greet(replace(greeting, sealed=sealed))
        elif not sealed:
            return (first,)
        else:
            try:
                self.id_key = masks.unseal(sealed[self._name], self._pair_keys[first])
            except (KeyError, ValueError, InvalidTag):
                raise _stopped(f"{first} has not sealed the key of the ids for {self._name} in this group") from None
        return ()

    def _greet(self, greeting: Greeting) -> Meeting:
        signature = self._key.private.sign(greeting_statement(self._pin, self._name, greeting))
        return self._request("PUT", content=encode(replace(greeting, signature=signature)))

    def _request(self, method: str, **request: object) -> Meeting:
        meeting = decode(self._transport.fetch(method, f"/jobs/{self._job_id}/meeting", MB, **request), Meeting)
        check_alive(meeting.status)
        return meeting


def _stopped(cause: str) -> InputError:
    return InputError(f"{cause}, so nothing was sent; tell the other owners, since an honest job never does that")
