"""Who may call a route: the operator, a user for the jobs of its team, or an owner for one joint job."""

import secrets
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pfca_common.errors import AccessError, NotFoundError, PfcaError
from pfca_common.jobs.people import USER_TOKEN_PREFIX, Actor, Role
from pfca_common.options.settings import MOST_DAYS
from pfca_common.servers.store import Store, no_job
from pfca_common.servers.store_records import SUBMISSION, Submission
from pfca_services.ingestion.api.problems import OutOfScopeError
from pfca_services.ingestion.refusals import Refusals
from pfca_services.ingestion.users import Users, token_hash

_BEARER = HTTPBearer(auto_error=False)
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
ExpiresDays = Annotated[
    float | None, Query(gt=0, le=MOST_DAYS, description="The token stops working after so many days.")
]
STRANGER = Actor("unknown")


class Access:
    """Checks a request's token. Routes depend on its methods, which give who is calling."""

    def __init__(self, store: Store, token: str, refusals: Refusals) -> None:
        self._store, self._token_hash, self._refusals = store, token_hash(token), refusals
        self.users = Users(store)

    def anyone(self, request: Request, bearer: Bearer) -> Actor:
        """All routes come through here, so a route with a job's id cannot forget the check of its team."""
        if bearer is None:
            error = AccessError("no token was sent; add the header 'Authorization: Bearer TOKEN'")
            raise self._refused(STRANGER, "no token", error)
        token, job_id = bearer.credentials, request.path_params.get("job_id")
        hashed = token_hash(token)
        if secrets.compare_digest(hashed, self._token_hash):
            return Actor("operator")
        submission = self._submission(job_id)
        if token.startswith(USER_TOKEN_PREFIX) and (user := self.users.with_token_hash(hashed)):
            actor = Actor("user", user.name, user.team)
            if (state := user.state(datetime.now(UTC))) != "active":
                error = AccessError(f"the token is {state}; ask the operator for another")
                raise self._refused(actor, f"{state} token", error)
            if job_id is None:
                return actor
            if submission is None:
                raise no_job(job_id)
            if submission.team != user.team:
                raise self._refused(actor, "another team's job", no_job(job_id))
            return actor
        if submission and (name := submission.owner_tokens.get(hashed)):
            actor = Actor("owner", name)
            if submission.expiries.get(name, float("inf")) <= time.time():
                error = AccessError("the invitation has expired; ask the coordinator to reissue it")
                raise self._refused(actor, "expired invitation", error)
            return actor
        error = AccessError("the token is wrong, revoked, or not valid for this request")
        raise self._refused(STRANGER, "wrong token", error)

    def operator(self, request: Request, bearer: Bearer) -> Actor:
        refusal = "this needs the operator's token, PFCA_TOKEN of the deployment"
        return self._as(self.anyone(request, bearer), ("operator",), refusal)

    def analyst(self, request: Request, bearer: Bearer) -> Actor:
        refusal = "an invitation allows only contributing to its job and reading the status and result"
        return self._as(self.anyone(request, bearer), ("operator", "user"), refusal)

    def owner(self, request: Request, bearer: Bearer) -> str:
        """The owner's name."""
        refusal = "a contribution needs the token of an owner's invitation"
        return str(self._as(self.anyone(request, bearer), ("owner",), refusal).name)

    async def check_again(self, request: Request) -> None:
        """For an upload, a download or a long poll, which may have taken long enough for its token to be revoked."""
        await run_in_threadpool(self.anyone, request, await _BEARER(request))

    def _as(self, actor: Actor, roles: tuple[Role, ...], refusal: str) -> Actor:
        if actor.role not in roles:
            raise self._refused(actor, "not its route", OutOfScopeError(refusal))
        return actor

    def _submission(self, job_id: str | None) -> Submission | None:
        with suppress(NotFoundError):
            return None if job_id is None else self._store.get(SUBMISSION, job_id)
        return None

    def _refused(self, actor: Actor, reason: str, error: PfcaError) -> PfcaError:
        self._refusals.note(actor, reason)
        return error
