"""Who may call a route: an analyst with the deployment's token, or an owner with the token of one joint job."""

import secrets
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pfca_common.errors import AccessError, NotFoundError
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import SUBMISSION
from pfca_services.ingestion.api.problems import OutOfScopeError
from pfca_services.ingestion.joint.controller import token_hash

Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


class Access:
    """Checks a request's token. Each method is a dependency of routes."""

    def __init__(self, store: Store, token: str) -> None:
        self._store, self._token_hash = store, token_hash(token)

    def analyst_or_owner(self, request: Request, bearer: Bearer) -> str | None:
        """The name of the owner whose token it is, or None for an analyst."""
        if bearer is None:
            raise AccessError("no token was sent; add the header 'Authorization: Bearer TOKEN'")
        given = token_hash(bearer.credentials)
        if secrets.compare_digest(given, self._token_hash):
            return None
        try:
            return self._store.get(SUBMISSION, request.path_params["job_id"]).owner_tokens[given]
        except (KeyError, NotFoundError):
            raise AccessError("the token is wrong, or not valid for this request") from None

    def analyst(self, request: Request, bearer: Bearer) -> None:
        if self.analyst_or_owner(request, bearer) is not None:
            raise OutOfScopeError("an invitation allows only contributing to its job and reading the status and result")

    def owner(self, request: Request, bearer: Bearer) -> str:
        if (name := self.analyst_or_owner(request, bearer)) is None:
            raise OutOfScopeError("a contribution needs the token of an owner's invitation")
        return name
