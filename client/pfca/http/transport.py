"""Requests to a deployment's HTTP API, with its JSON errors turned back into pfca's."""

import io
import json
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import quote, urlsplit

import msgspec

from pfca_common import errors
from pfca_common.options.limits import MB
from pfca_common.storage.records import decode
from pfca_common.storage.stored import MEDIA_TYPE

if TYPE_CHECKING:
    import httpx

T = TypeVar("T")

# For how long the service may stay silent. Only a POST is never repeated, and may have a large table to read.
SILENCE_SECONDS = {"GET": 15.0, "PUT": 60.0, "DELETE": 60.0, "POST": 300.0}
CHECKED_PER_SECOND = 5 * MB  # of an owner's upload, before the service answers
_PASSING = (408, 429, 502, 503, 504)  # the statuses with which a proxy or the service asks for another try
_ERRORS: dict[str, type[errors.PfcaError]] = {
    "input": errors.InputError,
    "access": errors.AccessError,
    "not_found": errors.NotFoundError,
    "conflict": errors.ConflictError,
    "version": errors.VersionError,
    "limit": errors.LimitError,
}


def segment(text: str) -> str:
    """A user's text as one segment of a path."""
    return quote(text, safe="").replace(".", "%2E")


class Transport:
    """Sends authenticated requests to one deployment."""

    def __init__(self, url: str, token: str, watch: Callable[[], None] | None = None) -> None:
        """Check the URL and the token. A local cluster passes `watch`, which raises if one of its services has died."""
        import httpx  # the services run through the same command, and need not wait for httpx to load

        from pfca.http.certificates import tls_context
        from pfca.http.proxies import proxy_for

        try:
            parts = urlsplit(url)
            is_url = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isprintable()
            httpx.URL(url).raw_host.decode().encode("idna")
        except (ValueError, httpx.InvalidURL):
            is_url = False
        if not is_url:
            raise errors.InputError(f"{url!r} is not a URL such as https://pfca.example.org")
        if not re.fullmatch(r"[!-~]+", token.strip()):
            raise errors.InputError("the token is empty, or has characters that no token has")
        self.url, self.watch = url.rstrip("/"), watch or (lambda: None)
        self.is_there = False  # whether something at the URL has shown that a failure may pass
        proxy = proxy_for(parts)
        self._route = f"{self.url} through the proxy in {proxy.setting}" if proxy else self.url
        self._http = httpx.Client(
            base_url=f"{self.url}/v1",
            headers={"Authorization": f"Bearer {token.strip()}", "Accept-Encoding": "identity"},
            limits=httpx.Limits(max_keepalive_connections=0),  # so that there is nothing to close
            trust_env=False,
            proxy=proxy.url if proxy else None,
            # Loading the certificates is slow, and plain HTTP has no use for them.
            verify=tls_context() if parts.scheme == "https" else False,
        )

    def call(self, method: str, path: str, kind: type[T], **request: Any) -> T:
        try:
            return msgspec.json.decode(self.fetch(method, path, **request), type=kind)
        except msgspec.DecodeError:
            raise errors.ServiceError(f"{self.url} does not answer as pfca does") from None

    def record(self, method: str, path: str, kind: type[T], most_bytes: float = math.inf, **request: Any) -> T:
        """Like `call`, for an answer in the packed form."""
        served = self.fetch(method, path, most_bytes, **request)
        try:
            return decode(served, kind)
        except errors.VersionError:
            raise
        except errors.InputError:
            raise errors.ServiceError(f"the answer of {self._route} was damaged on its way") from None

    def fetch(
        self, method: str, path: str, most_bytes: float = math.inf, wait: float | None = None, **request: Any
    ) -> bytes:
        """The body of the answer. With `wait`, the request is a long poll of that many seconds."""
        import httpx

        size = int(request.get("headers", {}).get("Content-Length", 0))
        silence = SILENCE_SECONDS[method] + (wait or 0) + size / CHECKED_PER_SECOND
        request["timeout"] = httpx.Timeout(silence, connect=10)
        request |= {} if wait is None else {"params": {"wait": wait}}
        try:
            with self._http.stream(method, path, **request) as response:
                content = io.BytesIO()
                for piece in response.iter_raw():  # never unpacked, since a few kilobytes can unpack to gigabytes
                    if content.write(piece) and content.tell() > most_bytes:
                        most = f"the {most_bytes:,} bytes it may be"
                        raise errors.LimitError(f"the service's answer is longer than {most}")
        except (httpx.ReadTimeout, httpx.WriteTimeout):
            self.is_there = True
            raise errors.ServiceError(f"{self._route} stayed silent for {silence:,.0f} s") from None
        except httpx.HTTPError as error:
            raise errors.ServiceError(f"cannot reach {self._route}: {error}") from None
        except Exception as error:
            if not type(error).__module__.startswith("socksio"):  # httpx lets the errors of SOCKS through
                raise
            raise errors.ServiceError(f"cannot reach {self._route}: it does not answer as SOCKS 5 does") from None
        self.is_there |= response.status_code in _PASSING
        if not response.is_success:
            raise self._refusal(response, content.getvalue())
        self._check_form(response)
        self.is_there = True
        return content.getvalue()

    def _check_form(self, response: "httpx.Response") -> None:
        if response.headers.get("content-encoding", "identity").lower() != "identity":
            raise errors.ServiceError(
                f"{self._route} sent a compressed answer, which pfca did not ask for and does not unpack; "
                "a proxy on the way must heed 'Accept-Encoding: identity'"
            )
        kind = response.headers.get("content-type", "").partition(";")[0].strip().lower()
        if response.status_code != 204 and kind not in ("application/json", MEDIA_TYPE):
            what = "a web page" if kind == "text/html" else f"content of the type {kind[:40]!r}"
            raise errors.ServiceError(
                f"{self._route} does not answer as pfca does, but with {what}; check the URL, and whether a proxy "
                "shows a page for logging in or for maintenance"
            )

    def _refusal(self, response: "httpx.Response", content: bytes) -> errors.PfcaError:
        with suppress(ValueError, KeyError, TypeError, RecursionError):
            problem = json.loads(content)
            return _ERRORS.get(problem["error"], errors.ServiceError)(str(problem["cause"]))
        answered = f"{self._route} answered {response.status_code} {response.reason_phrase}"
        if response.status_code != 413:
            return errors.ServiceError(answered)
        size = int(response.request.headers.get("content-length", 0)) / MB
        return errors.LimitError(
            f"{answered}: a proxy in front of pfca refuses a request of {size:,.1f} MB; "
            "its operator must raise its limit, such as nginx's client_max_body_size"
        )
