"""What needs no broker: failures to reach one, and the files that describe and deploy the service."""

import json
import os
import re
import socket
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
import typer
import yaml

from hypsos.cli import build_app
from hypsos.config import Config, load_config
from hypsos.formats import ReadOptions
from hypsos.processors.framework import SounderKey, pack, unpack
from hypsos.processors.framework.checks import CellMeans, Check
from hypsos.processors.framework.messages import Summary
from hypsos.processors.stages.network import Network
from hypsos.processors.stages.pipeline import Pipeline
from hypsos.records import Flush
from hypsos.runtime.crashes import FATAL
from hypsos.runtime.kafka import messages
from hypsos.runtime.kafka.asyncapi import as_yaml
from hypsos.runtime.kafka.chunks import Assembler, Outgoing, split
from hypsos.runtime.kafka.stages import address, build_stage
from hypsos.runtime.kafka.topics import Names
from tests.processors.builders import run, scan, sonde
from tests.runtime.kafka.rig import variables
from tests.support import ROOT, hypsos, require_program

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


@pytest.mark.parametrize("command", ["topics create", "publish --flush", "worker", "export --out out"])
def test_an_unreachable_broker_gives_one_line_and_status_1(command, tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        broker = f"127.0.0.1:{reserved.getsockname()[1]}"
        environment = os.environ | variables(connect_timeout_s=0.5)
        done = hypsos(*command.split(), "--broker", broker, env=environment, cwd=tmp_path, status=1)
    (line,) = done.stderr.splitlines()
    assert f"cannot connect to Kafka at {broker}" in line
    assert list(tmp_path.iterdir()) == []


def test_a_wrong_address_or_half_a_login_is_a_wrong_call_and_shows_no_password():
    address = hypsos("topics", "lag", "--broker", "duty:hush@", status=2)
    login = hypsos(
        "topics", "lag", "--broker", "", env=os.environ | variables(sasl_password="hush"), status=2
    )
    assert "HOST:PORT" in address.stderr
    assert "give all three" in login.stderr
    assert "hush" not in address.stderr + login.stderr


def test_pieces_from_two_writers_may_alternate():
    values = {b"a": os.urandom(2_000_000), b"b": os.urandom(1_800_001)}
    pieces = [list(split(Outgoing("topic", value, key))) for key, value in values.items()]
    assembler = Assembler()
    joined = [assembler.add(piece) for pair in zip(*pieces, strict=True) for piece in pair]
    assert joined == [None] * 4 + list(values.values())


def test_sounders_are_dealt_evenly_to_the_lanes_and_stay_there_after_a_restore():
    def lane_of(door, platform):
        scan = {
            "kind": "scan", "platform": platform, "instrument": "amsu-a", "time": "2026-01-10T12:00:00Z",
            "offset_s": [0], "latitude": [0], "longitude": [0], "zenith_deg": [0], "scan_position": [15],
            "channels": [7], "brightness_temperature_k": [[230]],
        }  # fmt: skip
        place = {"topic": "input", "partition": 0, "offset": 0, "timestamp": 1_800_000_000_000}
        sent = door.process(SimpleNamespace(value=json.dumps(scan).encode(), headers=[], **place)).onward
        assert sorted(message.partition for message in sent) == [0, 1, 2, 3]
        return max(sent, key=lambda message: len(message.value)).partition

    names = Names("hypsos")
    first, second = (build_stage(names.posts(4)[0], names, ReadOptions(), 4) for _ in range(2))
    platforms = [f"{series}-{letter}" for series in ("metop", "meteor") for letter in "abcd"]
    lanes = {platform: lane_of(first, platform) for platform in platforms}
    assert sorted(lanes.values()) == [0, 0, 1, 1, 2, 2, 3, 3]
    second.restore(unpack(pack(first.state())))
    assert {platform: lane_of(second, platform) for platform in reversed(platforms)} == lanes


def test_the_asyncapi_file_is_current_and_its_references_lead_somewhere():
    text = (ROOT / "schemas/asyncapi.yaml").read_text()
    assert text == as_yaml(), "run `make asyncapi`"
    document = yaml.safe_load(text)
    assert document["channels"]["observations"]["address"] == "hypsos.observations"
    for reference in re.findall(r'\$ref: "(.*)"', text):
        if reference.startswith("#/"):
            node = document
            for key in reference.split("/")[1:]:
                node = node[key]
        else:
            assert (ROOT / "schemas" / reference).is_file()


def test_compose_accepts_its_file():
    command = [require_program("docker-compose"), "--profile", "demo", "config", "--quiet"]
    subprocess.run(command, cwd=ROOT, check=True)


def test_compose_opens_only_loopback_ports_and_mounts_only_what_exists():
    for service in COMPOSE["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for source in (volume.partition(":")[0] for volume in service.get("volumes", [])):
            assert source in COMPOSE["volumes"] or any((ROOT / source).iterdir())
    assert "ports" not in COMPOSE["services"]["worker"], "replicas cannot share a port of the host"


def test_the_commands_and_settings_in_compose_exist(monkeypatch):
    calls = []
    for service in (service for service in COMPOSE["services"].values() if "build" in service):
        load_config(environment=service["environment"])
        monkeypatch.setenv("HYPSOS_BROKER", service["environment"]["HYPSOS_BROKER"])
        shell = service.get("entrypoint", [""])[-1]
        calls += [service["command"]] if "command" in service else [c.split()[1:] for c in shell.split("|")]
    assert len(calls) == 6
    for words in calls:
        command, words = typer.main.get_command(build_app()), list(words)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("hypsos", words)


def test_the_image_copies_what_exists_and_does_not_run_as_root():
    lines = [line.split() for line in (ROOT / "Dockerfile").read_text().splitlines() if line]
    admitted = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")}
    copied = {name for line in lines if line[0] == "COPY" and "--from" not in line[1] for name in line[1:-1]}
    assert copied == admitted
    assert all((ROOT / name).exists() for name in copied)
    assert int([line[1] for line in lines if line[0] == "USER"][-1]) > 0


def test_promtool_accepts_the_configuration_and_its_rules():
    command = [require_program("promtool"), "check", "config", ROOT / "deploy/prometheus/prometheus.yml"]
    subprocess.run(command, check=True, capture_output=True)


def test_every_panel_uses_the_provisioned_data_source():
    grafana = ROOT / "deploy/grafana"
    (source,) = yaml.safe_load((grafana / "provisioning/datasources/prometheus.yml").read_text())[
        "datasources"
    ]
    panels = json.loads((grafana / "dashboards/hypsos.json").read_text())["panels"]
    assert {panel["datasource"]["uid"] for panel in panels if "targets" in panel} == {source["uid"]}


def test_a_lane_never_leaves_out_a_flush_since_the_others_would_not():
    names = Names("hypsos")
    door, lane, _ = (build_stage(post, names, ReadOptions(), 1) for post in names.posts(1))
    place = {"topic": "any", "partition": 0, "offset": 0, "timestamp": 4e12, "key": None, "headers": ()}
    for record in (sonde(), Flush()):
        (onward,) = door.process(SimpleNamespace(value=record.to_json(), **place)).onward
        result = lane.process(SimpleNamespace(value=onward.value, **place), fatal=record.kind == "flush")
    assert [message.topic for message in result.onward] == [names.summaries]


def test_of_a_fatal_summary_the_network_stage_keeps_only_what_the_other_lanes_wait_for(monkeypatch):
    names, taken = Names("hypsos"), []
    monkeypatch.setattr(Network, "process", lambda self, summary: taken.append(summary) or [])
    network = build_stage(names.posts(1)[-1], names, ReadOptions(), 1)
    place = {"topic": "any", "partition": 0, "offset": 0, "timestamp": 4e12, "key": None, "headers": ()}
    means = CellMeans(SounderKey("sat", "amsu-a"), [7], 0, 0.0, 1.0, np.zeros(1, int), np.zeros((1, 3)))
    for summary in (Summary(0, 3, [], check=Check(9.0, [], [means])), Summary(0, 3, [], (b"{}", 9.0))):
        result = network.process(SimpleNamespace(value=messages.encode(summary), **place), fatal=True)
        assert [output.reason for output in result.outputs] == [FATAL]
    assert taken == [Summary(0, 3, [], check=Check(9.0))]


def test_statistics_that_a_lane_gives_in_bulk_are_sent_one_by_one_under_their_ids():
    records, names = [r for n in range(3) for r in (scan(12 * n), sonde(12 * n))], Names("hypsos")
    singles, bulk = (run(records, pipeline=Pipeline(Config(), in_bulk=each)) for each in (False, True))
    assert len(singles) > 5 * len(bulk)
    expected = [(names.output(each.kind), each.to_json(), each.id.encode()) for each in singles]
    assert [message[:3] for message in address(bulk, names)] == expected
