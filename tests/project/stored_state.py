"""Making and continuing the stored state that every later release must open.

`python -m tests.project.stored_state` writes the archive for the present format version. Run it once, when
the version rises. Never write an archive of a released version again.
"""

import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

from hypsos.config import Config
from hypsos.formats import ReadOptions
from hypsos.records.bias_rows import one_by_one
from hypsos.runtime.checkpoint import FORMAT_VERSION, seal
from hypsos.runtime.embedded.running import run
from hypsos.runtime.kafka.stages import build_stage
from hypsos.runtime.kafka.topics import Names
from hypsos.simulator import Simulation

STORED = Path(__file__).parent / "stored"
NAMES = Names("hypsos")
STORED_S = 22 * 3600  # of arrivals: three cycles have closed, and one is open


def feed(*, stored):
    """Lines of a thin feed from the demo's simulator: those in the stored state, or those that follow."""
    simulation = Simulation(
        days=1.6, satellites=1, stations=40, line_step=12, positions=5, scan_s=3100, rocket_sites=3
    )
    end_s = simulation.start.timestamp() + STORED_S
    return [record.to_json() for arrival_s, record in simulation.arrivals() if (arrival_s < end_s) == stored]


def stages():
    return {post.stage: build_stage(post, NAMES, ReadOptions(), 1) for post in NAMES.posts(1)}


def through(stages, lines):
    """What the Kafka runtime's stages publish for these input messages."""
    outputs, waiting = [], [SimpleNamespace(value=line, key=None, headers=()) for line in lines]
    for name in ("door", "lane", "network"):
        place = {"topic": name, "partition": 0, "offset": 0, "timestamp": 4e12}
        results = [
            stages[name].process(SimpleNamespace(value=m.value, key=m.key, headers=m.headers, **place))
            for m in waiting
        ]
        outputs += [output for result in results for output in result.outputs]
        waiting = [message for result in results for message in result.onward]
    return one_by_one(outputs)


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    archive, lines = (STORED / f"version-{FORMAT_VERSION}.tar.xz").resolve(), feed(stored=True)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), tarfile.open(archive, "x:xz") as packed:
        Path("feed.jsonl").write_bytes(b"\n".join([*lines, b""]))
        # The state remembers its inputs' paths, and this one is the same on every Linux machine.
        run(["/proc/self/cwd/feed.jsonl"], Path("out"), ReadOptions())
        through(on_kafka := stages(), lines)
        for name, stage in on_kafka.items():
            Path(f"{name}.checkpoint").write_bytes(seal(stage.state(), Config().state_shaping()))
        for older_map in sorted(Path("out/maps").iterdir())[1:]:
            older_map.unlink()  # they are large, and one shows the format
        for path in sorted(Path().iterdir()):
            packed.add(path, filter=_anonymous)
