"""The routes that submit, follow and end jobs."""

import hashlib
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import fields, replace
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field, create_model

from pfca_common.errors import InputError
from pfca_common.jobs.job import JobRecord
from pfca_common.jobs.people import Actor
from pfca_common.jobs.status import Status
from pfca_common.lattice.outputs import FORMATS, check_request
from pfca_common.options.declaration import options_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.question import Question
from pfca_common.options.read_options import ReadOptions
from pfca_common.servers.store_records import Submission
from pfca_common.storage.records import decode
from pfca_common.storage.stored import MEDIA_TYPE
from pfca_services.ingestion.api.access import Access
from pfca_services.ingestion.api.attendance import AttendedStream, while_connected
from pfca_services.ingestion.api.bodies import FILE_BODY, read_body
from pfca_services.ingestion.children import Children
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.preparation import PreparedTable, TableRequest
from pfca_services.ingestion.rendering import rendered

PIECE_BYTES = 2**18
SMALL_CONTEXT_BYTES = 2**20  # a packed context up to this size is prepared in less time than a process takes to start

# An unknown parameter is refused: a misspelt pad_rows must not go unnoticed.
_KINDS: Any = JobOptions, ReadOptions, Question
_FLAGS: dict[str, Any] = {
    **{each.name: (each.query_kind, Field(each.default, description=each.help)) for each in options_of(JobOptions)},
    **{each.name: (each.query_kind, Field(None, description=each.help)) for each in options_of(Question)},
    **{each.name: (each.type, each.default) for each in fields(ReadOptions)},
}
Flags: Any = create_model("Flags", __config__=ConfigDict(extra="forbid"), filename=(str, "upload"), **_FLAGS)
_REPEATED: dict[int | str, dict[str, Any]] = {200: {"model": Status, "description": "The job of an earlier request"}}


class Wanted(BaseModel, extra="forbid"):
    """The query parameters of a request for a result."""

    format: str = Field("json", json_schema_extra={"enum": [*FORMATS, "packed"]})
    min_confidence: float | None = None
    target: str | None = None
    max_premise: int | None = None


def add_job_routes(routes: APIRouter, controller: JobController, access: Access) -> None:
    # Each kind of work has its own turns, so that those who may only read results cannot hold up uploads.
    reading_children = Children("reading the upload", controller.settings)
    rendering_children = Children("rendering the result", controller.settings)
    analyst, anyone = Depends(access.analyst), Depends(access.anyone)

    async def job_for(
        request: Request, body: bytes, upload: TableRequest, key: str | None, by: Actor
    ) -> tuple[JobRecord, bool, tuple[str, ...]]:
        """The request's job, whether it is new, and the notices from reading its table."""
        started, repeated = time.perf_counter(), controller.store.repeated
        if key and not upload.is_packed:  # a file need not be read to be known again
            digest = await run_in_threadpool(lambda: upload.digest(hashlib.sha256(body).digest()))
            if known := await run_in_threadpool(repeated, Submission(upload.name, (), key, digest, team=by.team)):
                return known, False, ()
        is_small = upload.is_packed and len(body) <= SMALL_CONTEXT_BYTES and upload.options.has_lattice
        census = await run_in_threadpool(controller.store.census)
        work = reading_children.answer(upload.prepare, body, by, is_small=is_small, census=census)
        answer = await while_connected(request.receive, work)
        table = await run_in_threadpool(decode, answer, PreparedTable)
        submission = Submission(upload.name, (), key, table.digest, team=by.team)
        if known := await run_in_threadpool(repeated, submission):
            return known, False, table.notices
        job = await run_in_threadpool(controller.submit, table, upload.options, submission, started, by)
        return job, True, table.notices

    @routes.post("/jobs", status_code=201, responses=_REPEATED, openapi_extra=FILE_BODY)
    async def submit(
        by: Annotated[Actor, analyst],
        request: Request,
        response: Response,
        flags: Annotated[Flags, Query()],
        idempotency_key: Annotated[str | None, Header(max_length=200)] = None,
    ) -> Status:
        """Start a job. The body is the file itself, and the parameters are those of `pfca submit`, with `_` for `-`.

        A repeated request with the same Idempotency-Key gets the same job, or 409 if it has another file or flags.
        In a job without extents, only the first answer has the notices from reading, which may name objects.
        """
        media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if media_type.startswith("multipart/"):
            raise InputError("send the file itself as the body, not a form: curl --data-binary @FILE")
        options, reading, question = (
            kind(**{flag.name: getattr(flags, flag.name) for flag in fields(kind)}) for kind in _KINDS
        )
        upload = TableRequest(flags.filename[:200], media_type == MEDIA_TYPE, options, reading, question)
        body = await read_body(request, access, controller.settings.limits.max_upload_mb)
        job, is_new, notices = await job_for(request, body, upload, idempotency_key, by)
        status = await run_in_threadpool(controller.status, job)
        status = replace(status, notices=tuple(dict.fromkeys((*notices, *status.notices))))
        response.status_code = 201 if is_new else 200
        response.headers["Location"] = f"/v1/jobs/{status.id}"
        return status

    @routes.get("/jobs")
    def list_jobs(
        by: Annotated[Actor, analyst],
        limit: Annotated[int, Query(ge=1, le=1000)] = 100,
        offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    ) -> list[Status]:
        """The team's jobs, or for the operator all jobs, the newest first."""
        return controller.statuses(controller.store.job_ids(by.team, limit, offset))

    @routes.get("/jobs/{job_id}", dependencies=[anyone])
    def status(job_id: str) -> Status:
        """Where the job stands."""
        return controller.status(controller.store.job(job_id))

    @routes.get("/jobs/{job_id}/result", response_class=Response)
    def result(
        job_id: str, request: Request, by: Annotated[Actor, anyone], wanted: Annotated[Wanted, Query()]
    ) -> Response:
        """The result, by default as JSON, or 409 until the job is done. The Python client reads the format "packed".

        The answer is streamed, so the connection breaks if the rendering meets a limit after the first bytes.
        """
        question = Question(wanted.min_confidence, wanted.target, wanted.max_premise)
        if not (is_packed := wanted.format == "packed"):
            check_request(wanted.format, question, granular=False)
        # A team can invite owners at will, so its owners share their turns.
        caller = Actor("owner", team=controller.store.job(job_id).team) if by.role == "owner" else by

        async def check() -> None:
            await access.check_again(request)
            await run_in_threadpool(controller.store.job, job_id)

        async def pieces() -> AsyncGenerator[bytes, None]:
            async with rendering_children.share(caller):
                packed = await run_in_threadpool(controller.result, job_id)
                work = partial(rendered, wanted.format, question)
                async with aclosing(_sliced(packed) if is_packed else rendering_children.pieces(work, packed)) as made:
                    first = await anext(made, b"")  # until here, the request may still be refused
                    await check()
                    await run_in_threadpool(controller.note_read, job_id, by)
                    yield first
                    async for piece in made:
                        yield piece

        media_type = MEDIA_TYPE if is_packed else FORMATS[wanted.format].media_type
        return AttendedStream(pieces(), media_type, controller.settings.limits.max_request_seconds, check)

    @routes.post("/jobs/{job_id}/cancel")
    def cancel(job_id: str, by: Annotated[Actor, analyst]) -> Status:
        """Stop the job, and delete its key and ciphertexts."""
        return controller.status(controller.cancel(job_id, by))

    @routes.post("/jobs/{job_id}/resume")
    def resume(job_id: str, by: Annotated[Actor, analyst]) -> Status:
        """Go on with a failed or cancelled job, under a fresh key. Counts that matched their checksums are kept."""
        return controller.status(controller.resume(job_id, by))

    @routes.delete("/jobs/{job_id}", status_code=204)
    def delete(job_id: str, by: Annotated[Actor, analyst]) -> None:
        """Stop the job if it runs, and remove it with its table and result."""
        controller.delete(job_id, by)


async def _sliced(data: bytes) -> AsyncGenerator[bytes, None]:
    for start in range(0, len(data), PIECE_BYTES):
        yield data[start : start + PIECE_BYTES]
