"""The routes of joint jobs: a coordinator opens one, and each owner fetches its terms and contributes."""

import io
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.concurrency import run_in_threadpool

from pfca_common.jobs.status import Status
from pfca_common.jobs.stored import MEDIA_TYPE
from pfca_common.jobs.terms import ID_HASH_BYTES, Opened
from pfca_common.records import decode, encode
from pfca_services.ingestion.api.access import Access
from pfca_services.ingestion.api.attendance import while_connected
from pfca_services.ingestion.api.bodies import FILE_BODY, read_body, stream_body
from pfca_services.ingestion.children import Children
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.joint.collector import Claim
from pfca_services.ingestion.joint.controller import JointController
from pfca_services.ingestion.joint.proposals import PreparedProposal, prepare_proposal

SMALL_PROPOSAL_BYTES = 2**12  # too few to describe scales that take long to plan

_SCALES = [{"column": "fever"}, {"column": "age", "kind": "ordinal", "cuts": [40, 65]}]
_EXAMPLE = {
    "split": "rows",
    "owners": [{"name": name, "scales": _SCALES, "max_rows": 5000} for name in ("north", "south")],
    "options": {"min_support": "1%"},
}
_PROPOSAL_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": {"type": "object"}, "example": _EXAMPLE}},
    }
}


def add_joint_routes(routes: APIRouter, controller: JobController, joint: JointController, access: Access) -> None:
    children = Children("reading the proposal", controller.settings)

    # The body is parsed here and not by FastAPI, which would read all of it before it looks at the token.
    @routes.post("/joint-jobs", status_code=201, dependencies=[Depends(access.analyst)], openapi_extra=_PROPOSAL_BODY)
    async def open_joint_job(request: Request) -> Opened:
        """Fix the plan, have a key made, and get a token for each owner. The tokens are shown only this once."""
        body = await read_body(request, controller.settings.limits.max_upload_mb)
        work = children.answer(prepare_proposal, body, is_small=len(body) <= SMALL_PROPOSAL_BYTES)
        answer = await while_connected(request.receive, work)
        return await run_in_threadpool(lambda: joint.open(decode(answer, PreparedProposal)))

    @routes.get("/jobs/{job_id}/terms", dependencies=[Depends(access.analyst_or_owner)], response_class=Response)
    def terms(job_id: str) -> Response:
        """The plan, the scales and the public key, as the bytes whose SHA-256 is the pin."""
        return Response(joint.terms(job_id), media_type=MEDIA_TYPE)

    @routes.put("/jobs/{job_id}/ids", openapi_extra=FILE_BODY)
    async def send_ids(job_id: str, request: Request, owner: Annotated[str, Depends(access.owner)]) -> Status:
        """In a job with common ids: the keyed hashes of an owner's ids, sorted, and filled up to its bound."""
        size, body = ID_HASH_BYTES * await run_in_threadpool(joint.expect_ids, job_id, owner), io.BytesIO()
        await stream_body(request, body, size, f"the hashed ids have more than their {size:,} bytes")
        return await run_in_threadpool(lambda: controller.status(joint.take_ids(job_id, owner, body.getvalue())))

    @routes.get("/jobs/{job_id}/placement", response_class=Response)
    def placement(job_id: str, owner: Annotated[str, Depends(access.owner)]) -> Response:
        """The row of each hash that the owner sent. 409 until all owners have sent theirs."""
        return Response(encode(joint.placement(job_id, owner)), media_type=MEDIA_TYPE)

    @routes.put("/jobs/{job_id}/contribution", openapi_extra=FILE_BODY)
    async def contribute(
        job_id: str,
        request: Request,
        owner: Annotated[str, Depends(access.owner)],
        pfca_pin: Annotated[str, Header()],
        pfca_ids: Annotated[str | None, Header(max_length=64)] = None,
        pfca_by_position: Annotated[bool, Header()] = False,
    ) -> Status:
        """An owner's ciphertexts, as `pfca contribute` makes them. An interrupted upload can be repeated."""
        claim = Claim(owner, pfca_pin, pfca_ids, pfca_by_position)
        collector = await run_in_threadpool(joint.expect, job_id, claim)
        size = collector.terms.upload_bytes(collector.terms.owner(owner))
        with joint.folder.draft(collector.job.run) as upload:
            await stream_body(request, upload, size, f"the contribution has more than its {size:,} bytes")
            job = await run_in_threadpool(joint.contribute, job_id, claim, upload)
        return await run_in_threadpool(controller.status, job)

    @routes.post("/jobs/{job_id}/start", dependencies=[Depends(access.analyst)])
    def start(job_id: str) -> Status:
        """Start a job by rows with the owners who are in, if they are at least its `min_owners`."""
        return controller.status(joint.start(job_id))

    @routes.delete("/jobs/{job_id}/contributions/{owner}", dependencies=[Depends(access.analyst)])
    def withdraw(job_id: str, owner: str) -> Status:
        """While the job still collects, forget an owner's contribution so that it can send another."""
        return controller.status(joint.withdraw(job_id, owner))
