"""Faust's consumer, changed so that a stage gets its input without a gap or a repeat.

Faust drops buffered messages in a rebalance and seeks to offsets of its own choosing, and offsets alone
cannot show that, since transactions leave gaps in them. Here each stage says which offset it wants next,
and its agent gets a batch that names the offset at which it begins. A batch that goes astray is simply
fetched again.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import IllegalStateError, NoOffsetForPartitionError, OffsetOutOfRangeError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, AppT, ConsumerMessage, Message

from hypsos.runtime.kafka.connection import REQUEST_TIMEOUT_S, Connection
from hypsos.runtime.kafka.topics import Place

POLL_MS = 200
BROKER_WAIT_MS = 100  # a partition that is left out of a fetch waits this long for the next
LONGEST_TURN_S = 1.0  # after which the other stages go on without a slow one
MOST_RECORDS = 500


class Batch(ConsumerMessage):
    """All committed records from `offset` up to `end`. If `end` is None, the broker has no such offset."""

    def __init__(self, place: Place, offset: int, end: int | None, records: list[Any]) -> None:
        super().__init__(*place, offset, 0.0, 0, None, None, b"", None)
        self.end = end
        self.records = records
        self.handled = asyncio.Event()


class _Thread(driver.AIOKafkaConsumerThread):
    """Runs beside the stages, so that heartbeats go on while they compute."""

    logger = logging.getLogger("faust.transport")

    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        connection = transport.connection
        session_ms = round(connection.settings.session_timeout_s * 1000)
        self._assigned = 0
        self._positions: dict[Place, int] = {}
        return AIOKafkaConsumer(
            **connection.options() | {"request_timeout_ms": REQUEST_TIMEOUT_S * 1000 + session_ms},
            group_id=connection.names.group,
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            fetch_max_wait_ms=BROKER_WAIT_MS,
            consumer_timeout_ms=BROKER_WAIT_MS,
            session_timeout_ms=session_ms,
            rebalance_timeout_ms=max(session_ms, 15_000),
            heartbeat_interval_ms=min(1000, session_ms // 4),
        )

    async def on_start(self) -> None:
        asyncio.get_running_loop().set_exception_handler(self.parent_loop.get_exception_handler())
        await super().on_start()

    async def on_thread_stop(self) -> None:
        with suppress(asyncio.CancelledError):  # The client lets its own escape if the broker is away.
            await super().on_thread_stop()

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self._assigned += 1
        self._positions.clear()
        await super().on_partitions_assigned(assigned, generation_id)

    async def fetch(self, wanted: dict[Place, int]) -> list[tuple[Place, int, int | None, list[Any]]]:
        consumer = self._ensure_consumer()
        assigned = self._assigned
        wanted = {
            TopicPartition(*place): at for place, at in wanted.items() if place in consumer.assignment()
        }
        try:
            if not wanted:
                raise IllegalStateError("nothing to read")
            for place, offset in wanted.items():
                if self._positions.pop(place, None) != offset:
                    consumer.seek(place, offset)
            async with asyncio.timeout(LONGEST_TURN_S):
                found = await consumer.getmany(*wanted, timeout_ms=POLL_MS, max_records=MOST_RECORDS)
                ends = {place: await consumer.position(place) for place in wanted}
        except OffsetOutOfRangeError as error:
            return [(Place(*place), offset, None, []) for place, offset in error.args[0].items()]
        except (IllegalStateError, NoOffsetForPartitionError, TimeoutError):  # as in a rebalance
            await asyncio.sleep(POLL_MS / 1000)
            return []
        if assigned != self._assigned:
            return []
        self._positions.update(ends)
        return [
            (Place(*place), wanted[place], end, found.get(place, []))
            for place, end in ends.items()
            if end > wanted[place]
        ]


class _Consumer(driver.Consumer):
    logger = logging.getLogger("faust.transport")
    _thread: _Thread
    transport: "Transport"

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, Message]]:
        if not self.flow_active:
            await self.wait(self.can_resume_flow.wait())
        fetched = await self._thread.call_thread(self._thread.fetch, self.transport.wanted())
        batches = [Batch(*arguments) for arguments in fetched]
        self._read_offset.clear()  # Faust would drop a batch that lies before the last one
        for batch in batches:
            batch.generation_id = self.app.consumer_generation_id
            yield batch.tp, batch
        try:
            async with asyncio.timeout(LONGEST_TURN_S):
                for batch in batches:
                    await batch.handled.wait()
        except TimeoutError:
            return

    async def seek_to_committed(self) -> Mapping[TP, int]:
        return {}

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's check for stalls goes by its own commits, and it makes none."""


class Transport(driver.Transport):
    """Faust's way to Kafka, for stages that keep their own offsets."""

    Consumer = _Consumer

    def __init__(self, app: AppT, connection: Connection, wanted: Callable[[], dict[Place, int]]) -> None:
        super().__init__(app.conf.broker, app)
        self.connection = connection
        self.wanted = wanted
