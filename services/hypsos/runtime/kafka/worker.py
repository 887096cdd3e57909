"""The worker: it runs whichever stages the group gives it."""

import asyncio
import gc
import logging
import os
import tempfile
import threading
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from hypsos.errors import HypsosError
from hypsos.formats import ReadOptions
from hypsos.runtime.embedded.running import GC_THRESHOLDS
from hypsos.runtime.kafka.cluster import Cluster
from hypsos.runtime.kafka.connection import Connection
from hypsos.runtime.kafka.failures import gone
from hypsos.runtime.kafka.group import Group
from hypsos.runtime.kafka.provisioning import lacking_copies
from hypsos.runtime.kafka.reader import Batch
from hypsos.runtime.kafka.task import Task, Workplace
from hypsos.runtime.kafka.topics import Place
from hypsos.runtime.kafka.worker_monitor import WorkerMonitor
from hypsos.runtime.stopping import StopRequest

ROUND_S = 0.1
SAVE_TIMEOUT_S = 20.0  # with the next two, under the 30 s that orchestrators allow after SIGTERM
LEAVE_TIMEOUT_S = 5.0
EXIT_TIMEOUT_S = 4.0

log = logging.getLogger(__name__)


def run_worker(broker: str, options: ReadOptions, *, port: int | None, live: bool) -> None:
    """Work until SIGTERM or SIGINT. The process must then end, and is made to."""
    gc.set_threshold(*GC_THRESHOLDS)
    with Cluster(Connection(broker, options.config.kafka)) as cluster:
        posts = cluster.posts()
        if warning := lacking_copies(cluster):
            log.warning("%s", warning)
        with (
            WorkerMonitor(cluster, posts, options.config.monitoring, port) as monitor,
            tempfile.TemporaryDirectory() as scratch,
            StopRequest() as stop,
        ):
            lanes = sum(post.stage == "lane" for post in posts)
            worker = Worker(Workplace(cluster, options, lanes, monitor, stop, live))
            status = 1
            try:
                # Not asyncio.run, which waits for the clients' tasks: they never end if the broker is away.
                asyncio.new_event_loop().run_until_complete(worker.run(scratch))
                status = 0
            finally:
                _exit_soon(status)


def _exit_soon(status: int) -> None:
    """Python would wait for ever for Faust's thread, which lives on if leaving the group took too long."""
    timer = threading.Timer(EXIT_TIMEOUT_S, os._exit, [status])
    timer.daemon = True
    timer.start()


class Worker:
    _group: Group

    def __init__(self, workplace: Workplace) -> None:
        self._at = workplace
        self._posts = {post.source: post for post in workplace.monitor.posts}
        self._tasks: dict[Place, Task] = {}
        self._jobs: set[asyncio.Task[Any]] = set()
        self._assigned = False
        self._failure: BaseException | None = None

    @property
    def _stopping(self) -> bool:
        return bool(self._at.stop.signal or self._failure)

    async def run(self, scratch: str) -> None:
        connection, posts = self._at.cluster.connection, self._at.monitor.posts
        self._group = Group(connection, posts, scratch, self._on_assigned, self._on_batch)
        self._spawn(self._group.join())
        attending = self._spawn(self._group.attend())
        while not self._stopping:
            try:
                self._round()
            except HypsosError as error:
                self._fail(error)
            await asyncio.sleep(ROUND_S)
        attending.cancel()
        await self._leave()

    async def _on_batch(self, batch: Batch) -> None:
        if (task := self._tasks.get(batch.place)) and not self._stopping:
            # Faust may cancel an agent, and would swallow its exception; the work must suffer neither.
            await asyncio.wait([self._spawn(task.take(batch))])

    def _on_assigned(self, places: set[Place] | None) -> None:
        """A stage that stays keeps its state. If another worker had it meanwhile, its next write fails."""
        self._assigned = False
        if places is None or self._stopping:
            return
        if not places <= self._posts.keys():
            self._fail(HypsosError("partitions were added to Hypsos's topics; see `hypsos topics reset`"))
            return
        for place in self._tasks.keys() - places:
            self._spawn(self._tasks.pop(place).close(save=False))
        for place in places - self._tasks.keys():
            self._tasks[place] = task = Task(self._posts[place], self._at)
            self._spawn(task.ask_for_input(self._group.offer))
        self._assigned, self._at.turns.places = True, places
        names = ", ".join(post.name for place, post in self._posts.items() if place in places)
        log.info("this worker has %s", names or "no stage, and stands by")

    def _round(self) -> None:
        monitor, connection = self._at.monitor, self._at.cluster.connection
        self._group.check()
        if monitor.silent_s > connection.settings.outage_timeout_s:
            raise gone(connection)
        for task in self._tasks.values():
            self._spawn(task.tend(may_load=self._assigned))
        loading = ", ".join(sorted(task.post.name for task in self._tasks.values() if not task.ready))
        monitor.beat(
            "joining the group" if not self._assigned else f"restoring {loading}" if loading else None,
            {task.post: task.position for task in self._tasks.values()} if self._assigned else None,
        )

    def _spawn(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
        job = asyncio.create_task(work)
        self._jobs.add(job)
        job.add_done_callback(self._finished)
        return job

    def _finished(self, job: asyncio.Task[Any]) -> None:
        self._jobs.discard(job)
        if not job.cancelled() and (error := job.exception()):
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        self._failure = self._failure or error

    async def _leave(self) -> None:
        """After a failure nothing is saved: a state may be half changed, and the last checkpoint is sound."""
        self._at.monitor.beat("stopping", {})
        failure, saved = self._failure, False
        if not failure and not self._at.cluster.connection.away:
            closing = asyncio.gather(*(task.close(save=True) for task in self._tasks.values()))
            await asyncio.wait([closing], timeout=SAVE_TIMEOUT_S)
            saved = closing.done() and all(closing.result())
        with suppress(Exception):
            await asyncio.wait([asyncio.create_task(self._group.leave())], timeout=LEAVE_TIMEOUT_S)
        if failure:
            raise failure
        if saved:
            log.info("saved, and left the group")
        else:
            log.warning("left without saving all; the next worker goes on from the last checkpoints")
