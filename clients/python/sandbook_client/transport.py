"""HTTP to one exchange. It never uses a proxy."""

import http.client
import json
import re
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from sandbook_client.errors import Refused, SandbookError

_CONNECT_SECONDS = 5


def segment(text: str) -> str:
    """A user's text as one part of a path."""
    return quote(text, safe="", errors="replace")


def given(**values: object) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}


def _as_text(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return value.isoformat()
    raise TypeError(f"a {type(value).__name__} cannot be sent to the exchange: {value!r}")


class Transport:
    def __init__(self, url: str, token: str | None) -> None:
        try:
            address = urlsplit(url if "://" in url else f"http://{url}")
            if address.scheme not in ("http", "https") or not address.hostname or address.port == 0:
                raise ValueError
        except ValueError:
            raise SandbookError("a lab's URL must be like http://127.0.0.1:8080") from None
        if token and not re.fullmatch(r"[!-~]+", token):
            raise SandbookError("a lab's token is ASCII, without spaces")
        self.host = address.hostname
        self._netloc, self._root = address.netloc.rpartition("@")[2], address.path.rstrip("/")
        self.url = f"{address.scheme}://{self._netloc}{self._root}"
        self._connect = http.client.HTTPSConnection if address.scheme == "https" else http.client.HTTPConnection
        self._headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})

    def request(self, method: str, path: str, body: object, query: Mapping[str, object], timeout: float | None) -> Any:
        """The answer, decoded if it is JSON."""
        __tracebackhide__ = True
        target = f"{self._root}{path}{'?' * bool(query)}{urlencode(query, errors='replace')}"
        data = None if body is None else json.dumps(body, default=_as_text)
        try:
            connection = self._connect(self._netloc, timeout=_CONNECT_SECONDS)
            try:
                connection.connect()
                connection.sock.settimeout(timeout)
                connection.request(method, target, data, self._headers)
                reply = connection.getresponse()
                text = reply.read().decode()
            finally:
                connection.close()
            answer = json.loads(text) if "json" in reply.getheader("Content-Type", "") else text
        except OSError as error:
            raise SandbookError(f"no lab answers {method} {path} at {self.url}: {error.strerror or error}") from None
        except (http.client.HTTPException, ValueError):
            raise SandbookError(f"what answers at {self.url} is not Sandbook's control API") from None
        if reply.status < 300:
            return answer
        if reply.status == 401:
            raise Refused(401, f"the lab at {self.url} needs its token: give token=, or set SANDBOOK_API_TOKEN")
        if isinstance(answer, dict) and "reason" in answer:
            raise Refused(reply.status, str(answer["reason"]))
        raise SandbookError(f"{self.url} answered {method} {path} with {reply.status}: is it Sandbook's control API?")
