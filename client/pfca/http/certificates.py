"""The certificates that an https client trusts: those of `SSL_CERT_FILE`, else of `SSL_CERT_DIR`, else httpx's own."""

import os
import ssl

from pfca_common.errors import InputError


def tls_context() -> ssl.SSLContext:
    """A context that checks the server. A setting that cannot be used is refused, never passed over."""
    import httpx

    file, folders = os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR")
    if not file and folders and not any(map(os.path.isdir, folders.split(os.pathsep))):
        raise InputError(f"SSL_CERT_DIR is {folders}, which is not a folder; correct it or unset it")
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        if error.filename and error.filename == os.environ.get("SSLKEYLOGFILE"):
            raise InputError(f"cannot write SSLKEYLOGFILE, {error.filename}: {error.strerror}; unset it") from None
        if not file:
            raise InputError(f"cannot load the certificates to trust: {error}; name some in SSL_CERT_FILE") from None
        cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"cannot use SSL_CERT_FILE, {file}: {cause}; correct it or unset it") from None
