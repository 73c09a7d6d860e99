"""The feeds' listening sockets."""

import os
import socket

from config.errors import BadInput


def listen(host: str, port: int, purpose: str) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family, backlog=256)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise BadInput(f"cannot listen for {purpose} on {host}:{port}: {cause}") from None
