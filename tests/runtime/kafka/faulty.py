"""`hypsos`, with faults. A report's station names one, and so do the variables below."""

import asyncio
import os
import signal
from pathlib import Path

from hypsos.cli import main
from hypsos.processors.bias.transfers import Transfers
from hypsos.processors.stages.lane import Lane
from hypsos.processors.winds.part import Winds
from hypsos.records import Sounding
from hypsos.runtime.kafka import group, task, worker

PARTS = {"winds": Winds, "transfers": Transfers}
sound_process, sound_take = Lane.process, task.Task.take


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def process(lane, message):
    station = message.station if isinstance(message, Sounding) else None
    if station == "raises":
        raise ZeroDivisionError("on purpose")
    if station == "fatal":
        die()
    return sound_process(lane, message)


def die_in_close(part, hour):
    """In one part's close of the cycles at that hour."""
    sound_close = part.close

    def close(self, closing, *reports):
        if getattr(closing, "cycle", closing).time.hour == hour:
            die()
        return sound_close(self, closing, *reports)

    part.close = close


def die_in_noons_check(self, check):
    if check.clock_s % 86400 == 43200:
        die()
    return ()


async def take_unless_stuck(self, batch):
    if not Path(os.environ["STUCK_WHILE"]).exists():
        await sound_take(self, batch)


if __name__ == "__main__":
    Lane.process = process
    for name in os.environ.get("FATAL_AT_NOON", "").split():
        die_in_close(PARTS[name], 12)
    for name in os.environ.get("FATAL_IN_NOONS_CHECK", "").split():
        PARTS[name].on_check = die_in_noons_check
    if "STUCK_WHILE" in os.environ:
        task.Task.take = take_unless_stuck
    if seconds := os.environ.get("LONGEST_WITHOUT_POLL_S"):
        group.LONGEST_WITHOUT_POLL_S = float(seconds)
    if "LEAVING_HANGS" in os.environ:
        group.Group.leave, worker.LEAVE_TIMEOUT_S = lambda self: asyncio.sleep(3600), 0.1
    main()
