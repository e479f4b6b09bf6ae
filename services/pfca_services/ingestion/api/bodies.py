"""Request bodies, refused as soon as they pass their limit, or at their end if the token has been revoked by then."""

import io
from typing import IO, Any

from fastapi import Request

from pfca_common.options.limits import MB
from pfca_services.ingestion.api.access import Access
from pfca_services.ingestion.api.problems import TooLargeError

FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}


async def stream_body(request: Request, access: Access, target: IO[bytes], most_bytes: int, refusal: str) -> None:
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise TooLargeError(refusal)
    async for piece in request.stream():
        if target.tell() + len(piece) > most_bytes:
            raise TooLargeError(refusal)
        target.write(piece)
    await access.check_again(request)


async def read_body(request: Request, access: Access, most_mb: int) -> bytes:
    body = io.BytesIO()
    refusal = f"the upload is past the limit of {most_mb:,} MB (PFCA_MAX_UPLOAD_MB)"
    await stream_body(request, access, body, most_mb * MB, refusal)
    return body.getvalue()
