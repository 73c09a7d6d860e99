"""What every listener shares: its socket, and its side of TLS."""

import os
import socket
import ssl
from pathlib import Path

from config.errors import BadInput


def listen(host: str, port: int, purpose: str) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family, backlog=256)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise BadInput(f"cannot listen for {purpose} on {host}:{port}: {cause}") from None


def server_tls(certificate: Path | str, key: Path | str | None) -> ssl.SSLContext:
    """Raises OSError. The empty password keeps OpenSSL from prompting for an encrypted key."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key, password="")
    return context
