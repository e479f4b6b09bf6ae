"""A server's TLS certificate. It signs itself, and clients get it in their URL, so no authority is needed."""

import ipaddress
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from pfca_common.errors import InputError
from pfca_common.storage.files import whole_file

VALID_DAYS = 3650
CLOCK_DAYS = 2  # by which a client's clock may be behind
_HOST_NAME = re.compile(r"(?=.{1,253}\Z)([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?(\.(?!\Z)|\Z))+", re.IGNORECASE | re.ASCII)


def ensure_certificate(folder: Path, host: str, setting: str) -> bool:
    """Make a certificate for the host if there is none.

    True if a new one was made. A certificate for the same host is kept, since URLs handed out depend on it.
    """
    name = alternative_name(host, setting)
    certificate_file, key_file, host_file = folder / "tls.crt", folder / "tls.key", folder / "tls.host"
    if all(path.exists() for path in (certificate_file, key_file, host_file)) and host_file.read_text() == host:
        return False
    host_file.unlink(missing_ok=True)  # written last, so that a pair left half made is made again
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "pfca")])
    validity = now - timedelta(CLOCK_DAYS), now + timedelta(VALID_DAYS)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number(), *validity)
        .add_extension(x509.SubjectAlternativeName([name]), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .sign(key, hashes.SHA256())
    )
    with whole_file(key_file, private=True) as file:
        file.write(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    certificate_file.write_bytes(certificate.public_bytes(Encoding.PEM))
    host_file.write_text(host)
    return True


def alternative_name(host: str, setting: str) -> x509.GeneralName:
    """The host as a certificate names it. `setting` is where the host was given."""
    try:
        return x509.IPAddress(ipaddress.ip_address(host.replace("%", " ")))  # an IPv6 zone means nothing elsewhere
    except ValueError:
        if not _HOST_NAME.fullmatch(host):
            raise InputError(
                f"{setting} is {host!r}, but must be a host name or an IP address, with no scheme or port"
            ) from None
        return x509.DNSName(host)
