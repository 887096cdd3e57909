"""The HTTP server behind `--port`."""

import errno
import logging
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from typing import Any, NamedTuple

from hypsos.errors import HypsosError
from hypsos.runtime.monitoring.health import Health
from hypsos.runtime.monitoring.metrics import Metrics

_log = logging.getLogger(__name__)


class Reply(NamedTuple):
    """An answer to a request."""

    status: int
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    headers: Mapping[str, str] = {}


Page = Callable[[str, Mapping[str, str]], Reply | None]
"""Given a request's path with its query, and its headers in lower case. None if the path is not its own."""


def monitoring_page(metrics: Metrics, health: Health) -> Page:
    """`/metrics`, `/healthz` and `/readyz`."""
    checks = {"/healthz": health.why_unhealthy, "/readyz": health.why_not_ready}

    def answer(target: str, headers: Mapping[str, str]) -> Reply | None:
        path = target.partition("?")[0]
        if path == "/metrics":
            return Reply(200, metrics.text(), "text/plain; version=0.0.4; charset=utf-8")
        if path in checks:
            fault = checks[path]()
            return Reply(503 if fault else 200, f"{fault or 'ok'}\n".encode())
        return None

    return answer


@contextmanager
def serving(host: str, port: int, *pages: Page) -> Iterator[str]:
    """Answer from the first page that knows a path, on threads of their own. Gives the server's address."""
    try:
        server = _Server(host, port, pages)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            cause = "it is in use. Stop what listens there, or choose another --port."
        else:
            cause = f"{getattr(error, 'strerror', None) or error}. Check --port and monitoring.host."
        raise HypsosError(f"cannot listen on port {port} of {host}: {cause}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="http", daemon=True).start()
        address = f"http://{f'[{host}]' if ':' in host else host}:{server.server_address[1]}"
        _log.info("listening on %s", address)
        try:
            yield address
        finally:
            server.shutdown()


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, host: str, port: int, pages: tuple[Page, ...]) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.pages = pages
        super().__init__((host, port), _Handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        _log.debug("a request was not answered", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        self.wfile.write(self._begin().body)

    def do_HEAD(self) -> None:
        self._begin()

    def _begin(self) -> Reply:
        reply = self._reply()
        self.send_response(reply.status)
        usual = {"Content-Type": reply.content_type, "X-Content-Type-Options": "nosniff"}
        for name, value in {**usual, **reply.headers, "Content-Length": str(len(reply.body))}.items():
            self.send_header(name, value)
        self.end_headers()
        return reply

    def _reply(self) -> Reply:
        headers = {name.lower(): value for name, value in self.headers.items()}
        try:
            replies = (page(self.path, headers) for page in self.server.pages)
            return next(filter(None, replies), Reply(404, b"no such page\n"))
        except Exception:
            _log.exception("failed to answer %s", self.path)
            return Reply(500, b"internal error: see the log\n")

    def version_string(self) -> str:
        return "hypsos"

    def log_message(self, format: str, *args: Any) -> None:
        _log.debug(format, *args)
