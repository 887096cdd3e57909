"""Downloads that stay on the allowed hosts, and within a size and a time."""

import socket
import ssl
import threading
import time
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from typing import NamedTuple
from urllib.parse import quote, urljoin, urlsplit

from hypsos import __version__
from hypsos.config.input import MEGABYTE
from hypsos.config.wis2 import Wis2Settings

MOST_REDIRECTS = 5
_PORTS = {"http": 80, "https": 443}
_REDIRECTS = (301, 302, 303, 307, 308)


class Failed(Exception):
    """The data did not come, but may on another try. The message never holds a link's path or query."""


class Refused(Failed):
    """Trying again would change nothing."""


class _Address(NamedTuple):
    scheme: str
    host: str
    port: int
    target: str


class Downloader:
    """Safe to share between threads."""

    def __init__(self, settings: Wis2Settings, tls: ssl.SSLContext) -> None:
        self._settings, self._tls = settings, tls
        self.largest = settings.max_download_mb * MEGABYTE

    def get(self, url: str, announced_length: int | None = None) -> bytes:
        """The file, following redirects only where a link could have pointed itself."""
        deadline = time.monotonic() + self._settings.timeout_s
        for hop in range(MOST_REDIRECTS + 1):
            address = self._allowed(url, "a redirect" if hop else "the link")
            self._check_size(announced_length or 0, address)
            answer = self._request(address, deadline)
            if isinstance(answer, bytes):
                return answer
            try:
                url = urljoin(url, answer)
            except ValueError:
                raise Refused("a redirect is not a valid address") from None
        raise Refused(f"the link is redirected more than {MOST_REDIRECTS} times")

    def _allowed(self, url: str, what: str) -> _Address:
        """The connection is made from these checked parts, so nothing can parse the link another way."""
        try:
            parts = urlsplit(url)
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port
        except ValueError:
            raise Refused(f"{what} is not a valid address") from None
        if parts.scheme not in _PORTS or not host or not host.isprintable():
            raise Refused(f"{what} is not an http or https address")
        if "@" in parts.netloc:
            raise Refused(f"{what} holds a user name, which is never sent")
        target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        address = _Address(
            parts.scheme, host, port or _PORTS[parts.scheme], quote(target, "%/?&=:@!$'()*+,;")
        )
        if not any(_permits(entry, address) for entry in self._settings.allowed_hosts):
            raise Refused(f"{what} leads to {host[:100]}:{address.port}, which is not in wis2.allowed_hosts")
        return address

    def _request(self, address: _Address, deadline: float) -> bytes | str:
        """The body, or where the server redirects to."""
        left_s = max(deadline - time.monotonic(), 0.001)
        try:
            if address.scheme == "https":
                connection: HTTPConnection = HTTPSConnection(
                    address.host, address.port, timeout=left_s, context=self._tls
                )
            else:
                connection = HTTPConnection(address.host, address.port, timeout=left_s)
            with closing(connection):
                connection.connect()
                answer = self._exchange(connection, address, deadline)
            if time.monotonic() < deadline:  # A connection that was cut can look like the end of the file.
                return answer
        except (OSError, HTTPException, ValueError) as error:
            if time.monotonic() < deadline and not isinstance(error, TimeoutError):
                cause = getattr(error, "strerror", None) or type(error).__name__
                raise Failed(f"the download from {address.host} failed: {cause}") from None
        raise Failed(f"{address.host} took longer than {self._settings.timeout_s:g} s (wis2.timeout_s)")

    def _exchange(self, connection: HTTPConnection, address: _Address, deadline: float) -> bytes | str:
        # A socket's timeout starts anew with each byte, so alone it would let a slow server hold on for ever.
        watchdog = threading.Timer(deadline - time.monotonic(), _cut, [connection.sock])
        watchdog.daemon = True
        watchdog.start()
        try:
            connection.request("GET", address.target, headers={"User-Agent": f"hypsos/{__version__}"})
            with connection.getresponse() as response:
                if response.status in _REDIRECTS and (location := response.getheader("Location")):
                    return location
                if response.status != 200:
                    raise Failed(f"{address.host} answered with HTTP status {response.status}")
                return self._body(response, address)
        finally:
            watchdog.cancel()

    def _body(self, response: HTTPResponse, address: _Address) -> bytes:
        self._check_size(promised := response.length or 0, address)
        body = bytearray()
        while chunk := response.read(65536):
            body += chunk
            self._check_size(len(body), address)
        if len(body) < promised:
            raise Failed(f"{address.host} sent only {len(body):,} of {promised:,} bytes")
        return bytes(body)

    def _check_size(self, size: int, address: _Address) -> None:
        if size > self.largest:
            limit = self._settings.max_download_mb
            raise Refused(f"the file at {address.host} is larger than {limit} MB (wis2.max_download_mb)")


def _permits(entry: str, address: _Address) -> bool:
    allowed = urlsplit("//" + entry.removeprefix("*."))
    name = allowed.hostname or ""
    is_host = address.host.endswith(f".{name}") if entry.startswith("*.") else address.host == name
    return is_host and allowed.port in (None, address.port)


def _cut(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
