"""`?ca=` replaces the system's certificates, for redis-py's connections and for kombu's."""

import base64
import ssl

import pytest
import trustme

from pfca_common.servers.broker import OUTAGES, Broker
from tests.relay import Relay


def through_redis(broker):
    with broker.server.connect() as client:
        client.ping()


def through_kombu(broker):
    with broker.celery.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0).default_channel.client.ping()


@pytest.mark.parametrize("ping", [through_redis, through_kombu])
@pytest.mark.parametrize(
    ("signer", "pinned", "host", "is_accepted"),
    [
        ("own", "own", "127.0.0.1", True),
        ("own", "own", "127.0.0.2", False),
        ("system", "own", "127.0.0.1", False),
        ("system", None, "127.0.0.1", True),
        ("own", None, "127.0.0.1", False),
    ],
)
def test_only_the_pinned_authority_is_trusted(cluster, monkeypatch, tmp_path, ping, signer, pinned, host, is_accepted):
    authorities = {"own": trustme.CA(), "system": trustme.CA()}
    authorities["system"].cert_pem.write_to_path(tmp_path / "system.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "system.pem"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authorities[signer].issue_cert(host).configure_cert(context)
    with Relay(cluster.ports["broker"], context) as relay:
        url = cluster.server_url("broker", "admin").replace("redis:", "rediss:").rpartition(":")[0] + f":{relay.port}"
        if pinned:
            der = ssl.PEM_cert_to_DER_cert(authorities[pinned].cert_pem.bytes().decode())
            url += f"?ca={base64.urlsafe_b64encode(der).decode().rstrip('=')}"
        if is_accepted:
            ping(Broker(url))
        else:
            with pytest.raises(OUTAGES, match="CERTIFICATE_VERIFY_FAILED"):
                ping(Broker(url))
        assert (b"PING" in relay.recorded()) == is_accepted
