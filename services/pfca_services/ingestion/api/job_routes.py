"""The routes that submit, follow and end jobs."""

import hashlib
import time
from dataclasses import fields
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field, create_model

from pfca_common.errors import InputError
from pfca_common.job_options import JobOptions
from pfca_common.jobs.status import Status
from pfca_common.jobs.stored import MEDIA_TYPE, StoredContext
from pfca_common.lattice import FORMATS, render
from pfca_common.reading import ReadOptions, read
from pfca_common.records import decode, encode
from pfca_common.servers.store_records import Submission
from pfca_services.ingestion.api.access import Access
from pfca_services.ingestion.api.bodies import FILE_BODY, read_body
from pfca_services.ingestion.controller import JobController

# An unknown parameter is refused: a misspelt pad_rows must not go unnoticed.
_FLAGS: dict[str, Any] = {flag.name: (flag.type, flag.default) for flag in (*fields(JobOptions), *fields(ReadOptions))}
Flags: Any = create_model("Flags", __config__=ConfigDict(extra="forbid"), filename=(str, "upload"), **_FLAGS)
_REPEATED: dict[int | str, dict[str, Any]] = {200: {"model": Status, "description": "The job of an earlier request"}}


class Wanted(BaseModel, extra="forbid"):
    """The query parameters of a request for a result."""

    format: str = Field("json", json_schema_extra={"enum": [*FORMATS, "packed"]})
    min_confidence: float | None = None


def job_routes(controller: JobController, access: Access) -> APIRouter:
    routes = APIRouter()
    analysts, readers = [Depends(access.analyst)], [Depends(access.analyst_or_owner)]

    @routes.post("/jobs", status_code=201, responses=_REPEATED, dependencies=analysts, openapi_extra=FILE_BODY)
    async def submit(
        request: Request,
        response: Response,
        flags: Annotated[Flags, Query()],
        idempotency_key: Annotated[str | None, Header(max_length=200)] = None,
    ) -> Status:
        """The body is the file itself. The parameters are the flags of `pfca submit --help`, with `_` for `-`.

        A repeated request with the same Idempotency-Key gets the same job.
        """
        media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if media_type.startswith("multipart/"):
            raise InputError("send the file itself as the body, not a form: curl --data-binary @FILE")
        body = await read_body(request, controller.settings.limits.max_upload_mb)
        status, is_new = await run_in_threadpool(_submit, controller, body, media_type, flags, idempotency_key)
        response.status_code = 201 if is_new else 200
        response.headers["Location"] = f"/v1/jobs/{status.id}"
        return status

    @routes.get("/jobs", dependencies=analysts)
    def list_jobs(
        limit: Annotated[int, Query(ge=1, le=1000)] = 100, offset: Annotated[int, Query(ge=0, le=10**9)] = 0
    ) -> list[Status]:
        """The newest first."""
        return controller.statuses(limit, offset)

    @routes.get("/jobs/{job_id}", dependencies=readers)
    def status(job_id: str) -> Status:
        return controller.status(controller.store.job(job_id))

    @routes.get("/jobs/{job_id}/result", dependencies=readers, response_class=Response)
    def result(job_id: str, wanted: Annotated[Wanted, Query()]) -> Response:
        """409 until the job is done. "packed" is the compact form that the Python client reads."""
        packed = controller.result(job_id)
        if wanted.format == "packed":
            return Response(encode(packed), media_type=MEDIA_TYPE)
        pieces = render(packed.lattice(), wanted.format, min_confidence=wanted.min_confidence)
        headers = {"X-Content-Type-Options": "nosniff"}
        return StreamingResponse(pieces, media_type=FORMATS[wanted.format].media_type, headers=headers)

    @routes.post("/jobs/{job_id}/cancel", dependencies=analysts)
    def cancel(job_id: str) -> Status:
        return controller.status(controller.cancel(job_id))

    @routes.post("/jobs/{job_id}/resume", dependencies=analysts)
    def resume(job_id: str) -> Status:
        """Go on with a failed or cancelled job, under a fresh key. Counts that matched their fingerprints are kept."""
        return controller.status(controller.resume(job_id))

    @routes.delete("/jobs/{job_id}", status_code=204, dependencies=analysts)
    def delete(job_id: str) -> None:
        """Stop the job if it runs, and remove it with its table and result."""
        controller.store.delete(controller.store.job(job_id).id)

    return routes


def _submit(
    controller: JobController, body: bytes, media_type: str, flags: Any, key: str | None
) -> tuple[Status, bool]:
    started = time.perf_counter()
    options = JobOptions(**{flag.name: getattr(flags, flag.name) for flag in fields(JobOptions)})
    reading_options = ReadOptions(**{flag.name: getattr(flags, flag.name) for flag in fields(ReadOptions)})
    packed = decode(body, StoredContext) if media_type == MEDIA_TYPE else None
    digest, name = _digest(body, packed, options, reading_options), flags.filename[:200]
    if known := controller.store.repeated(Submission(name, (), key, digest)):
        return controller.status(known), False
    if packed:
        controller.settings.limits.check_shape(packed.incidence.rows, packed.incidence.columns)
        context, notices = packed.context(), tuple[str, ...]()
    else:
        reading = read(body, reading_options, filename=name, limits=controller.settings.limits)
        context, notices = reading.context, reading.notices
    return controller.status(controller.submit(context, options, Submission(name, notices, key, digest), started)), True


def _digest(body: bytes, packed: StoredContext | None, options: JobOptions, reading: ReadOptions) -> str:
    """What tells a repeated request from another. It is stored, so it must stay the same from release to release."""
    if packed:
        body = encode({"objects": packed.objects, "attributes": packed.attributes, "incidence": packed.incidence})
    flags = {name: value for name, value in vars(options).items() if (name, value) != ("min_group", None)}
    return hashlib.sha256(encode((flags, reading)) + hashlib.sha256(body).digest()).hexdigest()
