"""Questions and orders to the cluster: topics, offsets and lag."""

import logging
import time
from collections.abc import Callable, Iterable
from typing import Any, Self, TypeVar

from kafka import KafkaAdminClient, TopicPartition
from kafka import errors as kafka_errors
from kafka.admin import ConfigResource, OffsetSpec

from hypsos.errors import HypsosError
from hypsos.runtime.kafka.connection import Connection
from hypsos.runtime.kafka.failures import Patience, connecting, explaining, may_pass
from hypsos.runtime.kafka.topics import Place, Post, Topic, plan
from hypsos.runtime.stopping import StopRequest

T = TypeVar("T")
RETRY_S = 0.3
PROGRESS_EVERY_S = 10.0

log = logging.getLogger(__name__)


class Cluster:
    """A connection for administration. Its calls wait out an outage, up to `kafka.outage_timeout_s`."""

    def __init__(self, connection: Connection, stop: StopRequest | None = None) -> None:
        self.connection, self._stop = connection, stop
        self.names = connection.names
        with connecting(connection):
            self._admin = KafkaAdminClient(**connection.blocking_options())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._admin.close()

    def create_topics(self) -> list[tuple[Topic, str]]:
        """Make the topics that are missing, and give the others the configured retention."""
        settings = self.connection.settings
        found = self._partition_counts()
        lanes = found.get(self.names.lanes, settings.lanes)
        if lanes != settings.lanes and "lanes" in settings.model_fields_set:
            raise HypsosError(
                f"{self.names.lanes} has {lanes} lanes, not {settings.lanes}, and saved state is tied to "
                "them; to change their number, see `hypsos topics reset --help`"
            )
        topics = plan(settings, lanes)
        self._check_partitions(topics, found)
        self._create([topic for topic in topics if topic.name not in found])
        updated = self._update([topic for topic in topics if topic.name in found])
        return [
            (
                topic,
                "created" if topic.name not in found else "updated" if topic.name in updated else "exists",
            )
            for topic in topics
        ]

    def posts(self) -> list[Post]:
        """The stages' instances. Raises if the topics are not as `topics create` makes them."""
        found = self._partition_counts()
        lanes = found.get(self.names.lanes, 1)
        topics = plan(self.connection.settings, lanes)
        self._check_present([topic.name for topic in topics], found)
        self._check_partitions(topics, found)
        return self.names.posts(lanes)

    def require(self, topics: list[str]) -> None:
        """Raises unless these topics exist. A client that uses no others needs no right to see them."""
        found = self._partition_counts()
        self._check_present(topics, found)
        self._check_partitions([t for t in plan(self.connection.settings, 1) if t.name in topics], found)

    def topic_ids(self, topics: list[str]) -> dict[str, str]:
        """What tells a topic from an earlier or a foreign one of the same name."""
        found = self._ask(self._admin.describe_topics, topics)
        return {topic["name"]: str(topic.get("topic_id")) for topic in found}

    def reset(self) -> None:
        """Forget all state and progress. Input and outputs stay."""
        group = self.names.group
        if workers := self._workers():
            raise HypsosError(f"{group} still has {workers} worker(s); stop them first")
        found = self._partition_counts()
        settings = self.connection.settings
        lanes = settings.lanes if "lanes" in settings.model_fields_set else found.get(self.names.lanes)
        # While the internal topics are missing no worker starts, so none can see half a reset.
        if old := [name for name in self.names.internal if name in found]:
            self._ask(self._admin.delete_topics, old)
        outcome = self._ask(self._admin.delete_groups, [group])[group]
        if outcome not in ("OK", "NoError", "GroupIdNotFoundError"):
            raise HypsosError(f"cannot delete the group {group}: {outcome}; stop all workers and try again")
        self._create([t for t in plan(settings, lanes or settings.lanes) if t.name in self.names.internal])

    def committed(self, places: Iterable[Place]) -> dict[Place, int | None]:
        """For each partition, the offset before which the workers have published all results."""
        group = self.names.group
        found = self._ask(self._admin.list_group_offsets, {group: [TopicPartition(*p) for p in places]})
        return {Place(*p): at.offset if at.offset >= 0 else None for p, at in found[group].items()}

    def starts(self, places: Iterable[Place]) -> dict[Place, int]:
        return self._offsets(places, OffsetSpec.EARLIEST)

    def ends(self, places: Iterable[Place]) -> dict[Place, int]:
        """The ends, with transactions that are still open."""
        return self._offsets(places, OffsetSpec.LATEST)

    def lag(self, posts: list[Post]) -> dict[Post, int]:
        """Offsets that wait for each stage. If all are 0, all input so far has its results published.

        That holds because progress is read before the ends: what a stage has passed on by then is counted.
        """
        sources = [post.source for post in posts]
        done = self.committed(sources)
        starts, ends = self.starts(sources), self.ends(sources)
        lags = {}
        for post in posts:
            start, end = starts[post.source], ends[post.source]
            at = done[post.source] or 0
            lags[post] = end - at if start <= at <= end else max(end - start, 1)  # a loss is work to do too
        return lags

    def wait_until_caught_up(self) -> None:
        """Return when the input that is there now has passed every stage, even if more keeps coming."""
        posts, said_at = self.posts(), time.monotonic()
        for stage in dict.fromkeys(post.stage for post in posts):
            ends = self.ends(post.source for post in posts if post.stage == stage)
            while any((at or 0) < ends[place] for place, at in self.committed(ends).items()):
                if time.monotonic() - said_at > PROGRESS_EVERY_S:
                    said_at, lag = time.monotonic(), sum(self.lag(posts).values())
                    who = "the workers" if self._workers() else "a worker to be started"
                    log.info("waiting for %s: %d messages to go", who, lag)
                time.sleep(RETRY_S)

    def delete_before(self, offsets: dict[Place, int]) -> None:
        self._ask(self._admin.delete_records, {TopicPartition(*p): at for p, at in offsets.items()})

    def _workers(self) -> int:
        group = self.names.group
        return len(self._ask(self._admin.describe_groups, [group])[group]["members"])

    def _offsets(self, places: Iterable[Place], which: Any) -> dict[Place, int]:
        found = self._ask(self._admin.list_partition_offsets, {TopicPartition(*p): which for p in places})
        return {Place(*place): at.offset for place, at in found.items()}

    def _partition_counts(self) -> dict[str, int]:
        """Asks for all topics, because a broker may create one that is asked for by name."""
        return {topic["name"]: len(topic["partitions"]) for topic in self._ask(self._admin.describe_topics)}

    def _check_present(self, topics: list[str], found: dict[str, int]) -> None:
        if missing := [name for name in topics if name not in found]:
            raise HypsosError(
                f"Kafka at {self.connection.broker} has no topic {missing[0]}; "
                f"run `hypsos topics create --broker {self.connection.broker}` first"
            )

    def _check_partitions(self, topics: list[Topic], found: dict[str, int]) -> None:
        for topic in topics:
            if (count := found.get(topic.name, topic.partitions)) != topic.partitions:
                internal = topic.name in self.names.internal
                advice = "run `hypsos topics reset`" if internal else "delete it and create it again"
                raise HypsosError(
                    f"{topic.name} has {count} partitions and must have {topic.partitions}, "
                    f"or records would lose their order; {advice}"
                )

    def _create(self, topics: list[Topic]) -> None:
        if not topics:
            return
        copies = self.connection.settings.replication or -1
        wanted = {
            topic.name: {
                "num_partitions": topic.partitions,
                "replication_factor": copies,
                "configs": topic.settings,
            }
            for topic in topics
        }
        for answer in self._ask(self._admin.create_topics, wanted, raise_errors=False)["topics"]:
            if answer["error_code"] not in (0, kafka_errors.TopicAlreadyExistsError.errno):
                raise HypsosError(f"cannot create {answer['name']}: {answer['error_message']}")
        self._ask(self._admin.wait_for_topics, list(wanted))

    def _update(self, topics: list[Topic]) -> set[str]:
        if not topics:
            return set()
        resources = [ConfigResource("topic", topic.name) for topic in topics]
        present = self._ask(self._admin.describe_configs, resources, config_filter="all")["topic"]
        stale = [
            ConfigResource("topic", topic.name, topic.settings)
            for topic in topics
            if any(present[topic.name][key]["value"] != value for key, value in topic.settings.items())
        ]
        if stale:
            for name, outcome in self._ask(self._admin.alter_configs, stale)["topic"].items():
                if outcome != "OK":
                    raise HypsosError(f"cannot change the settings of {name}: {outcome}")
        return {resource.name for resource in stale}

    def _ask(self, call: Callable[..., T], *arguments: Any, **options: Any) -> T:
        patience = Patience(self.connection)
        with explaining(self.connection):
            while True:
                try:
                    answer = call(*arguments, **options)
                    self.connection.note_answer()
                    return answer
                except kafka_errors.KafkaError as error:
                    if not may_pass(error):
                        raise
                patience.check(stopping=bool(self._stop and self._stop.signal))
                time.sleep(RETRY_S)
