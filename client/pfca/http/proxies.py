"""Chooses the proxy for a URL from `HTTP_PROXY`, `HTTPS_PROXY`, `ALL_PROXY` and `NO_PROXY`.

httpx would set up every proxy that is named, and fail on one that the URL never uses. Here only the chosen one counts.
"""

import importlib.util
import ipaddress
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import SplitResult, urlsplit
from urllib.request import getproxies

from pfca_common.errors import InputError

_SOCKS = ("socks5", "socks5h")
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


@dataclass(frozen=True)
class Proxy:
    """A usable proxy. Messages name its `setting`, since its URL may hold a password."""

    setting: str
    url: str = field(repr=False)


def proxy_for(target: SplitResult) -> Proxy | None:
    """The proxy through which to reach a URL, or None to connect directly."""
    if target.scheme == "http" and target.hostname in _LOOPBACK:
        return None  # no proxy may read a table that is meant for this machine
    given = getproxies()
    kind = target.scheme if given.get(target.scheme) else "all"
    if not given.get(kind) or any(_exempts(entry, target) for entry in given.get("no", "").replace(",", " ").split()):
        return None
    variables = (name for name, value in os.environ.items() if name.lower() == f"{kind}_proxy" and value == given[kind])
    url = given[kind].strip()
    proxy = Proxy(next(variables, "the system's settings"), url if "://" in url else f"http://{url}")
    _check(proxy, f"or add {target.hostname} to NO_PROXY")
    return proxy


def _check(proxy: Proxy, otherwise: str) -> None:
    import httpx

    try:
        parts = urlsplit(proxy.url)
        httpx.Proxy(proxy.url)
        is_usable = (parts.hostname or "").encode("idna") and parts.port != 0
    except (ValueError, httpx.InvalidURL):
        is_usable = False
    if not is_usable:
        raise InputError(
            f"the proxy in {proxy.setting} must look like http://HOST:PORT, or the same with https, socks5 or socks5h; "
            f"correct it, {otherwise}"
        )
    if parts.scheme in _SOCKS and importlib.util.find_spec("socksio") is None:
        raise InputError(f"the proxy in {proxy.setting} speaks SOCKS; install the package socksio, {otherwise}")


def _exempts(entry: str, target: SplitResult) -> bool:
    """Whether an entry of NO_PROXY covers the URL. It is `*`, a network, or `[SCHEME://]HOST[:PORT]`."""
    host = target.hostname or ""
    if entry == "*":
        return True
    with suppress(ValueError):
        network = ipaddress.ip_network(re.sub(r"^\[(.*)\](?=/|$)", r"\1", entry), strict=False)
        return ipaddress.ip_address(host) in network
    try:
        parts = urlsplit(entry if "://" in entry else f"all://{entry}")
        port = parts.port
    except ValueError:
        return False  # other programs have other kinds of entry
    if parts.scheme not in ("all", target.scheme):
        return False
    if port not in (None, target.port or (443 if target.scheme == "https" else 80)):
        return False
    name = (parts.hostname or "").lstrip("*")
    if not name:
        return "://" in entry
    return host == name or host.endswith(name if name.startswith(".") else f".{name}")
