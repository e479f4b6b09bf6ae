"""The routes of joint jobs: a coordinator opens one, and each owner fetches its terms and contributes."""

import io
import time
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from pfca_common.jobs.people import Actor
from pfca_common.jobs.roster import KeyOffer
from pfca_common.jobs.signatures import UploadLabel
from pfca_common.jobs.status import Status
from pfca_common.jobs.terms import KeyExchange, Opened, Turn
from pfca_common.storage.records import decode, encode
from pfca_common.storage.stored import MEDIA_TYPE
from pfca_services.ingestion.api.access import Access, ExpiresDays
from pfca_services.ingestion.api.attendance import while_connected
from pfca_services.ingestion.api.bodies import FILE_BODY, read_body, stream_body
from pfca_services.ingestion.api.waiting import Waiters
from pfca_services.ingestion.children import Children
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.joint.collector import Claim
from pfca_services.ingestion.joint.controller import JointController
from pfca_services.ingestion.joint.invitations import Invitations
from pfca_services.ingestion.joint.key_exchange import signature_bytes
from pfca_services.ingestion.joint.proposals import PreparedProposal, prepare_proposal

OFFER_BYTES = 2**14
SMALL_PROPOSAL_BYTES = 2**12  # too few to describe scales that take long to plan

Wait = Annotated[float, Query(ge=0, le=60)]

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


def add_joint_routes(
    routes: APIRouter, controller: JobController, joint: JointController, access: Access, waiters: Waiters
) -> None:
    children = Children("reading the proposal", controller.settings)
    analyst, invitations = Depends(access.analyst), Invitations(controller.store, joint.terms)

    # The body is parsed here and not by FastAPI, which would read all of it before it looks at the token.
    @routes.post("/joint-jobs", status_code=201, openapi_extra=_PROPOSAL_BODY)
    async def open_joint_job(
        request: Request, by: Annotated[Actor, analyst], expires_days: ExpiresDays = None
    ) -> Opened:
        """Fix the plan, have a key made, and get a token for each owner. The tokens are shown only this once."""
        body = await read_body(request, access, controller.settings.limits.max_upload_mb)
        is_small = len(body) <= SMALL_PROPOSAL_BYTES
        census = await run_in_threadpool(controller.store.census)
        work = children.answer(prepare_proposal, body, by, is_small=is_small, census=census)
        answer = await while_connected(request.receive, work)
        return await run_in_threadpool(lambda: joint.open(decode(answer, PreparedProposal), by, expires_days))

    @routes.get("/jobs/{job_id}/terms", dependencies=[Depends(access.anyone)], response_class=Response)
    def terms(job_id: str) -> Response:
        """The plan, the scales and the public key, as the bytes whose SHA-256 is the pin."""
        return Response(joint.terms(job_id), media_type=MEDIA_TYPE)

    @routes.get("/jobs/{job_id}/meeting", name="meeting", response_class=Response)
    async def key_exchange(
        job_id: str, request: Request, owner: Annotated[str, Depends(access.owner)], wait: Wait = 0
    ) -> Response:
        """If the owners have keys: their key offers, once all are there or they change, or after `wait` s."""

        def is_news(now: KeyExchange, first: KeyExchange) -> bool:
            has_ended = now.status.state != "collecting"
            return has_ended or not now.awaited or owner in now.awaited or now.greetings != first.greetings

        look = partial(joint.key_exchange, job_id, owner)
        answer = await waiters.poll(job_id, look, is_news, wait, partial(access.check_again, request))
        return Response(encode(answer), media_type=MEDIA_TYPE)

    @routes.put("/jobs/{job_id}/meeting", name="greet", openapi_extra=FILE_BODY, response_class=Response)
    async def offer_key(job_id: str, request: Request, owner: Annotated[str, Depends(access.owner)]) -> Response:
        """An owner's signed key for this job. The answer is the key exchange."""
        await stream_body(request, access, body := io.BytesIO(), OFFER_BYTES, "this is too long for a key offer")
        answer = await run_in_threadpool(joint.offer_key, job_id, owner, decode(body.getvalue(), KeyOffer))
        waiters.wake(job_id)
        return Response(encode(answer), media_type=MEDIA_TYPE)

    @routes.get("/jobs/{job_id}/ids")
    def id_salt(job_id: str, owner: Annotated[str, Depends(access.owner)]) -> str | None:
        """The salt with which this owner sent its ids, so that it can make the same padding again."""
        return joint.id_salt(job_id, owner)

    @routes.put("/jobs/{job_id}/ids", openapi_extra=FILE_BODY)
    async def send_ids(
        job_id: str,
        request: Request,
        owner: Annotated[str, Depends(access.owner)],
        pfca_salt: Annotated[str | None, Header(max_length=64)] = None,
    ) -> Status:
        """In a job with common ids: the keyed hashes of an owner's ids, sorted, and filled up to its bound."""
        size, body = await run_in_threadpool(joint.expect_ids, job_id, owner), io.BytesIO()
        await stream_body(request, access, body, size, f"the hashed ids have more than their {size:,} bytes")
        return await run_in_threadpool(lambda: controller.status(joint.take_ids(job_id, owner, body, pfca_salt)))

    @routes.get("/jobs/{job_id}/placement", response_class=Response)
    def placement(job_id: str, owner: Annotated[str, Depends(access.owner)]) -> Response:
        """The row of each hash that the owner sent. 409 until all owners have sent theirs."""
        return Response(encode(joint.placement(job_id, owner)), media_type=MEDIA_TYPE)

    @routes.get("/jobs/{job_id}/round", response_class=Response)
    async def turn(
        job_id: str, request: Request, owner: Annotated[str, Depends(access.owner)], wait: Wait = 0
    ) -> Response:
        """In live search: the sets that the owner is to count, once there are any or the search has ended.

        It answers sooner if the owners who are awaited change, and at the latest after `wait` seconds.
        """

        def is_news(now: Turn, first: Turn) -> bool:
            return bool(now.round) or now.is_over or now.status.missing_owners != first.status.missing_owners

        look = partial(joint.turn, job_id, owner)
        answer = await waiters.poll(job_id, look, is_news, wait, partial(access.check_again, request))
        return Response(encode(answer), media_type=MEDIA_TYPE)

    @routes.put("/jobs/{job_id}/contribution", openapi_extra=FILE_BODY)
    async def contribute(
        job_id: str,
        request: Request,
        owner: Annotated[str, Depends(access.owner)],
        pfca_pin: Annotated[str, Header()],
        pfca_ids: Annotated[str | None, Header(max_length=64)] = None,
        pfca_by_position: Annotated[bool, Header()] = False,
        pfca_round: Annotated[str | None, Header(max_length=64)] = None,
        pfca_table: Annotated[str | None, Header(max_length=64)] = None,
        pfca_began: Annotated[float | None, Header(allow_inf_nan=False)] = None,
    ) -> Status:
        """An owner's ciphertexts, as `pfca contribute` makes them. An interrupted upload can be repeated."""
        label = UploadLabel(pfca_round, pfca_table, pfca_ids, pfca_by_position)
        claim = Claim(owner, pfca_pin, pfca_began or time.time(), label)
        collector = await run_in_threadpool(joint.expect, job_id, claim)
        size = collector.uploads.size(owner) + signature_bytes(collector.terms.owner(owner))
        with joint.folder.draft(collector.job.run) as upload:
            await stream_body(request, access, upload, size, f"the contribution has more than its {size:,} bytes")
            job = await run_in_threadpool(joint.contribute, job_id, claim, upload)
        return await run_in_threadpool(controller.status, job)

    @routes.post("/jobs/{job_id}/start")
    def start(job_id: str, by: Annotated[Actor, analyst]) -> Status:
        """Start a job by rows with the owners who are in, if they are at least its `min_owners`."""
        return controller.status(joint.start(job_id, by))

    @routes.delete("/jobs/{job_id}/contributions/{owner}")
    def withdraw(job_id: str, owner: str, by: Annotated[Actor, analyst]) -> Status:
        """While the job still collects, forget an owner's contribution so that it can send another."""
        return controller.status(joint.withdraw(job_id, owner, by))

    @routes.post("/jobs/{job_id}/invitations/{owner}", status_code=201)
    def reissue(job_id: str, owner: str, by: Annotated[Actor, analyst], expires_days: ExpiresDays = None) -> Opened:
        """A new token for one owner, shown only this once. The owner's earlier token stops working."""
        return invitations.reissue(job_id, owner, expires_days, by)

    @routes.delete("/jobs/{job_id}/invitations/{owner}", status_code=204)
    def revoke_invitation(job_id: str, owner: str, by: Annotated[Actor, analyst]) -> None:
        """Stop an owner's token from working. What the owner has contributed stays."""
        invitations.revoke(job_id, owner, by)
