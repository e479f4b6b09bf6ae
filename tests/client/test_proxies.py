"""The client under the variables for proxies and certificates. Every address is on loopback."""

import os
import socket
import socketserver
import ssl
import sys
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
import trustme

import pfca
from pfca.http.proxies import proxy_for
from tests.relay import Relay

UNUSABLE = "socks4://user:hunter2@127.0.0.1:1"


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("SSL_CERT_", "SSLKEYLOG")):
            monkeypatch.delenv(name)


@pytest.fixture
def https(cluster, monkeypatch, tmp_path):
    """The API behind TLS, under an authority that SSL_CERT_FILE names."""
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    with Relay(cluster.ports["ingestion"], context) as relay:
        yield relay


def reaches(relay, cluster):
    pfca.Client(f"https://127.0.0.1:{relay.port}", cluster.token).jobs(1)
    return b"GET /v1/jobs" in relay.recorded()


@contextmanager
def proxy(relay, answers):
    """Answers each message of a handshake, and then tunnels to the relay. Yields its port and what it was asked."""
    asked = []

    class Tunnel(socketserver.BaseRequestHandler):
        def handle(self):
            for answer in answers:
                asked.append(self.request.recv(4096))
                self.request.sendall(answer)
            with socket.create_connection(("127.0.0.1", relay.port)) as far:
                relay._pump(self.request, far)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server.server_address[1], asked
        finally:
            server.shutdown()


def test_the_schemes_own_proxy_is_used_whatever_the_others_are(https, cluster, monkeypatch):
    with proxy(https, [b"HTTP/1.1 200 OK\r\n\r\n"]) as (port, asked):
        monkeypatch.setenv("HTTPS_PROXY", f"127.0.0.1:{port}")
        monkeypatch.setenv("ALL_PROXY", UNUSABLE)
        monkeypatch.setenv("NO_PROXY", "[::1],[::1]:80,::1/128,[,<local>")
        assert reaches(https, cluster)
    assert asked[0].startswith(f"CONNECT 127.0.0.1:{https.port} ".encode())


@pytest.mark.parametrize("scheme", ["socks5", "socks5h"])
def test_a_socks_proxy_is_used(https, cluster, monkeypatch, scheme):
    pytest.importorskip("socksio")
    with proxy(https, [b"\5\0", b"\5\0\0\1\x7f\0\0\1\0\0"]) as (port, asked):
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://127.0.0.1:{port}")
        assert reaches(https, cluster)
    assert asked[1].endswith(https.port.to_bytes(2))


def test_a_proxy_that_does_not_speak_socks_is_named(https, cluster, monkeypatch):
    pytest.importorskip("socksio")
    with proxy(https, [b"HTTP/1.1 400 Bad Request\r\n\r\n"]) as (port, _):
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{port}")
        with pytest.raises(pfca.ServiceError, match=r"ALL_PROXY.*SOCKS"):
            reaches(https, cluster)


def test_a_proxy_that_refuses_is_named_without_its_password(https, cluster, monkeypatch):
    with proxy(https, [b"HTTP/1.1 407 Who are you\r\n\r\n"]) as (port, _):
        monkeypatch.setenv("https_proxy", f"http://user:hunter2@127.0.0.1:{port}")
        with pytest.raises(pfca.ServiceError, match="through the proxy in https_proxy: 407") as refusal:
            reaches(https, cluster)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    "url",
    [
        UNUSABLE,
        "socks5://user:hunter2@127.0.0.1:1",
        "http://user:hunter2@127.0.0.1:port",
        "http://user:hunter2@127.0.0.1:99999",
        "http://user:hunter2@[::1",
        "http://user:hunter2@127..1",
        "http://user:hunter2@",
    ],
)
def test_an_unusable_proxy_is_refused_by_its_variable(monkeypatch, url):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("ALL_PROXY", url)
    with pytest.raises(pfca.InputError, match=r"ALL_PROXY.*NO_PROXY") as refusal:
        pfca.Client("https://127.0.0.1", "token")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "no_proxy", "is_direct"),
    [
        ("https://[::1]", "[::1]", True),
        ("https://[::1]", "localhost, ::1", True),
        ("https://[::1]:8443", "[::1]:8443", True),
        ("https://[::1]", "[::1]:8443", False),
        ("https://127.0.0.2", "127.0.0.0/8", True),
        ("https://127.0.0.2", "127.0.0.1,[::1]", False),
        ("https://127.0.0.1", "*", True),
        ("https://127.0.0.1", "https://127.0.0.1", True),
        ("https://127.0.0.1", "http://127.0.0.1", False),
        ("https://api.localhost", "LOCALHOST", True),
        ("https://api.localhost", "*.localhost", True),
        ("https://localhost", ".localhost", False),
        ("https://localhost", "host", False),
        ("http://127.0.0.1", "", True),
        ("http://127.0.0.2", "", False),
    ],
)
def test_no_proxy_exempts_what_it_names(monkeypatch, url, no_proxy, is_direct):
    monkeypatch.setenv("ALL_PROXY", "http://127.0.0.1:1")
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert (proxy_for(urlsplit(url)) is None) == is_direct


@pytest.mark.parametrize(
    ("variable", "name"),
    [
        ("SSL_CERT_FILE", "missing"),
        ("SSL_CERT_FILE", "text"),
        ("SSL_CERT_FILE", "."),
        ("SSL_CERT_DIR", "missing"),
        ("SSLKEYLOGFILE", "missing/keys"),
    ],
)
def test_an_unusable_tls_setting_is_refused_by_its_variable(monkeypatch, tmp_path, variable, name):
    (tmp_path / "text").write_text("no certificate")
    monkeypatch.setenv(variable, str(tmp_path / name))
    with pytest.raises(pfca.InputError, match=variable):
        pfca.Client("https://127.0.0.1", "token")


def test_an_unknown_authority_is_still_refused(https, cluster, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    with pytest.raises(pfca.ServiceError, match="CERTIFICATE_VERIFY_FAILED"):
        reaches(https, cluster)
