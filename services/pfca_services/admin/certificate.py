"""A server's TLS certificate. It signs itself, and clients get it in their URL, so no authority is needed."""

import base64
import ipaddress
import re
import ssl
import subprocess
from pathlib import Path

from pfca_common.errors import InputError, ServiceError

VALID_DAYS = 3650
_HOST_NAME = re.compile(r"(?=.{1,253}\Z)([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?(\.(?!\Z)|\Z))+", re.IGNORECASE | re.ASCII)


class Certificate:
    """The files of one server's certificate and key."""

    def __init__(self, folder: Path) -> None:
        self._certificate, self._key, self._host = folder / "tls.crt", folder / "tls.key", folder / "tls.host"

    @property
    def host(self) -> str:
        return self._host.read_text()

    @property
    def for_url(self) -> str:
        """What `?ca=` takes."""
        return base64.urlsafe_b64encode(ssl.PEM_cert_to_DER_cert(self._certificate.read_text())).decode().rstrip("=")

    def ensure(self, host: str) -> bool:
        """Make a certificate for the host if there is none.

        True if a new one was made. A certificate for the same host is kept, since URLs handed out depend on it.
        """
        name = _alternative_name(host)
        if all(path.exists() for path in (self._certificate, self._key, self._host)) and self.host == host:
            return False
        self._host.unlink(missing_ok=True)  # written last, so that a pair left half made is made again
        command = [
            *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"),
            *("-days", str(VALID_DAYS), "-subj", "/CN=pfca", "-addext", f"subjectAltName={name}"),
            *("-addext", "basicConstraints=critical,CA:FALSE"),
            *("-keyout", str(self._key), "-out", str(self._certificate)),
        ]
        try:
            subprocess.run(command, check=True, capture_output=True, text=True)
        except FileNotFoundError:
            raise ServiceError("cannot make a certificate: the openssl command is not installed") from None
        except subprocess.CalledProcessError as error:
            raise ServiceError(f"cannot make a certificate: {' '.join(error.stderr.split())}") from None
        self._host.write_text(host)
        return True


def _alternative_name(host: str) -> str:
    try:
        return f"IP:{ipaddress.ip_address(host.replace('%', ' '))}"  # an IPv6 zone means nothing on another machine
    except ValueError:
        if not _HOST_NAME.fullmatch(host):
            raise InputError(
                f"PFCA_PUBLIC_HOST is {host!r}, but must be a host name or an IP address, with no scheme or port"
            ) from None
        return f"DNS:{host}"
