"""Bringing files, pipes, orders and deliveries to the engine, and knowing how far each has been taken."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from difflib import get_close_matches
from pathlib import Path

from hypsos.formats import Item, Note, ReadOptions, read_bytes, read_path
from hypsos.records import Scan, utc
from hypsos.runtime.embedded.engine import Engine
from hypsos.runtime.embedded.monitor import Monitor
from hypsos.runtime.embedded.spool import Spool
from hypsos.runtime.embedded.summary import Account, Summary
from hypsos.runtime.output.folder import STATE, OutputFolder
from hypsos.runtime.reading.inputs import Feed, merge
from hypsos.runtime.reading.period import ALL_TIME, Period
from hypsos.runtime.reading.pipes import Pipe
from hypsos.runtime.reading.read_positions import Entry, ReadPositions
from hypsos.runtime.remote.inputs import RemoteInputs
from hypsos.runtime.remote.source import Source
from hypsos.runtime.stopping import StopRequest
from hypsos.store.orders import ORDERS

CHORES_EVERY_S = 0.25
MOST_LOGGED = 100  # remote objects that are read in one go; of more, the log has the progress and the faults
PROGRESS_EVERY_S = 60.0
MOST_NOTED = 10  # instruments without a table

_log = logging.getLogger(__name__)


class Intake:
    """All reading of one run. Stopping and saving happen only between two items."""

    def __init__(
        self, options: ReadOptions, folder: OutputFolder, monitor: Monitor, stop: StopRequest, live: bool,
        period: Period = ALL_TIME, sources: Sequence[Source] = (),
    ) -> None:  # fmt: skip
        self._options, self._folder, self.monitor, self._stop = options, folder, monitor, stop
        self._live, self._period = live, period
        self._is_logging = live or options.config.monitoring.log_format == "json"
        self._next_progress_s = 0.0
        self.engine = Engine(options.config, folder, monitor.metrics, rotating=live)
        self.summary = Summary(folder.path, written=folder.written)
        self.files_arriving = 0
        self.in_backlog = False
        """Whether files are part read."""
        position = self.engine.saved_position
        self.positions = ReadPositions(options, live, period)
        self.positions.restore(position.get("files", {}))
        downloads = folder.path / STATE / "downloads"
        self.remote = RemoteInputs(
            sources, options, period, position.get("remote", {}), live=live, scratch=downloads
        )
        self.spool = Spool(folder.path / STATE / "spool", position.get("spool", []))
        self._orders = Spool(folder.path / ORDERS, position.get("orders", []))
        self._earlier_pipes = position.get("pipes", {})
        self._pipes: dict[str, Pipe] = {}
        self._next_chores_s = 0.0
        self._items = self._feeds_left = 0
        self._tabled = options.config.instruments.names()
        self._instruments = set(self._tabled)

    def read(
        self, files: Sequence[Path], pipes: Sequence[str] = (), idle: Callable[[], None] | None = None, *,
        remote: Sequence[Feed] = (), between: Callable[[], None] = lambda: None,
    ) -> None:  # fmt: skip
        """Merge inputs by time, and process what is new in them.

        `idle` runs while a pipe is silent, and `between` after each item.
        """
        arrived_s, scratch = time.monotonic(), self._folder.path / STATE
        self._feeds_left, self.in_backlog = len(files), bool(files or remote)
        plan = self.positions.plan(files, self.pulse)
        piped: dict[Feed, Pipe] = {}
        for name in pipes:
            key = ascii(name)
            pipe = Pipe(name, self._earlier_pipes.get(key), self._options, scratch, idle or self.pulse)
            piped[Feed(pipe.name, pipe.read, repeatable=False).within(self._period)] = pipe
            self._pipes[key] = pipe
        feeds = [*plan.feeds, *remote, *piped]
        accounts = {feed: Account(feed.name, note="continued" if feed.skip else None) for feed in feeds}
        self._feeds_left = len(plan.feeds) + len(remote)
        try:
            with closing(merge(feeds, scratch, self.pulse)) as items:
                for taken in items:
                    # First, because the signal may also have ended a decoder and so spoilt this item.
                    self._stop.check()
                    if source := piped.get(taken.feed):
                        source.usable |= self._take(taken.item, accounts[taken.feed], time.monotonic())
                        source.taken += 1
                    else:
                        self.positions.took(taken, self._take(taken.item, accounts[taken.feed], arrived_s))
                        self.remote.took(taken)
                        self._feeds_left -= taken.last
                    self.pulse()
                    between()
            self.positions.finish()
            self.in_backlog = False
        finally:
            self._feeds_left = 0
            for feed, pipe in piped.items():
                self.summary.usable |= pipe.usable
                accounts[feed].note = "went on after what had been read before" if pipe.repeated else None
            for feed, account in accounts.items():
                if feed.not_before_s is None or account != Account(account.name):  # Else it was not reached.
                    self._close(account, is_logged=len(remote) <= MOST_LOGGED)
            for path, entry in plan.known:
                self._note_known(path, entry)
            self.summary.usable |= any(entry.usable for entry in plan.entries)

    def finish_remote(self) -> None:
        """Call after each reading of the remote feeds, even of none."""
        for rejected in self.remote.finish():
            self.read_items(rejected.source, [rejected])
        self.summary.known += self.remote.known
        self.summary.usable |= bool(self.remote.known)
        self.remote.known = 0

    def read_items(self, name: str, items: Iterable[Item]) -> None:
        """Items that cannot be taken up again in the middle, so that no save falls among them."""
        account = Account(name)
        for item in items:
            self._take(item, account, time.monotonic())
            self.monitor.health.beat()
        self._close(account)

    def read_records(self, name: str, items: Iterable[Item]) -> None:
        """Items from the caller, who may give any number."""
        account = Account(name)
        try:
            for item in items:
                self._take(item, account, time.monotonic())
                self.pulse()
        finally:
            self._close(account)

    def read_spool(self, published_until_s: float = math.inf) -> None:
        for path in self.spool.waiting():
            if Spool.published_s(path) > published_until_s:
                continue
            name = Spool.name_of(path)
            items = list(read_bytes(path.read_bytes(), name, self._options))
            self._stop.check()
            self.read_items(name, items)
            self.spool.took(path)
            self.pulse()

    def pulse(self) -> None:
        """Call often between items: grants a stop, takes orders, shows progress, and saves when it is due."""
        self._stop.check()
        if time.monotonic() < self._next_chores_s:
            return
        orders = self._orders.waiting()
        for path in orders:
            before = self.summary.usable  # An order is no sign of life from the feed.
            self.read_items(str(path), read_path(path, self._options))
            self._orders.took(path)
            self.summary.usable = before
        if orders or self.engine.save_is_due():
            self.save()
        self.show()
        self._next_chores_s = time.monotonic() + CHORES_EVERY_S

    def show(self) -> None:
        """Bring the files, the metrics and the terminal up to date."""
        self.engine.flush()
        monitor, clock_s = self.monitor, self.engine.clock_s
        monitor.health.beat()
        monitor.metrics.lag(self._feeds_left + self.files_arriving)
        if monitor.is_serving:
            self.engine.update_gauges()
        parts = [f"{self._items:,} records"]
        if clock_s is not None:
            parts.append(f"observed until {utc(clock_s):%Y-%m-%d %H:%MZ}")
        share = self.remote.progress()
        if self._feeds_left > 1 and not share.total:
            parts.append(f"{self._feeds_left:,} files to go")
        monitor.show(", ".join(parts), share)
        if self._is_logging and share.total > MOST_LOGGED and time.monotonic() >= self._next_progress_s:
            self._next_progress_s = time.monotonic() + PROGRESS_EVERY_S
            _log.info("%s", ", ".join([f"read {share.done:,} of {share.total:,} remote objects", *parts[1:]]))

    def save(self) -> None:
        pipes = {key: pipe.state() for key, pipe in self._pipes.items()}
        position = {
            "files": self.positions.state(),
            "pipes": {**self._earlier_pipes, **pipes},
            "remote": self.remote.state(),
            "orders": self._orders.state(),
            "spool": self.spool.state(),
        }
        self.engine.save(position)
        self._orders.clear()
        self.spool.clear()

    def _take(self, item: Item, account: Account, arrived_s: float) -> bool:
        if isinstance(item, Note):
            if self.summary.notes.add(item) and self._live:
                _log.warning("note on %s: %s", item.source, item.what)
            return False
        self._items += 1
        if isinstance(item, Scan) and item.instrument not in self._instruments:
            self._note_untabled(item.instrument)
        if is_sound := self.engine.take(item, account, arrived_s):
            self.summary.usable = True
        return is_sound

    def _note_untabled(self, name: str) -> None:
        """A misspelt name would otherwise give no thickness, and no word of why."""
        if len(self._instruments) >= len(self._tabled) + MOST_NOTED:
            return
        self._instruments.add(name)
        near = get_close_matches(name, self._tabled, 1, 0.7)
        _log.warning(
            "the instrument %s has no table, so it gives no thickness until it has learned from sondes; %s",
            name,
            f"did you mean {near[0]}?" if near else "instruments.tables can give it one",
        )

    def _close(self, account: Account, *, is_logged: bool = True) -> None:
        self.summary.add(account)
        if self._is_logging and (is_logged or account.rejected):
            level = logging.WARNING if account.rejected else logging.INFO
            _log.log(level, "%s", "; ".join([account.line(), *account.causes()]))

    def _note_known(self, path: Path, entry: Entry) -> None:
        self.summary.usable |= entry.usable
        if entry.usable or not entry.done:
            self.summary.known += 1
        else:
            reason = entry.reason or "its records were rejected"
            self._close(Account(str(path), reasons={reason: ""}, note="nothing usable, as found before"))
