"""Requests to a deployment's HTTP API, with its JSON errors turned back into pfca's."""

import io
import json
import math
import re
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import urlsplit

import msgspec

from pfca_common import errors

T = TypeVar("T")

TIMEOUT_SECONDS = 300
_ERRORS: dict[str, type[errors.PfcaError]] = {
    "input": errors.InputError,
    "access": errors.AccessError,
    "not_found": errors.NotFoundError,
    "conflict": errors.ConflictError,
    "version": errors.VersionError,
    "limit": errors.LimitError,
}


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
        self.has_answered = False
        proxy = proxy_for(parts)
        self._route = f"{self.url} through the proxy in {proxy.setting}" if proxy else self.url
        self._http = httpx.Client(
            base_url=f"{self.url}/v1",
            headers={"Authorization": f"Bearer {token.strip()}"},
            timeout=httpx.Timeout(TIMEOUT_SECONDS, connect=10),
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

    def fetch(self, method: str, path: str, most_bytes: float = math.inf, **request: Any) -> bytes:
        import httpx

        try:
            with self._http.stream(method, path, **request) as response:
                content = io.BytesIO()
                for piece in response.iter_bytes():
                    if content.write(piece) and content.tell() > most_bytes:
                        raise errors.LimitError(
                            f"the service's answer is longer than the {most_bytes:,} bytes it may be"
                        )
        except httpx.HTTPError as error:
            raise errors.ServiceError(f"cannot reach {self._route}: {error}") from None
        except Exception as error:
            if not type(error).__module__.startswith("socksio"):  # httpx lets the errors of SOCKS through
                raise
            raise errors.ServiceError(f"cannot reach {self._route}: it does not answer as SOCKS 5 does") from None
        if response.is_success:
            self.has_answered = True
            return content.getvalue()
        try:
            problem = json.loads(content.getvalue())
            kind, cause = _ERRORS.get(problem["error"], errors.ServiceError), str(problem["cause"])
        except (ValueError, KeyError, TypeError):
            kind, cause = errors.ServiceError, f"{self._route} answered {response.status_code} {response.reason_phrase}"
        raise kind(cause)
