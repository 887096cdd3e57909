"""A pipeline, its output folder and its metrics, kept in step."""

import math
import time
from datetime import UTC, date, datetime

from hypsos.config import Config
from hypsos.formats import Item, Skipped
from hypsos.processors.framework import State, observed_until_s
from hypsos.processors.stages.lane import Fed
from hypsos.processors.stages.pipeline import Pipeline
from hypsos.processors.timekeeping.clock import FOREIGN_TICK
from hypsos.records import Flush, Input, Output, Profile, Rejected, Scan, Sounding, Tick
from hypsos.runtime.embedded.crash_guard import CrashGuard
from hypsos.runtime.embedded.summary import Account
from hypsos.runtime.monitoring.metrics import UNKNOWN, Metrics
from hypsos.runtime.output.folder import STATE, OutputFolder

CHECKPOINT_SHARE = 0.03  # of the time, at most, goes to saving
MOST_UNWRITTEN = 500  # outputs and inputs together
AHEAD_OF_CLOCK_S = 6 * 3600.0  # the clock waits for several records, but one further ahead is misdated

_TIMED = (Scan, Profile, Sounding)


class Engine:
    """Takes items one by one. Between any two it can be saved, with the reading position beside it."""

    def __init__(self, config: Config, folder: OutputFolder, metrics: Metrics, rotating: bool) -> None:
        self._folder, self._metrics, self._rotating = folder, metrics, rotating
        self._least_interval_s = config.run.checkpoint_s
        self._next_save_s = time.monotonic() + self._least_interval_s
        self._unsaved = self._gauges_stale = False
        self._pipeline = Pipeline(config, in_bulk=True)
        # Writing and counting cost far less in a row than between other work, which empties the CPU's caches.
        self._unwritten: list[Output] = []
        self._uncounted: list[tuple[str, str, float, float | None, float | None]] = []
        """Of each input: its kind, outcome, latency and time, and the clock after it."""
        self.heard_s = -math.inf
        """The monotonic time of the last new, usable observation."""
        self.heard_age_s = math.inf
        """How old that observation was."""
        self.saved_position: State = {}
        if (saved := folder.take_saved()) is not None:
            self._pipeline.restore(saved["pipeline"])
            self.saved_position = saved["position"]
            metrics.observed(saved["last_observation_s"])
            self._gauges_stale = True
        self._guard = CrashGuard(folder.path / STATE / "attempt")

    def close(self) -> None:
        self._guard.close()

    @property
    def clock_s(self) -> float | None:
        return self._pipeline.clock_s

    def take(self, item: Item, account: Account, arrived_s: float) -> bool:
        """Process an item that arrived at a monotonic time. Returns whether it was sound."""
        self._unsaved = True
        if isinstance(item, Skipped):
            account.skip(item.what)
            return True
        if isinstance(item, Tick):
            item = Rejected.of(account.name, FOREIGN_TICK, time=item.time)
        if isinstance(item, Rejected):
            account.reject(item)
            self._metrics.count_record(UNKNOWN, "rejected")
            self._publish([item])
            return False
        fed = self._feed(item, account.name)
        self._publish(fed.outputs)
        account.records[item.kind] += 1
        if fed.outcome not in ("rejected", "duplicate"):
            account.accept(item, fed.outputs)
        account.late += fed.outcome == "late"
        account.duplicates += fed.outcome == "duplicate"
        for output in fed.outputs:
            if output.kind == "rejected" and isinstance(output, Rejected):
                account.reject(output)
        now_s, until_s = time.monotonic(), None
        if fed.outcome != "rejected" and isinstance(item, _TIMED):
            until_s = observed_until_s(item)
            if fed.outcome != "duplicate":
                self.heard_s, self.heard_age_s = now_s, time.time() - until_s
        self._uncounted.append(
            (item.kind, fed.outcome or "accepted", now_s - arrived_s, until_s, self.clock_s)
        )
        return fed.outcome != "rejected"

    def flush(self) -> None:
        """Let readers of the files and of the metrics see all that has been taken."""
        self._write()
        self._folder.flush()

    def tick(self) -> None:
        self._publish(self._feed(Tick(time=datetime.now(UTC)), "the clock").outputs)

    def end(self) -> None:
        """Publish what the open cycles hold. A later run finds them still open."""
        self._publish(self._feed(Flush(), "the end of the input").outputs)

    def update_gauges(self) -> None:
        if self._gauges_stale:
            self._metrics.set_gauges("pipeline", self._pipeline.gauges())
            self._gauges_stale = False

    def save_is_due(self) -> bool:
        today = self._today()
        return (self._unsaved and time.monotonic() >= self._next_save_s) or (
            today is not None and self._folder.needs_commit(today)
        )

    def save(self, position: State) -> None:
        self._write()
        started_s = time.monotonic()
        state = {
            "pipeline": self._pipeline.state(),
            "position": position,
            "last_observation_s": self._metrics.last_observation_s,
        }
        size = self._folder.commit(state, self._today())
        duration_s = time.monotonic() - started_s
        self._metrics.checkpointed(size, duration_s)
        self._next_save_s = time.monotonic() + max(self._least_interval_s, duration_s / CHECKPOINT_SHARE)
        self._unsaved = False
        self._guard.saved()

    def _feed(self, record: Input, source: str) -> Fed:
        return self._guard.feed(self._pipeline, record, source)

    def _today(self) -> date | None:
        return datetime.now(UTC).date() if self._rotating else None

    def _publish(self, outputs: list[Output]) -> None:
        self._gauges_stale = True
        if outputs:
            self._unsaved = True
            self._unwritten += outputs
        if len(self._unwritten) + len(self._uncounted) >= MOST_UNWRITTEN:
            self._write()

    def _write(self) -> None:
        outputs, inputs, self._unwritten, self._uncounted = self._unwritten, self._uncounted, [], []
        self._folder.write(outputs)
        self._metrics.count_outputs(outputs)
        for kind, outcome, latency_s, until_s, clock_s in inputs:
            self._metrics.count_record(kind, outcome)
            self._metrics.latency(latency_s)
            if until_s is not None:
                self._metrics.observed(until_s, None if clock_s is None else clock_s + AHEAD_OF_CLOCK_S)
