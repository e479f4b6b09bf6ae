"""The users of a deployment. The store has only the hash of each token."""

import hashlib
import re
import secrets
import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from pfca_common.errors import ConflictError, InputError, NotFoundError
from pfca_common.jobs.people import USER_TOKEN_PREFIX, Actor, Event, NewUser, User
from pfca_common.servers.audit_log import append
from pfca_common.servers.store import Store, decode_entries
from pfca_common.servers.store_records import USERS
from pfca_common.storage.records import decode, encode


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class Users:
    """Adds, finds and revokes users. A revoked user is kept, so that the audit log can say whose token was refused."""

    def __init__(self, store: Store) -> None:
        self._redis, self._lock = store.redis, threading.Lock()

    def with_token_hash(self, hashed: str) -> User | None:
        return decode(stored, User) if (stored := self._redis.hget(USERS, hashed)) else None

    def all(self) -> list[User]:
        return sorted(self._by_hash().values(), key=lambda user: (user.team, user.name, user.created))

    def add(self, name: str, team: str, expires_days: float | None, by: Actor) -> NewUser:
        for what, text in (("user", name), ("team", team)):
            if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}", text):
                raise InputError(
                    f"the {what}'s name {text[:80]!r} must be up to 64 of A-Z, a-z, 0-9, '.', '_', '@' and '-', "
                    "and start with a letter or digit"
                )
        now, token = datetime.now(UTC), USER_TOKEN_PREFIX + secrets.token_urlsafe(32)
        user = User(name, team, now, now + timedelta(expires_days) if expires_days else None)
        with self._lock:
            if self._active(name):
                raise ConflictError(f"the user {name} exists; to give it a new token, revoke it first")
            self._save(token_hash(token), user, Event(by, "added a user", subject=f"{name} of {team}"))
        return NewUser(user, token)

    def revoke(self, name: str, by: Actor) -> None:
        with self._lock:
            if not (found := self._active(name)):
                raise NotFoundError(f"there is no active user {name[:80]!r}")
            for hashed, user in found.items():
                event = Event(by, "revoked a user", subject=f"{name} of {user.team}")
                self._save(hashed, replace(user, revoked=datetime.now(UTC)), event)

    def _by_hash(self) -> dict[str, User]:
        return decode_entries(self._redis.hgetall(USERS), User)

    def _active(self, name: str) -> dict[str, User]:
        now = datetime.now(UTC)
        return {key: user for key, user in self._by_hash().items() if (user.name, user.state(now)) == (name, "active")}

    def _save(self, hashed: str, user: User, event: Event) -> None:
        with self._redis.pipeline() as pipeline:
            append(pipeline.hset(USERS, hashed, encode(user)), event)
            pipeline.execute()
