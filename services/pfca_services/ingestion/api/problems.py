"""Errors as JSON, each with its cause and the status that fits."""

import logging
from dataclasses import dataclass
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pfca_common import errors
from pfca_common.servers.broker import OUTAGES
from pfca_services.runtime import without_data

log = logging.getLogger(__name__)


class TooLargeError(errors.LimitError):
    """A request's body is past its limit."""


class OutOfScopeError(errors.AccessError):
    """The token is good, but not for this request."""


@dataclass(frozen=True)
class Problem:
    error: str
    cause: str


PROBLEMS: dict[int | str, dict[str, Any]] = {"4XX": {"model": Problem, "description": "The request is refused"}}
_STATUSES: dict[type[Exception], tuple[int, str]] = {
    errors.InputError: (400, "input"),
    errors.AccessError: (401, "access"),
    OutOfScopeError: (403, "access"),
    errors.NotFoundError: (404, "not_found"),
    errors.ConflictError: (409, "conflict"),
    errors.VersionError: (409, "version"),
    TooLargeError: (413, "limit"),
    errors.LimitError: (422, "limit"),
    errors.ServiceError: (503, "service"),
}


def report_problems(api: FastAPI) -> None:
    for kind in (*_STATUSES, *OUTAGES, RequestValidationError, HTTPException, ClientDisconnect):
        api.add_exception_handler(kind, _respond)
    api.add_middleware(_quiet_failures)


def _respond(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return _problem(400, "input", f"{' '.join(map(str, first['loc']))}: {first['msg']}")
    if isinstance(error, HTTPException):
        return _problem(error.status_code, "not_found" if error.status_code == 404 else "input", error.detail)
    if isinstance(error, ClientDisconnect):
        return _problem(400, "input", "the upload was interrupted")
    if isinstance(error, OUTAGES):
        return _problem(503, "service", "the store or the broker is not available; try again")
    return _problem(*next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES), str(error))


def _problem(status: int, error: str, cause: str) -> JSONResponse:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"error": error, "cause": cause.encode(errors="replace").decode()}, status, headers)


def _quiet_failures(app: ASGIApp) -> ASGIApp:
    """Keeps an unexpected error's message, which might quote a table, out of the server's log."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        is_answering = False

        async def watched(message: Message) -> None:
            nonlocal is_answering
            is_answering = True
            await send(message)

        try:
            await app(scope, receive, watched)
        except Exception as error:
            log.error("request failed: %s", without_data(error))
            if not is_answering:  # else the server breaks the connection, so the client knows that it lacks the end
                await _problem(500, "service", f"internal error: {type(error).__name__}")(scope, receive, send)

    return guarded
