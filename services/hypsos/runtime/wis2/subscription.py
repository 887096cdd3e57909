"""From notifications to checked data, in background threads."""

import logging
import ssl
import threading
import time
from typing import NamedTuple, Self

from hypsos.config.wis2 import Wis2Settings
from hypsos.errors import HypsosError, UsageError
from hypsos.formats.reader import Unreadable
from hypsos.records import Rejected
from hypsos.runtime.wis2.backlog import Backlog, Job
from hypsos.runtime.wis2.broker import Broker
from hypsos.runtime.wis2.download import Downloader, Failed, Refused
from hypsos.runtime.wis2.notification import Checksum, Inline, Link, parse_notification

DOWNLOADS_AT_ONCE = 4
MOST_READY = 1_000
MOST_READY_BYTES = 64_000_000
_RETRY_CHECK_S = 0.25

_log = logging.getLogger(__name__)


class Delivery(NamedTuple):
    """One file, whole and checked."""

    name: str
    data: bytes


class Subscription:
    """A context manager. If `poll` falls behind, downloads wait, and then notifications at the broker."""

    def __init__(self, settings: Wis2Settings) -> None:
        if not settings.broker:
            raise UsageError("wis2.broker is not set, and there is no default")
        try:
            tls = ssl.create_default_context(cafile=settings.tls_ca_file)
        except OSError as error:
            raise UsageError(
                f"{settings.tls_ca_file}: cannot use wis2.tls_ca_file: {error.strerror}"
            ) from None
        self._broker = Broker(settings, tls, self._on_message)
        self._downloader = Downloader(settings, tls)
        self._backlog = Backlog(settings.retries)
        self._changed = threading.Condition()
        self._ready: list[Delivery | Rejected] = []
        self._ready_bytes = 0
        self._is_closed = False

    @property
    def is_subscribed(self) -> bool:
        """Whether notifications can arrive just now."""
        return self._broker.is_subscribed

    def __enter__(self) -> Self:
        for _ in range(DOWNLOADS_AT_ONCE):
            threading.Thread(target=self._work, name="wis2-download", daemon=True).start()
        self._broker.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
            left = len(self._backlog.waiting()) + len(self._ready)
        self._broker.stop()
        if left:
            _log.warning("stopped with %d files announced by WIS2 that have not been read", left)

    def poll(self, timeout_s: float) -> list[Delivery | Rejected]:
        """All that is ready, waiting if nothing is. Raises if the broker turns the settings down."""
        with self._changed:
            self._changed.wait_for(lambda: self._ready or self._broker.refusal, timeout_s)
            ready, self._ready, self._ready_bytes = self._ready, [], 0
            if ready:
                self._changed.notify_all()
        if self._broker.refusal and not ready:
            raise HypsosError(self._broker.refusal)
        return ready

    def _has_room(self) -> bool:
        return len(self._ready) < MOST_READY and self._ready_bytes < MOST_READY_BYTES

    def _on_message(self, topic: str, payload: bytes) -> None:
        with self._changed:
            self._changed.wait_for(
                lambda: self._is_closed or (self._has_room() and not self._backlog.is_full)
            )
            try:
                self._backlog.announce(parse_notification(payload), len(payload))
            except Unreadable as fault:
                # No excerpt: a link can hold a token.
                self._ready.append(Rejected.of(f"wis2:{topic}", f"not a usable WIS2 notification: {fault}"))
            self._changed.notify_all()

    def _work(self) -> None:
        while job := self._next_job():
            data = self._try_origins(job)
            with self._changed:
                name = job.notification.name
                if data is None:
                    if self._backlog.fail(job, time.monotonic()):
                        reason = "; ".join(dict.fromkeys(job.faults.values()))
                        self._ready.append(Rejected.of(name, reason))
                elif self._backlog.succeed(job, data):
                    self._ready.append(Delivery(name, data))
                    self._ready_bytes += len(data)
                self._changed.notify_all()

    def _next_job(self) -> Job | None:
        with self._changed:
            while not self._is_closed:
                if self._has_room() and (job := self._backlog.take(time.monotonic())):
                    return job
                self._changed.wait(_RETRY_CHECK_S)
        return None

    def _try_origins(self, job: Job) -> bytes | None:
        with self._changed:
            origins, job.untried = job.untried, []
        for origin in origins:
            try:
                return self._fetch(origin, job.notification.checksum)
            except Failed as fault:
                with self._changed:
                    job.faults[origin] = str(fault)
                    if not isinstance(fault, Refused):
                        job.to_retry.append(origin)
        return None

    def _fetch(self, origin: Inline | Link, checksum: Checksum | None) -> bytes:
        if isinstance(origin, Link):
            data = self._downloader.get(origin.url, origin.length)
            if fault := _mismatch(data, checksum, origin.length):
                raise Failed(f"the download is damaged: {fault}")
            return data
        try:
            data = origin.decoded(self._downloader.largest)
            if fault := _mismatch(data, checksum, origin.size):
                raise Unreadable(fault)
        except Unreadable as error:
            raise Refused(f"the inline content is damaged: {error}") from None
        return data


def _mismatch(data: bytes, checksum: Checksum | None, size: int | None) -> str | None:
    if checksum:
        return None if checksum.matches(data) else f"it fails its {checksum.method} integrity check"
    return (
        f"it has {len(data):,} bytes and not the {size:,} announced" if size and size != len(data) else None
    )
