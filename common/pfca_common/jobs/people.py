"""Who uses a deployment, and what the audit log records of them. The API answers with these records."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from pfca_common.errors import InputError

SHORTEST_TOKEN = 16
USER_TOKEN_PREFIX = "pfca-user-"  # so that a user's token is never taken for the operator's

# The host is whoever runs the make targets. The service is pfca itself, as when a job expires.
Role = Literal["operator", "user", "owner", "host", "service", "unknown"]


def check_operators_token(token: str) -> None:
    if len(token) < SHORTEST_TOKEN:
        raise InputError(f"PFCA_TOKEN must have at least {SHORTEST_TOKEN} characters")
    if token.startswith(USER_TOKEN_PREFIX):
        raise InputError(
            "PFCA_TOKEN is a user's token, and must not become the operator's; is it exported in your shell?"
        )


@dataclass(frozen=True)
class User:
    """Someone whose token sees the jobs of one team."""

    name: str
    team: str
    created: datetime
    expires: datetime | None = None
    revoked: datetime | None = None

    def state(self, now: datetime) -> str:
        return "revoked" if self.revoked else "expired" if self.expires and self.expires <= now else "active"


@dataclass(frozen=True)
class NewUser:
    """A user with its token, which is shown only this once."""

    user: User
    token: str = field(repr=False)


@dataclass(frozen=True)
class Actor:
    """Who does something. A user has a name and a team, and an owner a name."""

    role: Role
    name: str | None = None
    team: str | None = None


@dataclass(frozen=True)
class Event:
    """An entry of the audit log. It holds no token, and nothing of a table."""

    actor: Actor
    action: str
    job: str | None = None
    subject: str | None = None  # whom it concerns, why a token was refused, or the pin of the accepted terms
    count: int = 1


@dataclass(frozen=True)
class LoggedEvent:
    """An event as it is read. Ids rise, so a reader can go on after the last one that it has."""

    id: str
    time: datetime
    role: Role
    name: str | None
    team: str | None
    action: str
    job: str | None
    subject: str | None
    count: int
