"""Which announced data is still to be fetched, and which is a repeat. No I/O and no clock."""

from collections import OrderedDict
from dataclasses import dataclass, field
from datetime import datetime
from hashlib import blake2b
from typing import NamedTuple

from hypsos.runtime.wis2.notification import Checksum, Inline, Link, Notification

MOST_REMEMBERED = 50_000  # About a week of the world's soundings; caches repeat each other within minutes.
MOST_WAITING = 5_000
MOST_WAITING_BYTES = 32_000_000
MOST_ORIGINS = 16  # WIS2 has fewer global caches than this.


class _Version(NamedTuple):
    published: datetime
    checksum: Checksum | None
    digest: bytes | None


@dataclass
class Job:
    """One version of some data, with every place where it has been announced."""

    notification: Notification
    size: int
    untried: list[Inline | Link] = field(default_factory=list)
    to_retry: list[Inline | Link] = field(default_factory=list)
    faults: dict[Inline | Link, str] = field(default_factory=dict)
    rounds: int = 0
    due_s: float = 0.0
    is_taken: bool = False


class Backlog:
    """Not safe between threads: the caller holds a lock."""

    def __init__(self, retries: int) -> None:
        self._retries = retries
        self._jobs: dict[str, Job] = {}
        self._done: OrderedDict[bytes, _Version] = OrderedDict()
        self._size = 0

    @property
    def is_full(self) -> bool:
        return len(self._jobs) >= MOST_WAITING or self._size >= MOST_WAITING_BYTES

    def announce(self, notification: Notification, size: int) -> None:
        """Take note of a notification of `size` bytes, unless it tells nothing new."""
        data_id, published, checksum = notification.data_id, notification.published, notification.checksum
        done, job = self._done.get(_key(data_id)), self._jobs.get(data_id)
        if notification.is_deletion:
            if job and job.notification.published <= published:
                self._remove(job)
            if not done or done.published <= published:
                self._remember(data_id, _Version(published, None, None))
            return
        if done and not _supersedes(notification, done.published, done.checksum):
            return
        if job and published < job.notification.published:
            return
        if job and _supersedes(notification, job.notification.published, job.notification.checksum):
            self._remove(job)
            job = None
        if not job and done and checksum and checksum == done.checksum:
            self._remember(data_id, done._replace(published=published))
            return
        job = job or self._jobs.setdefault(data_id, Job(notification, 0))
        if new := [origin for origin in notification.origins if origin not in job.faults]:
            for origin in new[: MOST_ORIGINS - len(job.faults)]:
                job.untried.append(origin)
                job.faults[origin] = ""
            if len(job.faults) < MOST_ORIGINS or not job.size:
                job.size, self._size = job.size + size, self._size + size

    def take(self, now_s: float) -> Job | None:
        """A job with an origin to try, or whose pause is over. Hand it back to `succeed` or `fail`."""
        for job in self._jobs.values():
            if not job.is_taken and (job.untried or job.due_s <= now_s):
                if not job.untried:
                    job.untried, job.to_retry = job.to_retry, []
                    job.rounds += 1
                job.is_taken = True
                return job
        return None

    def succeed(self, job: Job, data: bytes) -> bool:
        """Whether the data is new: not overtaken by an update, and not what was delivered before."""
        if not self._remove(job):
            return False
        notification = job.notification
        before, digest = self._done.get(_key(notification.data_id)), blake2b(data, digest_size=16).digest()
        self._remember(notification.data_id, _Version(notification.published, notification.checksum, digest))
        return before is None or before.digest != digest

    def fail(self, job: Job, now_s: float) -> bool:
        """Whether that was the last try. With nothing to retry a job still waits, for another cache."""
        job.is_taken = False
        if job.untried:
            return False
        job.due_s = now_s + 2**job.rounds
        return job.rounds >= self._retries and self._remove(job)

    def waiting(self) -> list[Notification]:
        return [job.notification for job in self._jobs.values()]

    def _remove(self, job: Job) -> bool:
        if self._jobs.get(job.notification.data_id) is not job:
            return False
        del self._jobs[job.notification.data_id]
        self._size -= job.size
        return True

    def _remember(self, data_id: str, version: _Version) -> None:
        self._done[_key(data_id)] = version
        self._done.move_to_end(_key(data_id))
        if len(self._done) > MOST_REMEMBERED:
            self._done.popitem(last=False)


def _key(data_id: str) -> bytes:
    return blake2b(data_id.encode(), digest_size=16).digest()


def _supersedes(notification: Notification, published: datetime, checksum: Checksum | None) -> bool:
    """Times may be in whole seconds, so an update with another checksum counts within the same one."""
    if notification.published == published:
        return notification.is_update and notification.checksum != checksum
    return notification.published > published
