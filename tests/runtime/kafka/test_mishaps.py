"""What other producers, administrators and time do to a service, on a real broker with awkward settings.

The broker packs every topic with zstd, and refuses a message that is dated over three seconds back.
"""

import asyncio
import json
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from random import Random

import pytest
from aiokafka import AIOKafkaProducer
from kafka.admin import ConfigResource

from hypsos.records import Tick
from hypsos.runtime.kafka.memory import Memory
from hypsos.runtime.kafka.provisioning import create_topics
from hypsos.runtime.kafka.sender import Sender
from hypsos.runtime.kafka.topics import Place
from hypsos.runtime.reading.read_positions import Entry
from hypsos.simulator import Fault, Simulation
from tests.runtime.kafka.rig import FAULTY, Broker, Installation, get, sounding, text_of
from tests.runtime.notifications.servers import webhook
from tests.support import free_port, read_records

OLDEST_S = 12


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    settings = [
        "compression.type=zstd",
        f"log.message.timestamp.before.max.ms={OLDEST_S * 1000}",
        "group.min.session.timeout.ms=1000",
        "log.cleaner.backoff.ms=200",
    ]
    broker = Broker(tmp_path_factory.mktemp("broker"), settings).start()
    yield broker
    broker.kill()


@pytest.fixture
def service(broker, tmp_path, request):
    prefix = f"t{request.function.__code__.co_firstlineno}"
    with Installation(broker, tmp_path, prefix, lanes=1, session_timeout_s=3) as service:
        yield service


def configure(service, topic, settings):
    with service.broker.admin() as admin:
        admin.alter_configs([ConfigResource("topic", f"{service.prefix}.{topic}", settings)])


def make_anew(service, topic):
    with service.broker.admin() as admin:
        admin.delete_topics([f"{service.prefix}.{topic}"])
        service.wait_for(lambda: f"{service.prefix}.{topic}" not in admin.list_topics(), "its deletion")
    create_topics(service.cluster)


def read(service, topic):
    """With kcat, which has every codec."""
    lines = service.kcat("-C", "-t", f"{service.prefix}.{topic}", "-e", "-X", "fetch.wait.max.ms=10")
    return [json.loads(line) for line in lines.splitlines()]


def stations(service):
    service.catch_up()
    return [record["station"] for record in read(service, "thickness")]


def test_a_backlog_with_odd_headers_passes_topics_in_every_codec_and_so_does_a_checkpoint(service):
    for topic, codec in {"internal.lanes": "lz4", "thickness": "snappy", "observations": "gzip"}.items():
        configure(service, topic, {"compression.type": codec})
    odd = ["-P", "-t", f"{service.prefix}.observations", "-H", b"stati\xf6n=x", "-H", "source=inbox"]
    service.kcat(*odd, input=b"\n".join([sounding("a"), b"junk", sounding("b")]))
    configure(service, "observations", {"compression.type": "uncompressed"})
    service.kcat(*odd, input=sounding("c"))
    time.sleep(OLDEST_S)
    worker = service.worker()
    assert stations(service) == ["a", "b", "c"]
    assert [record["source"] for record in read(service, "rejected")] == [
        f"{service.prefix}.observations:0@1"
    ]
    service.wait_for(lambda: worker.total("hypsos_latency_seconds_count") == 3, "the latencies")
    assert worker.total("hypsos_latency_seconds_sum") > 3 * OLDEST_S, "they count from the input's arrival"
    assert worker.stop() == 0
    service.send([sounding("a"), sounding("d")])
    service.worker()
    service.hypsos("export", "--out", service.folder / "out", "--wait")
    assert stations(service) == ["a", "b", "c", "d"], "the restored lane knows the first again"
    assert len(read_records(service.folder / "out", "thickness")) == 4


def test_a_worker_that_has_stood_by_for_longer_than_the_poll_interval_takes_over(service):
    longest_s = 4
    options = {"program": FAULTY, "environment": {"LONGEST_WITHOUT_POLL_S": str(longest_s)}}
    workers = [service.worker(**options) for _ in range(4)]

    def standby():
        shares = [len(worker.stages) if worker.ready else None for worker in workers]
        return shares.count(1) == 3 and 0 in shares and workers[shares.index(0)]

    idle = service.wait_for(standby, "a worker to stand by")
    time.sleep(longest_s + 1)
    for worker in workers:
        if worker is not idle:
            worker.kill()
    service.send([sounding("after")])
    assert stations(service) == ["after"]


def test_a_worker_ends_though_its_group_never_lets_it_leave(service):
    worker = service.worker(program=FAULTY, environment={"LEAVING_HANGS": "1"})
    service.wait_for(lambda: worker.ready and worker.stages, "the worker")
    worker.process.terminate()
    assert worker.process.wait(30) == 0


def test_expired_offsets_neither_stick_the_lag_nor_double_an_output(service):
    worker = service.worker()
    service.send([sounding("before")])
    service.catch_up()
    worker.kill()  # so that the lane's checkpoint is older than what it has published
    service.wait_for(lambda: not service.cluster.workers(), "the group to be empty")
    with service.broker.admin() as admin:
        admin.delete_groups([service.cluster.names.group])
    sources = [post.source for post in service.cluster.posts()]
    assert set(service.cluster.committed(sources).values()) == {None}
    assert set(service.lag().values()) == {0}
    service.hypsos("export", "--out", service.folder / "out", "--wait", timeout=120)
    service.send([sounding("after")])
    assert service.lag()["door"] == 1
    service.worker()
    assert stations(service) == ["before", "after"]


def test_an_input_topic_that_is_made_anew_is_read_from_its_start_and_reported(service):
    def replace_input(*names):
        make_anew(service, "observations")
        service.send(map(sounding, names))

    service.send(map(sounding, "ab"))
    worker = service.worker()
    assert stations(service) == list("ab")
    assert worker.stop() == 0
    replace_input(*"cd")
    assert service.lag()["door"] == 2
    service.worker()
    assert stations(service) == list("abcd")
    replace_input(*"efg")
    service.wait_for(lambda: stations(service) == list("abcdefg"), "the running worker to notice")
    assert ["was replaced" in record["reason"] for record in read(service, "rejected")] == [True, True]


def test_a_following_export_stops_when_an_output_topic_is_made_anew(service):
    exporter = service.start("export", "--out", service.folder / "out", "--follow")
    service.send([b'{"kind": "wind", "id": "old"}'], "wind")
    service.wait_for(lambda: "old" in text_of(service.folder / "out/wind.jsonl"), "the export")
    make_anew(service, "wind")
    assert exporter.process.wait(120) == 1
    assert "another topic" in exporter.log


def test_a_close_that_ends_the_process_is_left_out_and_the_record_that_brought_it_is_kept(service):
    # The first two start the clock at noon, and the next five are the proof for its step to midnight.
    later = [sounding(f"later-{n}", time=f"2026-01-11T00:0{n}:00Z", latitude=10 * n) for n in range(8)]
    service.send([sounding("noon"), *later])
    assert 3 <= service.restart_until_caught_up({"FATAL_AT_NOON": "winds"}) <= 4
    assert stations(service) == ["noon", *(f"later-{n}" for n in range(8))]
    (rejected,) = read(service, "rejected")
    assert rejected["source"] == "cycle 2026-01-10T12Z, winds of lane 0"


def test_a_worker_is_ready_under_load_and_unhealthy_while_it_leaves_input_waiting(service):
    stuck = service.folder / "stuck"
    environment = {"STUCK_WHILE": str(stuck), "HYPSOS_MONITORING__STALL_S": "3"}
    worker = service.worker(program=FAULTY, environment=environment)
    service.wait_for(lambda: worker.ready, "the worker")
    producer, answers = service.producer(), set()
    for number in range(40):
        producer.send(f"{service.prefix}.observations", sounding(f"s{number}")).get(60)
        time.sleep(0.03)
        answers.add(get(worker.port, "/readyz"))
    producer.close()
    assert not [text for _, text in answers if "restoring" in text]
    service.catch_up()
    stuck.touch()
    service.send([sounding("waits")])
    service.wait_for(lambda: "for door, which makes no" in get(worker.port, "/healthz")[1], "ill health")
    assert get(worker.port, "/healthz")[0] == 503
    stuck.unlink()
    service.wait_for(lambda: get(worker.port, "/healthz")[0] == 200, "health")


def test_a_tick_from_another_producer_does_not_move_the_clock(service):
    ahead = Tick(time=datetime(2026, 1, 15, tzinfo=UTC)).to_json()
    service.send(map(sounding, "abc"))
    service.send([ahead])
    service.send([ahead], key=b"tick", headers=[("after", b"4")])
    service.send([sounding("d", time="2026-01-10T18:00:00Z"), sounding("e", time="2026-01-10T06:00:00Z")])
    worker = service.worker()
    assert stations(service) == list("abcde")
    assert ["own ticks" in record["reason"] for record in read(service, "rejected")] == [True, True]
    counter = "hypsos_records_total"
    service.wait_for(lambda: worker.total(counter, kind="sounding") == 5, "the counts")
    assert worker.total(counter, kind="sounding", outcome="accepted") == 5
    assert read(service, "alert") == []


def test_ticks_wait_for_the_end_of_a_backlog_but_not_for_junk_or_repeats(service):
    def input_keys():
        return [message.key for message in service.messages("observations")]

    old = f"{datetime.now(UTC) - timedelta(days=2):%Y-%m-%dT%H:%M:%SZ}"
    service.send([sounding("first", time=old)])
    worker = service.worker("--live", environment={"HYPSOS_RUN__TICK_S": "1"})
    service.wait_for(lambda: worker.ready, "the worker")
    producer, topic = service.producer(), f"{service.prefix}.observations"
    for station in "abc":
        producer.send(topic, sounding(station, time=old), b"backlog").get(60)
        time.sleep(1.5)  # a pause of the download

    def ticked_in_a_flow_of_junk():
        for value in (b"junk", sounding("c", time=old), sounding("cold", temperature_k=[1, 2, 3, 4])):
            producer.send(topic, value)
        return worker.total("hypsos_records_total", kind="tick", outcome="accepted")

    service.wait_for(ticked_in_a_flow_of_junk, "a tick")
    producer.close()
    keys = [key for key in input_keys() if key]
    assert keys[keys.index(b"backlog") :][:4] == [b"backlog"] * 3 + [b"tick"]


def test_publish_remembers_more_files_than_one_message_holds(service):
    def entry(number):
        return vars(Entry(f"/inbox/{number}", None, number, None, 0, 0, done=True, reason=noise()))

    def noise():
        return random.randbytes(2000).hex()

    connection, random = service.cluster.connection, Random(0)
    state = {f"{number:032x}": entry(number) for number in range(5000)}  # 10 MB, however it is packed
    with Sender(connection) as sender:
        memory = Memory(connection, ["/inbox"])
        memory.keep(state, sender)
        del state[f"{0:032x}"]
        state[f"{1:032x}"]["taken"] = 7
        memory.keep(state, sender)
    assert Memory(connection, ["/inbox"]).recall() == state
    assert Memory(connection, ["/other"]).recall() == {}
    place = Place(f"{service.prefix}.internal.publishers", 0)
    assert service.cluster.ends([place])[place] == 5002, "a save sends only what has changed"


def test_export_reads_past_an_abort_marker_that_compaction_has_emptied(service):
    topic = f"{service.prefix}.bias"

    def bias(name):
        return json.dumps({"kind": "bias", "id": name, "time": "2026-01-10T12:00:00Z"}).encode()

    async def abort():
        """As after a crash: a successor takes the id over, and the broker aborts what was open."""
        options = {"bootstrap_servers": service.broker.address, "transactional_id": topic}
        async with AIOKafkaProducer(**options) as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(topic, bias("aborted"), b"aborted")
            async with AIOKafkaProducer(**options):
                pass

    def client_fails_on_it():
        service.send([bias("kept")], "bias", key=b"kept")  # Only a new record closes a segment.
        with suppress(RuntimeError):
            service.messages("bias")
            return False
        return True

    eager = ["delete.retention.ms", "min.compaction.lag.ms", "min.cleanable.dirty.ratio"]
    configure(
        service, "bias", dict.fromkeys(eager, "0") | {"segment.ms": "1", "compression.type": "producer"}
    )
    asyncio.run(abort())
    service.wait_for(client_fails_on_it, "the marker to be emptied")
    service.hypsos("export", "--out", service.folder / "out")
    assert [record["id"] for record in read_records(service.folder / "out", "bias")] == ["kept"]


def test_a_following_export_notifies_once_the_workers_have_caught_up_and_orders_are_checked(service):
    faults = [
        Fault("dead", "sim-a", channel=7, day=0.02, end_day=0.15),
        Fault("dead", "sim-a", channel=9, day=0.2),
    ]
    simulation = Simulation(
        0.3, satellites=1, stations=0, line_step=15, limb=False, fields=False, faults=faults
    )
    service.send(record.to_json() for record in simulation.records())
    with webhook() as hook:
        port, address = free_port(), {"HYPSOS_NOTIFY__URLS": hook.url()}
        out = service.folder / "out"
        exporter = service.start("export", "--out", out, "--follow", "--port", port, environment=address)
        service.worker()
        service.wait_for(lambda: hook.received, "the message")
        assert hook.titles() == ["Firing (critical): ChannelDead, sim-a AMSU-A channel 9"]
        assert f"--broker={service.broker.address}" in hook.received[0]["message"]
        assert "the nearest: sim-a" in service.hypsos("mute", "--platform", "sim-x", status=2).stderr
        assert (
            "It silences 1 alert" in service.hypsos("mute", "--platform", "sim-a", "--reason", "known").stdout
        )
        service.wait_for(lambda: len(hook.received) == 2, "the end of the alert")
        assert "Reason: known" in hook.received[1]["message"]
        assert 'hypsos_notifications_failing{receiver="urls.0"} 0.0' in get(port, "/metrics")[1]
        assert exporter.stop() == 0
